#pragma once

#include <cstdint>
#include <functional>
#include <random>
#include <string>
#include <vector>

#include "edge-agent/live/live_stream.h"

namespace evenphase {

// A converter that samples a closed form, the path to the agent, and the agent's two clocks.
class FakeBoard {
 public:
  static constexpr std::int64_t kStartUnixNs = 1'800'000'000'000'000'000;

  // Its channels are va to ic. `wave` takes the true seconds since the start.
  FakeBoard(const LiveSettings& settings, double rate_hz, std::function<Sample(double)> wave);

  // A block for each 20 ms, for so many of the board's own seconds.
  void Run(double seconds);
  void Lose(std::int64_t samples) { Advance(samples); }
  void Restart() { index_ = 0; }
  double true_seconds() const { return true_seconds_; }

  double rate_error = 0;
  Sample skew_seconds = {};
  // Every block takes the least delay, and an exponential one with this mean on top.
  double least_delay_seconds = 0;
  double jitter_seconds = 0;
  // Blocks that are due before this true time arrive only then.
  double stalled_until_seconds = 0;
  std::int64_t system_clock_error_ns = 0;
  std::function<void(RawBlock&)> edit;

  std::vector<SampleBlock> frames;
  std::vector<std::string> notes;
  LiveStream stream;

 private:
  void Advance(std::int64_t samples);

  std::function<Sample(double)> wave_;
  std::shared_ptr<InputFormat> format_ = std::make_shared<InputFormat>();
  std::int64_t index_ = 0;
  double true_seconds_ = 0;
  double arrival_seconds_ = 0;
  std::mt19937_64 random_;
};

// Phasors at 50 Hz, as a function of seconds.
std::function<Sample(double)> Mains(const PhasePhasors& volts, const PhasePhasors& amperes);

}  // namespace evenphase
