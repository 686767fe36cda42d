#include "common/filter/phase_history.h"

namespace evenphase {
namespace {

// Half the points of a centred stencil that needs no sample from the future.
std::size_t HalfWidth(double age_samples) {
  return std::min(kMostLagrangePoints / 2, static_cast<std::size_t>(age_samples) + 1);
}

std::size_t FirstAge(double age_samples) {
  return static_cast<std::size_t>(age_samples) + 1 - HalfWidth(age_samples);
}

}  // namespace

std::array<double, kMostLagrangePoints> LagrangeWeights(double position, std::size_t count) {
  std::array<double, kMostLagrangePoints> weights = {};
  for (std::size_t k = 0; k < count; ++k) {
    double above = 1;
    double below = 1;
    for (std::size_t other = 0; other < count; ++other) {
      if (other == k) continue;
      above *= position - static_cast<double>(other);
      below *= static_cast<double>(k) - static_cast<double>(other);
    }
    weights[k] = above / below;
  }
  return weights;
}

PastReader::PastReader(double age_samples, double lead_samples, double cycle_samples)
    : first_age_(FirstAge(lead_samples > 0 ? age_samples - 0.5 : age_samples)), response_(0) {
  AddTaps(age_samples, 1);
  if (lead_samples > 0) {
    AddTaps(age_samples - 0.5, lead_samples);
    AddTaps(age_samples + 0.5, -lead_samples);
  }
  for (std::size_t k = 0; k < taps_; ++k) {
    response_ += weights_[k] *
                 std::polar(1.0, -2 * kPi * static_cast<double>(first_age_ + k) / cycle_samples);
  }
}

void PastReader::AddTaps(double age_samples, double weight) {
  const std::size_t first = FirstAge(age_samples);
  const std::size_t count = 2 * HalfWidth(age_samples);
  const auto weights = LagrangeWeights(age_samples - static_cast<double>(first), count);
  for (std::size_t k = 0; k < count; ++k) weights_[first - first_age_ + k] += weight * weights[k];
  taps_ = std::max(taps_, first - first_age_ + count);
}

PhaseValues PastReader::Read(const RecentValues<PhaseValues>& history) const {
  if (taps_ == 0 || history.size() < first_age_ + taps_) return history.AtAge(0);
  PhaseValues sum = {};
  for (std::size_t k = 0; k < taps_; ++k) {
    const PhaseValues& past = history.AtAge(first_age_ + k);
    for (std::size_t p = 0; p < sum.size(); ++p) sum[p] += weights_[k] * past[p];
  }
  return sum;
}

}  // namespace evenphase
