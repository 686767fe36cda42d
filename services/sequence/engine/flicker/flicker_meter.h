#pragma once

#include <array>
#include <functional>
#include <memory>
#include <optional>
#include <span>

#include "common/signal/samples.h"

// The flickermeter of IEC 61000-4-15.
namespace evenphase {

class Archive;

enum class Lamp { k120Volts, k230Volts };

// The lamp that is usual on such a supply.
Lamp DefaultLamp(const StreamFormat& format);

// The standard knows 50 and 60 Hz alone, and the filters need some least sample rate.
bool CanMeasureFlicker(const StreamFormat& format);

struct FlickerPoint {
  double position = 0;  // In samples from the first.
  // Absent for a channel that is not there, has missing samples, or has been under 5 % of nominal
  // from the start or for a second. It is back within 0.35 s of the voltage.
  std::array<std::optional<double>, kPhases> pinst;
};

// Turns one run of samples into Pinst, at an even pace of a few hundred points a second.
class FlickerMeter {
 public:
  using Sink = std::function<void(const FlickerPoint&)>;

  // With `line_to_line` the three channels are ab, bc and ca. Requires CanMeasureFlicker.
  FlickerMeter(const StreamFormat& format, Lamp lamp, bool line_to_line);
  FlickerMeter(FlickerMeter&&) noexcept;
  FlickerMeter& operator=(FlickerMeter&&) noexcept;
  ~FlickerMeter();

  // Gives the points of these samples before it returns, once there have been 0.16 s of them. The
  // filters start as if the voltage had always had the level of that time.
  void Push(std::span<const Sample> samples, const Sink& sink);

  void Transfer(Archive& archive);

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace evenphase
