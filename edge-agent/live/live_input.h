#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string_view>
#include <vector>

#include "common/base/error.h"
#include "common/math/filter_reference.h"
#include "common/recording/recording_reader.h"

// What a board, a DSP or a merging unit gives the agent. The choice of channels, their calibration,
// the wiring, the dates and the retries are the agent's work, and the same for every input.
namespace evenphase {

struct InputFormat {
  // They are chosen as a recording's are: by name and unit, or by the site's `voltage` and
  // `current`.
  std::vector<AnalogChannel> channels;
  // As the device states it. The agent finds the real one.
  double sample_rate_hz = 0;
};

// Samples that follow each other without a loss.
struct RawBlock {
  // Keep one object while the format lasts: another one restarts the stream.
  std::shared_ptr<const InputFormat> format;
  // The device's count of samples, unwrapped. A jump forward is the loss of that many.
  std::int64_t first_index = 0;
  // The count does not go on from the last block: the device restarted, or lost an unknown number.
  bool restarted = false;
  // UTC, only from a device whose sampling is synchronised to it. Without it the samples are dated
  // by their arrival, so return each block as soon as it is there.
  std::optional<std::int64_t> first_time_unix_ns;
  // Bits as in SampleBlock::quality. kQualityOverrun says that samples were lost before this block,
  // which a jump of the index says by itself.
  std::uint32_t quality = 0;
  // Row after row of all channels, each in its unit. NaN for a value that is marked invalid.
  std::vector<double> values;
  // The places in `values` that are at the end of the converter's range.
  std::vector<std::size_t> clipped;
};

// For a device that computes the filter's currents itself.
struct DeviceSetpoint {
  std::uint64_t number = 0;
  FilterLaw law;  // In primary volts.
  double seconds_left = 0;
};

// Both may be called only within the input's constructor and its calls other than Interrupt.
struct InputHooks {
  // Goes to the log. For what happens once, not for each frame.
  NoteSink note;
  // Adds to evenphase_edge_input_discarded_total. `cause` is one of a few words, such as "crc".
  std::function<void(std::string_view cause, std::int64_t count)> discarded;
};

// An open connection. It is made, used and destroyed on one thread, which serves nothing else.
// Where the device is absent, goes away or does not fit the settings, the constructor or any call
// throws, best an InputError with a remedy. The agent logs and counts that, and opens a new input.
// It does the same with an input that has been silent for some seconds.
class LiveInput {
 public:
  virtual ~LiveInput() = default;

  // Replaces `block` with the next one, of one row or more. False if none came within `timeout`,
  // and possibly before it.
  virtual bool Read(RawBlock& block, std::chrono::milliseconds timeout) = 0;
  // For an input whose Read cannot keep to its timeout. Called from another thread when the agent
  // stops, it makes Read return or throw.
  virtual void Interrupt() {}

  virtual bool HasWayBack() const { return false; }
  // These two are that way, and neither may wait for the device.
  // Called for each new setpoint, after opening if one is in force, and with none when it lapses.
  virtual void SendSetpoint(const std::optional<DeviceSetpoint>& /*setpoint*/) {}
  // Follows the samples until then, so through the last ramp too: primary amperes, in the device's
  // own order of phases, for its samples from `first_index` on. They are zero where the filter must
  // idle.
  virtual void SendReferences(std::int64_t /*first_index*/,
                              std::span<const PhaseValues> /*amperes*/) {}
};

}  // namespace evenphase
