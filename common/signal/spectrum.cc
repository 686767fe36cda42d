#include "common/signal/spectrum.h"

#include <algorithm>
#include <cmath>
#include <kissfft/kissfft.hh>
#include <map>

namespace evenphase {
namespace {

const kissfft<double>& Plan(std::size_t size) {
  constexpr std::size_t kMostPlans = 64;
  thread_local std::map<std::size_t, kissfft<double>> plans;
  if (plans.size() > kMostPlans) plans.clear();
  return plans.try_emplace(size, size, /*inverse=*/false).first->second;
}

}  // namespace

int HighestCarriedOrder(double samples_per_cycle) {
  // A little over 0.4, so that no order comes and goes around the nominal frequency.
  constexpr double kPassband = 0.402;
  return static_cast<int>(kPassband * samples_per_cycle);
}

int HighestOrder(double samples_per_cycle) {
  return std::min(kHighestOrder, HighestCarriedOrder(samples_per_cycle));
}

double Rms(std::span<const double> wave) {
  double sum = 0;
  for (const double value : wave) sum += value * value;
  return std::sqrt(sum / static_cast<double>(wave.size()));
}

Spectrum::Spectrum(std::span<const double> wave, int cycles)
    : bins_(wave.size() / 2 + 1), cycles_(cycles) {
  Plan(wave.size() / 2).transform_real(wave.data(), bins_.data());
  // The transform packs the bin at half the rate into the imaginary part of DC.
  const Complex ends = bins_.front() / static_cast<double>(wave.size());
  for (Complex& bin : bins_) bin *= kSqrt2 / static_cast<double>(wave.size());
  bins_.front() = ends.real();
  bins_.back() = ends.imag();
}

double Spectrum::Rms() const { return std::sqrt(PowerFrom(0)); }

double Spectrum::PowerFrom(std::size_t first_bin) const {
  double sum = 0;
  for (std::size_t k = first_bin; k < bins_.size(); ++k) sum += std::norm(bins_[k]);
  return sum;
}

bool Spectrum::HasFundamental() const {
  constexpr double kRounding = 1e-12;
  // A bin of white noise exceeds this many times the median once in 10^9.
  constexpr double kAboveNoise = 30;
  const double power = std::norm(Fundamental());
  if (!(power > kRounding * PowerFrom(0))) return false;
  if (power > kLeastFundamentalShare * PowerFrom(1)) return true;
  // Only the low orders count, since a recorder's filter may have emptied the rest.
  std::vector<double> powers(std::min<std::size_t>(bins_.size(), std::size_t{10} * cycles_));
  for (std::size_t k = 0; k < powers.size(); ++k) powers[k] = std::norm(bins_[k]);
  const auto median = powers.begin() + std::ssize(powers) / 2;
  std::ranges::nth_element(powers, median);
  return power > kAboveNoise * *median;
}

double Spectrum::Subgroup(int order) const {
  const int reach = cycles_ >= kFewestSubgroupCycles ? 1 : 0;
  double sum = 0;
  for (int k = order * cycles_ - reach; k <= order * cycles_ + reach; ++k) {
    sum += std::norm(bins_.at(k));
  }
  return std::sqrt(sum);
}

std::optional<double> Spectrum::Thd(int highest_order) const {
  if (!HasFundamental() || highest_order < 2) return std::nullopt;
  double sum = 0;
  for (int order = 2; order <= highest_order; ++order) sum += std::pow(Subgroup(order), 2);
  return std::sqrt(sum) / Subgroup(1);
}

std::vector<double> SumSeries(std::span<const Complex> terms, std::size_t count) {
  // The real part is the same for the conjugate series, which a forward transform sums.
  std::vector<Complex> input(count);
  std::ranges::transform(terms, input.begin(), [](Complex term) { return std::conj(term); });
  std::vector<Complex> output(count);
  Plan(count).transform(input.data(), output.data());
  std::vector<double> sums(count);
  std::ranges::transform(output, sums.begin(), [](Complex sum) { return sum.real(); });
  return sums;
}

}  // namespace evenphase
