#include "common/base/common_step.h"

#include <algorithm>
#include <bit>
#include <utility>

namespace evenphase {
namespace {

constexpr double kMostSteps = 32768;

double InWholeSteps(double value, double step) {
  return static_cast<double>(StepsIn(value, step)) * step;
}

// Euclid's algorithm, for which a remainder far under the least step is rounding.
std::optional<double> NearStep(std::span<const double> values, double largest) {
  const double rounding = largest / kMostSteps / 16;
  if (!std::isnormal(rounding)) return std::nullopt;
  double step = largest;
  for (const double value : values) {
    double rest = std::abs(value - InWholeSteps(value, step));
    if (rest <= rounding) continue;
    while (rest > rounding) rest = std::abs(std::remainder(std::exchange(step, rest), rest));
    const double steps = std::round(largest / step);
    if (steps > kMostSteps) return std::nullopt;
    step = largest / steps;
  }
  return step;
}

}  // namespace

std::optional<double> FindCommonStep(std::span<const double> values) {
  double largest = 0;
  for (const double value : values) {
    if (!std::isfinite(value)) return std::nullopt;
    largest = std::max(largest, std::abs(value));
  }
  const std::optional<double> near = largest == 0 ? 1 : NearStep(values, largest);
  if (!near) return std::nullopt;
  // The last bit may be off, and a negative step shows in the sign of a zero.
  for (const double size : {*near, std::nextafter(*near, 0), std::nextafter(*near, HUGE_VAL)}) {
    for (const double step : {size, -size}) {
      const auto fits = [step](double value) {
        return std::bit_cast<std::uint64_t>(InWholeSteps(value, step)) ==
               std::bit_cast<std::uint64_t>(value);
      };
      if (std::ranges::all_of(values, fits)) return step;
    }
  }
  return std::nullopt;
}

}  // namespace evenphase
