#include "services/sequence/engine/intervals/interval_sum.h"

#include <algorithm>
#include <cmath>

#include "common/base/archive.h"
#include "services/sequence/engine/flicker/flicker_severity.h"

namespace evenphase {
namespace {

constexpr std::size_t kPstInPlt = 12;

}  // namespace

void IntervalSum::Sum::Add(const Statistic& part, Aggregation aggregation, double part_weight) {
  lowest = weight > 0 ? std::min(lowest, part.lowest) : part.lowest;
  highest = weight > 0 ? std::max(highest, part.highest) : part.highest;
  weight += part_weight;
  if (aggregation == Aggregation::kSum) {
    total += part.value;
  } else {
    total += part_weight * part.value * (aggregation == Aggregation::kRms ? part.value : 1);
  }
}

Statistic IntervalSum::Sum::Result(Aggregation aggregation) const {
  if (aggregation == Aggregation::kSum) return {total, total, total};
  const double mean = aggregation == Aggregation::kRms ? std::sqrt(total / weight) : total / weight;
  return {std::clamp(mean, lowest, highest), lowest, highest};  // Rounding may overstep them.
}

IntervalSum::IntervalSum(IntervalKind kind, std::int64_t start_unix_ns, const Interval& first)
    : head_{.kind = kind,
            .start_unix_ns = start_unix_ns,
            .end_unix_ns = start_unix_ns + NominalLengthNs(kind),
            .start_seconds = first.start_seconds -
                             static_cast<double>(first.start_unix_ns - start_unix_ns) / 1e9,
            .complete = true,
            .nominal_frequency_hz = first.nominal_frequency_hz,
            .nominal_volts = first.nominal_volts,
            .line_to_line = first.line_to_line},
      reached_unix_ns_(start_unix_ns) {
  // Times are whole nanoseconds, so what is finer is rounding.
  head_.start_seconds = std::round(1e9 * head_.start_seconds) / 1e9 + 0.0;
}

// One cycle, which is the uncertainty that Class A allows the clock.
std::int64_t IntervalSum::SlackNs() const { return std::llround(1e9 / head_.nominal_frequency_hz); }

bool IntervalSum::Takes(const Interval& part) const {
  return part.start_unix_ns >= reached_unix_ns_ - SlackNs() &&
         part.nominal_frequency_hz == head_.nominal_frequency_hz &&
         part.nominal_volts == head_.nominal_volts && part.line_to_line == head_.line_to_line;
}

void IntervalSum::Add(const Interval& part, const Remarks& remarks, double weight) {
  const bool joins = part.start_unix_ns <= reached_unix_ns_ + SlackNs() &&
                     (parts_ == 0 || !remarks.contains(Remark::kAfterGap) ||
                      head_.kind == IntervalKind::kTwoHours);
  head_.complete = head_.complete && part.complete && joins;
  head_.covered_seconds += part.covered_seconds;
  if (parts_ == 0) head_.lead_ns = part.start_unix_ns + part.lead_ns - head_.start_unix_ns;
  head_.trail_ns = head_.end_unix_ns - (part.end_unix_ns - part.trail_ns);
  Extend(part.end_unix_ns, part.disturbed);
  remarks_.insert(remarks.begin(), remarks.end());
  ++parts_;

  for (std::size_t q = 0; q < kQuantities; ++q) {
    const Aggregation aggregation = InfoOf(static_cast<Quantity>(q)).aggregation;
    if (part.quantities[q] && aggregation != Aggregation::kFlicker) {
      sums_[q].Add(*part.quantities[q], aggregation, weight);
    }
  }
  for (std::size_t c = 0; c < pst_.size(); ++c) {
    if (const auto& pst = part[OfPhase(Quantity::kVaPst, c)]) pst_[c].push_back(pst->value);
  }
  const auto add = [weight](std::vector<Sum>& sums, const std::vector<Statistic>& list) {
    if (list.empty()) return;
    if (sums.empty() || list.size() < sums.size()) sums.resize(list.size());
    for (std::size_t h = 0; h < sums.size(); ++h) sums[h].Add(list[h], Aggregation::kRms, weight);
  };
  for (std::size_t c = 0; c < spectra_.size(); ++c) {
    add(spectra_[c].harmonics, part.spectra[c].harmonics);
    add(spectra_[c].interharmonics, part.spectra[c].interharmonics);
  }
}

void IntervalSum::Extend(std::int64_t unix_ns, bool disturbed) {
  reached_unix_ns_ = unix_ns;
  head_.disturbed = head_.disturbed || disturbed;
}

Interval IntervalSum::Result() const {
  Interval result = head_;
  if (result.kind == IntervalKind::kThreeSeconds) {
    result.end_unix_ns = reached_unix_ns_;
    result.covered_seconds = static_cast<double>(result.end_unix_ns - result.start_unix_ns) / 1e9;
    result.complete = result.complete && parts_ == kWindowsInThreeSeconds;
  } else {
    result.complete = result.complete && reached_unix_ns_ >= result.end_unix_ns - SlackNs();
  }
  const bool whole = result.complete || result.kind == IntervalKind::kThreeSeconds;
  for (std::int64_t* margin_ns : {&result.lead_ns, &result.trail_ns}) {
    if (whole || *margin_ns < 0) *margin_ns = 0;
  }
  result.remarks = RemarkNames(remarks_);
  for (std::size_t q = 0; q < kQuantities; ++q) {
    if (sums_[q].weight > 0) {
      result.quantities[q] = sums_[q].Result(InfoOf(static_cast<Quantity>(q)).aggregation);
    }
  }
  for (std::size_t c = 0; c < pst_.size(); ++c) {
    if (pst_[c].size() != kPstInPlt) continue;
    const double plt = LongTermSeverity(pst_[c]);
    result[OfPhase(Quantity::kVaPlt, c)] = Statistic{plt, plt, plt};
  }
  for (std::size_t c = 0; c < spectra_.size(); ++c) {
    for (const Sum& sum : spectra_[c].harmonics) {
      result.spectra[c].harmonics.push_back(sum.Result(Aggregation::kRms));
    }
    for (const Sum& sum : spectra_[c].interharmonics) {
      result.spectra[c].interharmonics.push_back(sum.Result(Aggregation::kRms));
    }
  }
  return result;
}

void IntervalSum::Transfer(Archive& archive) {
  auto& [head, reached_unix_ns, part_count, all_remarks, sums, pst, spectra] = *this;
  archive(head, reached_unix_ns, part_count, all_remarks, sums, pst, spectra);
}

}  // namespace evenphase
