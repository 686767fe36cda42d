#include "services/sequence/engine/flicker/flicker_severity.h"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <numeric>

#include "common/base/archive.h"

namespace evenphase {
namespace {

// A class is a double's exponent and the first nine bits of its fraction. It is at most 0.2 % wide,
// so its middle gives Pst to 0.05 %.
constexpr unsigned kDroppedBits = 52 - 9;
// Under the ripple that a steady voltage leaves, and over the return from an interruption.
constexpr double kLowestPinst = 0x1p-20;
constexpr double kHighestPinst = 0x1p36;

constexpr std::uint64_t Key(double pinst) {
  return std::bit_cast<std::uint64_t>(pinst) >> kDroppedBits;
}

constexpr std::size_t kClasses = Key(kHighestPinst) - Key(kLowestPinst) + 1;

double MiddleOfClass(std::size_t index) {
  if (index == 0) return 0;
  return std::bit_cast<double>((2 * (Key(kLowestPinst) + index) + 1) << (kDroppedBits - 1));
}

struct Term {
  double exceeded_percent;
  double weight;
};

// The standard's five terms, with each smoothed one spread over its percentiles.
constexpr std::array<Term, 15> kTerms = {{{0.1, 0.0314},
                                          {0.7, 0.0525 / 3},
                                          {1, 0.0525 / 3},
                                          {1.5, 0.0525 / 3},
                                          {2.2, 0.0657 / 3},
                                          {3, 0.0657 / 3},
                                          {4, 0.0657 / 3},
                                          {6, 0.28 / 5},
                                          {8, 0.28 / 5},
                                          {10, 0.28 / 5},
                                          {13, 0.28 / 5},
                                          {17, 0.28 / 5},
                                          {30, 0.08 / 3},
                                          {50, 0.08 / 3},
                                          {80, 0.08 / 3}}};

}  // namespace

void PstClassifier::Add(double pinst) {
  if (std::isnan(pinst)) return;
  if (counts_.empty()) counts_.resize(kClasses);
  ++counts_[Key(std::clamp(pinst, kLowestPinst, kHighestPinst)) - Key(kLowestPinst)];
}

std::optional<double> PstClassifier::Pst() const {
  if (counts_.empty()) return std::nullopt;
  const double total = std::accumulate(counts_.begin(), counts_.end(), 0.0);
  std::size_t index = counts_.size();
  double above = 0;
  double sum = 0;
  for (const Term& term : kTerms) {
    while (above < total * term.exceeded_percent / 100) above += counts_[--index];
    sum += term.weight * MiddleOfClass(index);
  }
  return std::sqrt(sum);
}

double LongTermSeverity(std::span<const double> pst) {
  double cubes = 0;
  for (const double value : pst) cubes += value * value * value;
  return std::cbrt(cubes / static_cast<double>(pst.size()));
}

// Only the classes in use, each as its distance from the one before and its count.
void PstClassifier::Transfer(Archive& archive) {
  auto& [counts] = *this;
  const std::size_t used = archive.Length(counts.size() - std::ranges::count(counts, 0U));
  if (archive.reading()) counts.assign(used > 0 ? kClasses : 0, 0);
  for (std::size_t n = 0, index = 0; n < used; ++n, ++index) {
    std::uint64_t skipped = 0;
    while (!archive.reading() && counts[index + skipped] == 0) ++skipped;
    archive.Count(skipped);
    archive.Require(skipped < kClasses - index, "a class of flicker");
    index += skipped;
    std::uint64_t count = counts[index];
    archive.Count(count);
    archive.Require(count > 0 && count <= UINT32_MAX, "a count of flicker");
    if (archive.reading()) counts[index] = static_cast<std::uint32_t>(count);
  }
}

}  // namespace evenphase
