#pragma once

#include <cstdint>
#include <functional>
#include <utility>

#include "edge-agent/live/marked_samples.h"

namespace evenphase {

// Resamples a run of the device's samples, and cuts it into dated frames of one nominal cycle.
// Within an epoch, the dates are exactly those that counting its samples gives.
class Framer {
 public:
  using Sink = std::function<void(SampleBlock)>;

  explicit Framer(Sink sink) : sink_(std::move(sink)) {}

  // Starts an epoch, in which the device's sample `index` has this date. End the last run first.
  void Start(const StreamFormat& format, std::int64_t index, std::int64_t unix_ns);
  // Moves the dates from here on, in a new epoch.
  void Step(std::int64_t step_ns);
  // Gives bits of quality to the next sample.
  void Mark(std::uint32_t bits) { marks_ |= bits; }
  // How many of the device's samples pass for each one sent. At 1 they are sent as they are.
  void set_stride(double stride) { stride_ = stride; }

  // They follow the run's earlier ones. Each gets `bits` beside its own.
  void Push(const MarkedSamples& samples, std::uint32_t bits);
  // Sends the frame under way, though it is not full.
  void Flush();
  // Also sends the samples that waited for later ones.
  void End();

  // The date that the device's sample `index` has, or would have if the run went on.
  std::int64_t UnixNsAt(std::int64_t index) const;

 private:
  void StartEpoch(std::int64_t unix_ns);
  double SecondsOf(std::int64_t count) const {
    return static_cast<double>(count) / frame_.format.sample_rate_hz;
  }
  std::int64_t Count() const { return frame_.first_index + std::ssize(frame_.samples); }
  void Resample(std::int64_t reach);

  Sink sink_;
  MarkedSamples rows_;
  // Where the next sample lies in the device's count.
  std::int64_t whole_ = 0;
  double fraction_ = 0;
  double stride_ = 1;
  std::uint32_t marks_ = 0;
  std::int64_t first_unix_ns_ = 0;
  std::int64_t epoch_unix_ns_ = 0;
  SampleBlock frame_;
};

}  // namespace evenphase
