#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>

#include "edge-agent/live/arrival_fit.h"
#include "edge-agent/live/conditioner.h"
#include "edge-agent/live/framer.h"

namespace evenphase {

// One instant on two clocks. They run at one rate, and only the second steps.
struct Arrival {
  std::int64_t steady_ns = 0;
  std::int64_t unix_ns = 0;

  std::int64_t OffsetNs() const { return unix_ns - steady_ns; }
};

// Makes dated frames of the blocks of a live input. A loss, a restart and a step of the clock each
// start a new epoch, whose first frame says why. Nothing is interpolated over the first two.
class LiveStream {
 public:
  struct Sinks {
    Framer::Sink frame;
    NoteSink note;
    // The samples at the device's own instants, before they are resampled. May be empty.
    std::function<void(const MarkedSamples&, const Conditioner&)> conditioned;
  };

  LiveStream(LiveSettings settings, Sinks sinks);

  // Throws InputError if the settings do not fit the block's format.
  void Push(const RawBlock& block, const Arrival& arrival);
  // For a pause of the input: sends the frame under way.
  void Flush() { framer_.Flush(); }
  // The input is gone. Sends all that is left.
  void End();

  // Those that the device's counter shows.
  std::int64_t lost_samples() const { return lost_samples_; }
  // The real sample rate over the stated one, less 1.
  std::optional<double> RateError() const;

 private:
  void Adopt(const std::shared_ptr<const InputFormat>& input);
  void StartRun(const RawBlock& block, const Arrival& arrival, bool count_goes_on);
  bool CountGoesOn(const RawBlock& block, const Arrival& arrival) const;
  void FollowDevice(const RawBlock& block);
  void FollowArrivals(const Arrival& arrival);
  void Step(std::int64_t step_ns, const std::string& cause);
  void Forward(const MarkedSamples& samples);
  double SecondsOf(std::int64_t count) const { return static_cast<double>(count) / rate_hz_; }

  LiveSettings settings_;
  Sinks sinks_;
  Framer framer_;
  std::shared_ptr<const InputFormat> input_;
  std::unique_ptr<Conditioner> conditioner_;
  double rate_hz_ = 0;
  ArrivalFit fit_;
  std::int64_t origin_index_ = 0;  // Where the fit's device seconds start.
  bool is_running_ = false;
  bool is_synchronised_ = false;
  std::int64_t next_index_ = 0;
  std::optional<std::int64_t> end_unix_ns_;  // Of the last run.
  Arrival last_arrival_;
  std::int64_t lost_samples_ = 0;
};

}  // namespace evenphase
