#include "edge-agent/simulator/simulated_filter.h"

#include <algorithm>
#include <cmath>

namespace evenphase {

SimulatedFilter::SimulatedFilter(const FilterLoop& loop, double sample_rate_hz,
                                 int steps_per_sample)
    : delay_samples_(std::max(1.0, loop.delay_seconds * sample_rate_hz)),
      steps_per_sample_(steps_per_sample),
      commands_(static_cast<std::size_t>(delay_samples_) + 2) {
  const double time_constants = 2 * kPi * loop.bandwidth_hz / (sample_rate_hz * steps_per_sample);
  kept_ = std::exp(-time_constants);
  slope_lag_ = (1 - kept_) / time_constants;
}

void SimulatedFilter::Command(const PhaseValues& amperes) {
  std::shift_right(commands_.begin(), commands_.end(), 1);
  commands_.front() = amperes;
  steps_since_command_ = 0;
}

void SimulatedFilter::Step() {
  // The circuit settles for many steps before the first command.
  steps_since_command_ = std::min(steps_since_command_ + 1, steps_per_sample_);
  const double age = delay_samples_ - static_cast<double>(steps_since_command_) / steps_per_sample_;
  const auto newer = static_cast<std::size_t>(age);
  const double share = age - static_cast<double>(newer);
  for (std::size_t p = 0; p < kPhases; ++p) {
    const double input = std::lerp(commands_[newer][p], commands_[newer + 1][p], share);
    const double amperes =
        input + kept_ * (amperes_[p] - input_[p]) - slope_lag_ * (input - input_[p]);
    // The lag alone would never quite reach zero.
    constexpr double kNoAmperes = 1e-12;
    amperes_[p] = std::abs(amperes) < kNoAmperes ? 0 : amperes;
    input_[p] = input;
  }
}

}  // namespace evenphase
