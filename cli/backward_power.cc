#include "cli/backward_power.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <string>
#include <vector>

#include "cli/table_writer.h"
#include "common/base/text.h"

namespace evenphase {

void BackwardPower::Add(const Window& window) {
  const double step_seconds =
      window.duration_seconds / static_cast<double>(window.waveforms.points.size());
  for (std::size_t p = 0; p < kPhases; ++p) {
    double watts = 0;
    double volts_squared = 0;
    double amperes_squared = 0;
    for (const Sample& point : window.waveforms.points) {
      const double volts = point[kFirstVoltage + p];
      const double amperes = point[kFirstCurrent + p];
      watts += volts * amperes;
      volts_squared += volts * volts;
      amperes_squared += amperes * amperes;
    }
    if (!std::isfinite(watts)) continue;
    joules_[p] += watts * step_seconds;
    apparent_joules_[p] += std::sqrt(volts_squared * amperes_squared) * step_seconds;
  }
}

void BackwardPower::Print(std::string_view spoilt) const {
  // Of the busiest phase, so that neither noise nor a reactive load counts.
  constexpr double kNoticeable = 0.05;
  std::vector<std::string> phases;
  for (std::size_t p = 0; p < kPhases; ++p) {
    if (joules_[p] < -kNoticeable * std::ranges::max(apparent_joules_))
      phases.emplace_back(1, "abc"[p]);
  }
  if (phases.empty()) return;
  PrintNote(fmt::format(
      "active power flows towards the supply in phase {}; unless that is so, a clamp is reversed "
      "or on another phase, and {}; evenphase check looks into it",
      Join(phases, ", "), spoilt));
}

}  // namespace evenphase
