#pragma once

#include <cmath>
#include <cstdint>
#include <optional>
#include <span>

namespace evenphase {

// The nearest whole number of steps, which must be under 2^63.
inline std::int64_t StepsIn(double value, double step) {
  const double steps = value / step;
  return static_cast<std::int64_t>(steps + std::copysign(0.5, steps));
}

// Seeks the value of one count of the 16-bit converter that gave these values. If there is an
// answer, then StepsIn(value, step) * step gives each value again, bit for bit.
std::optional<double> FindCommonStep(std::span<const double> values);

}  // namespace evenphase
