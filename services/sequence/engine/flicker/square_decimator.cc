#include "services/sequence/engine/flicker/square_decimator.h"

#include <algorithm>
#include <limits>
#include <numeric>

#include "common/base/archive.h"

namespace evenphase {
namespace {

double OrNan(double value) {
  return IsUsable(value) ? value : std::numeric_limits<double>::quiet_NaN();
}

}  // namespace

SquareDecimator::SquareDecimator(std::size_t step, bool line_to_line)
    : line_to_line_(line_to_line), weights_(step) {
  std::vector<double> response(kOrder * step);
  response[0] = 1;
  for (std::size_t pass = 0; pass < kOrder; ++pass) {
    std::partial_sum(response.begin(), response.end(), response.begin());
    for (std::size_t n = response.size(); n-- > 0;) {
      response[n] = (response[n] - (n >= step ? response[n - step] : 0)) / step;
    }
  }
  for (std::size_t n = 0; n < step; ++n) {
    for (std::size_t k = 0; k < kOrder; ++k) weights_[n][k] = response[(k + 1) * step - 1 - n];
  }
}

bool SquareDecimator::Take(std::span<const Sample>& samples, PhaseValues& point) {
  const std::size_t count = std::min(samples.size(), weights_.size() - taken_);
  for (std::size_t phase = 0; phase < kPhases; ++phase) {
    const std::size_t other = (phase + 1) % kPhases;
    Shares sums = sums_[phase];
    for (std::size_t n = 0; n < count; ++n) {
      const double volts =
          OrNan(samples[n][phase]) - (line_to_line_ ? OrNan(samples[n][other]) : 0);
      const double square = volts * volts;
      const Shares& weights = weights_[taken_ + n];
      // Written out, so that the sums stay in registers.
      sums = {sums[0] + square * weights[0], sums[1] + square * weights[1],
              sums[2] + square * weights[2], sums[3] + square * weights[3]};
    }
    sums_[phase] = sums;
  }
  samples = samples.subspan(count);
  taken_ += count;
  if (taken_ < weights_.size()) return false;

  taken_ = 0;
  for (std::size_t phase = 0; phase < kPhases; ++phase) {
    Shares& sums = sums_[phase];
    point[phase] = sums[0];
    sums = {sums[1], sums[2], sums[3], 0};
  }
  if (steps_to_fill_ == 0) return true;
  --steps_to_fill_;
  return false;
}

Complex SquareDecimator::Gain(Complex s) const {
  const auto step = static_cast<double>(weights_.size());
  return std::pow(std::sinh(s * step / 2.0) / (step * std::sinh(s / 2.0)), int{kOrder});
}

void SquareDecimator::Transfer(Archive& archive) {
  auto& [line_to_line, weights, sums, taken, steps_to_fill] = *this;
  archive(sums, taken, steps_to_fill);
  archive.Require(taken < weights.size(), "the place in a step");
}

}  // namespace evenphase
