#include "services/sequence/engine/wiring/flat_tops.h"

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <vector>

namespace evenphase {
namespace {

// The step of the converter, or 0 if the values lie on no coarse grid. Absent for a wave of a few
// levels only, which is a drawn square wave or an idle input.
std::optional<double> StepOf(std::span<const double> wave, double rounding) {
  constexpr std::size_t kFewestGaps = 4;
  std::vector<double> values(wave.begin(), wave.end());
  std::ranges::sort(values);
  std::vector<double> gaps;
  for (std::size_t n = 1; n < values.size(); ++n) {
    if (values[n] - values[n - 1] > rounding) gaps.push_back(values[n] - values[n - 1]);
  }
  if (gaps.size() < kFewestGaps) return std::nullopt;
  const double step = std::ranges::min(gaps);
  const bool on_grid = std::ranges::all_of(gaps, [step](double gap) {
    return gap > 8 * step || std::abs(std::remainder(gap / step, 1)) < 0.1;
  });
  return on_grid ? step : 0;
}

// Samples in a row at one level, and how far the wave has fallen half their length to each side.
struct Plateau {
  std::size_t length = 0;
  double fall = 0;
};

Plateau LongestPlateau(std::span<const double> wave, double level, double rounding) {
  Plateau longest;
  for (std::size_t first = 0; first < wave.size(); ++first) {
    std::size_t end = first;
    while (end < wave.size() && std::abs(wave[end] - level) <= rounding) ++end;
    const std::size_t length = end - first;
    const std::size_t reach = (length + 1) / 2;
    if (length > longest.length && first >= reach && end + reach <= wave.size()) {
      longest = {length, std::min(std::abs(wave[first - reach] - level),
                                  std::abs(wave[end + reach - 1] - level))};
    }
    first = end;
  }
  return longest;
}

}  // namespace

std::optional<FlatTop> FindFlatTop(std::span<const double> wave, double samples_per_cycle) {
  // Two equal samples may straddle a peak.
  constexpr std::size_t kFewestSamples = 3;
  constexpr double kLeastDegrees = 10;
  // Beside a top that rounding made flat, a sine has fallen by 4 steps and a flattened one by 16.
  constexpr double kLeastSteps = 20;
  if (wave.empty() || !std::ranges::all_of(wave, [](double v) { return std::isfinite(v); })) {
    return std::nullopt;
  }
  const auto [lowest, highest] = std::ranges::minmax(wave);
  const double rounding = 1e-10 * (highest - lowest);
  for (const double level : {highest, lowest}) {
    // A half-wave rectifier rests at zero.
    if (std::abs(level) < 0.2 * (highest - lowest)) continue;
    const Plateau plateau = LongestPlateau(wave, level, rounding);
    const double degrees = 360 * static_cast<double>(plateau.length) / samples_per_cycle;
    if (plateau.length < kFewestSamples || degrees < kLeastDegrees) continue;
    const std::optional<double> step = StepOf(wave, rounding);
    if (step && plateau.fall > kLeastSteps * *step) return FlatTop{level, degrees};
  }
  return std::nullopt;
}

}  // namespace evenphase
