#pragma once

#include <array>
#include <cstddef>
#include <span>
#include <vector>

#include "common/signal/samples.h"

namespace evenphase {

class Archive;

// Squares three voltages and lowers their rate, through four moving averages of one step each.
// That puts a fourfold zero on every frequency that would fold onto the slow changes.
class SquareDecimator {
 public:
  // `step` samples make one point. With `line_to_line` the voltages are ab, bc and ca.
  SquareDecimator(std::size_t step, bool line_to_line);

  // Takes samples off the front up to the end of a step. True if that gave a point, which the first
  // three steps do not. A missing sample makes NaN of the points that hold it.
  bool Take(std::span<const Sample>& samples, PhaseValues& point);

  // The gain for exp(s n), where n counts samples. The delay is left out.
  Complex Gain(Complex s) const;

  void Transfer(Archive& archive);

 private:
  static constexpr std::size_t kOrder = 4;
  // One for each of the points under way, the next first.
  using Shares = std::array<double, kOrder>;

  bool line_to_line_;
  std::vector<Shares> weights_;  // For each sample of a step.
  std::array<Shares, kPhases> sums_ = {};
  std::size_t taken_ = 0;
  std::size_t steps_to_fill_ = kOrder - 1;
};

}  // namespace evenphase
