#include "common/store/interval_parts.h"

#include <algorithm>
#include <cmath>
#include <functional>

#include "common/base/text.h"
#include "common/signal/samples.h"

namespace evenphase {
namespace {

bool CanJoin(const Interval& a, const Interval& b) {
  // The clocks of files that follow each other are not exact.
  constexpr std::int64_t kSlackNs = 20'000'000;
  const std::int64_t shared_ns = a.end_unix_ns - a.start_unix_ns - std::max(a.lead_ns, b.lead_ns) -
                                 std::max(a.trail_ns, b.trail_ns);
  return shared_ns <= kSlackNs && a.nominal_frequency_hz == b.nominal_frequency_hz &&
         a.nominal_volts == b.nominal_volts && a.line_to_line == b.line_to_line;
}

// `share` is b's of their time.
Statistic Joined(const Statistic& a, const Statistic& b, double share, Aggregation aggregation) {
  if (aggregation == Aggregation::kSum) {
    const double total = a.value + b.value;
    return {total, total, total};
  }
  const double mean = aggregation == Aggregation::kRms
                          ? std::sqrt(std::lerp(a.value * a.value, b.value * b.value, share))
                          : std::lerp(a.value, b.value, share);
  return {mean, std::min(a.lowest, b.lowest), std::max(a.highest, b.highest)};
}

// It ends with the shorter list, so that no order stands for less time than the others.
void AddSubgroups(std::vector<Statistic>& sum, const std::vector<Statistic>& part, double share) {
  if (part.empty()) return;
  if (sum.empty()) sum = part;
  sum.resize(std::min(sum.size(), part.size()));
  for (std::size_t h = 0; h < sum.size(); ++h) {
    sum[h] = Joined(sum[h], part[h], share, Aggregation::kRms);
  }
}

void AddPart(Interval& sum, const Interval& part) {
  sum.covered_seconds += part.covered_seconds;
  const double share = sum.covered_seconds > 0 ? part.covered_seconds / sum.covered_seconds : 0;
  sum.trail_ns = part.trail_ns;
  sum.complete = false;
  sum.disturbed = sum.disturbed || part.disturbed;
  for (const std::string_view remark : Split(part.remarks, ' ')) {
    if (remark.empty() || std::ranges::count(Split(sum.remarks, ' '), remark) > 0) continue;
    sum.remarks.append(sum.remarks.empty() ? "" : " ").append(remark);
  }
  for (std::size_t q = 0; q < kQuantities; ++q) {
    const Aggregation aggregation = InfoOf(static_cast<Quantity>(q)).aggregation;
    std::optional<Statistic>& own = sum.quantities[q];
    const std::optional<Statistic>& other = part.quantities[q];
    if (aggregation == Aggregation::kFlicker) {
      own.reset();
    } else if (other) {
      own = own ? Joined(*own, *other, share, aggregation) : *other;
    }
  }
  for (std::size_t c = 0; c < sum.spectra.size(); ++c) {
    AddSubgroups(sum.spectra[c].harmonics, part.spectra[c].harmonics, share);
    AddSubgroups(sum.spectra[c].interharmonics, part.spectra[c].interharmonics, share);
  }
}

}  // namespace

Interval JoinParts(std::vector<Interval> parts) {
  if (parts.size() == 1) return std::move(parts.front());
  std::ranges::stable_sort(parts, std::greater(), &Interval::covered_seconds);
  std::vector<const Interval*> taken;
  for (const Interval& part : parts) {
    if (std::ranges::all_of(taken, [&](const Interval* other) { return CanJoin(part, *other); })) {
      taken.push_back(&part);
    }
  }
  std::ranges::sort(taken, {}, &Interval::lead_ns);
  Interval sum = *taken.front();
  for (std::size_t p = 1; p < taken.size(); ++p) AddPart(sum, *taken[p]);
  return sum;
}

void CompleteFromTenMinutes(Interval& two_hours, const std::vector<Interval>& ten_minutes) {
  constexpr int kValues = 12;
  double covered_seconds = 0;
  for (const Interval& value : ten_minutes) covered_seconds += value.covered_seconds;
  if (std::ranges::count(ten_minutes, true, &Interval::complete) != kValues ||
      std::abs(covered_seconds - two_hours.covered_seconds) > 1) {
    return;
  }
  two_hours.complete = true;
  two_hours.lead_ns = two_hours.trail_ns = 0;
  for (std::size_t c = 0; c < 2 * kPhases; ++c) {
    double cubes = 0;
    int count = 0;
    for (const Interval& value : ten_minutes) {
      if (const std::optional<Statistic>& pst = value[OfPhase(Quantity::kVaPst, c)]) {
        cubes += pst->value * pst->value * pst->value;
        ++count;
      }
    }
    if (count != kValues) continue;
    const double plt = std::cbrt(cubes / kValues);
    two_hours[OfPhase(Quantity::kVaPlt, c)] = Statistic{plt, plt, plt};
  }
}

}  // namespace evenphase
