#include "services/sequence/report/tally.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <tuple>

namespace evenphase {
namespace {

constexpr double kRounding = 1e-9;

double ValuesIn(std::int64_t span_ns, IntervalKind kind) {
  return static_cast<double>(span_ns) / static_cast<double>(NominalLengthNs(kind));
}

void Withhold(Finding& finding, Verdict verdict, const Doubts& doubts) {
  if (doubts.none()) return;
  if (finding.verdict == verdict) finding.verdict = Verdict::kNotEnoughData;
  if (finding.verdict == Verdict::kNotEnoughData) finding.doubts |= doubts;
}

}  // namespace

bool IsWorse(const Finding& a, const Criterion& of_a, const Finding& b, const Criterion& of_b) {
  const auto rank = [](const Finding& finding, const Criterion& criterion) {
    const auto share = [&](const std::optional<double>& value) {
      return value ? criterion.MarginOf(*value) / criterion.upper.value_or(1)
                   : std::numeric_limits<double>::infinity();
    };
    return std::tuple(finding.verdict != Verdict::kFail, share(finding.value),
                      share(finding.worst_value), !finding.start_unix_ns);
  };
  return rank(a, of_a) < rank(b, of_b);
}

Finding Joined(Finding shown, const Finding& other) {
  shown.verdict = std::max(shown.verdict, other.verdict);
  shown.doubts = shown.verdict == Verdict::kNotEnoughData ? shown.doubts | other.doubts : Doubts();
  return shown;
}

Finding WorseOf(const Finding& a, const Finding& b, const Criterion& criterion) {
  return IsWorse(b, criterion, a, criterion) ? Joined(b, a) : Joined(a, b);
}

Tally::Tally(const Criterion& criterion, const CoverageRule& coverage)
    : criterion_(criterion), coverage_(coverage) {
  // Three-second intervals follow the mains, which may run this much too fast.
  constexpr double kFastest = 1.3;
  const IntervalKind kind = criterion.rule.kind;
  most_kept_ = Allowed(kFastest * ValuesIn(PeriodNs(kind), kind)) + 1;
  worst_.reserve(most_kept_);
}

void Tally::Add(const Interval& interval, const Basis& basis) {
  const Reading reading = Read(interval, criterion_.measure, basis);
  const std::optional<Statistic>& statistic = reading.statistic;
  const std::int64_t length_ns = interval.end_unix_ns - interval.start_unix_ns;
  counts_.doubts |= reading.doubts;
  if (statistic && (!counts_.worst_value || Worse(statistic->value, *counts_.worst_value))) {
    counts_.worst_value = statistic->value;
  }
  if (!interval.complete) return;
  if (interval.disturbed) {
    const bool may_last = statistic && criterion_.measure.subject == Subject::kVoltage &&
                          !IsInterrupted(interval, basis);
    if (!may_last || !IsLastingDeviation(*statistic)) {
      if (may_last && criterion_.IsBrokenBy(statistic->value)) ++counts_.borderline;
      ++counts_.flagged;
      counts_.flagged_ns += length_ns;
      return;
    }
    ++counts_.lasting;
  }
  if (!statistic) return;
  live_ = live_ || !reading.idle;
  ++counts_.valid;
  Keep(statistic->value);
  const bool outside = criterion_.IsBrokenBy(statistic->value);
  if (outside) ++counts_.outside;
  const bool twofold = criterion_.also_of_nominal && reading.pct_of_nominal;
  if (twofold ? criterion_.IsBrokenBy(*reading.pct_of_nominal) : outside) {
    ++counts_.outside_of_nominal;
  }
  if (outside || reading.doubts.none()) {
    counts_.sure_ns += length_ns;
  } else {
    ++counts_.unsure;
  }
}

// The meter takes any voltage beyond 10 % for a dip or a swell, however long it lasts. If all such
// intervals were left out, no supply could break the limit of 10 %. EN 50160's dips and swells end
// within a minute, so an interval counts if it is that far out even without its worst minute. It
// is borderline where that minute alone might break the limit: it can then neither fail nor pass.
bool Tally::IsLastingDeviation(const Statistic& pct) const {
  constexpr double kMinute = 0.1;
  const bool low = pct.value < 100;
  const double extreme = low ? pct.lowest : pct.highest;
  const double rest = std::sqrt(
      std::max(0.0, (pct.value * pct.value - kMinute * extreme * extreme) / (1 - kMinute)));
  if ((rest < 100) != low) return false;
  return criterion_.IsBrokenBy(pct.value) ? criterion_.IsBrokenBy(rest) : std::abs(rest - 100) > 10;
}

void Tally::Keep(double value) {
  const auto worse = [this](double a, double b) { return Worse(a, b); };
  if (worst_.size() == most_kept_) {
    if (!Worse(value, worst_.front())) return;
    std::ranges::pop_heap(worst_, worse);
    worst_.pop_back();
  }
  worst_.push_back(value);
  std::ranges::push_heap(worst_, worse);
}

int Tally::Allowed(double values) const {
  return static_cast<int>(values * (100 - criterion_.rule.share_pct) / 100 + kRounding);
}

Finding Tally::Judge() {
  const IntervalKind kind = criterion_.rule.kind;
  const std::int64_t period_ns = PeriodNs(kind);
  const auto pct = [&](std::int64_t span_ns) {
    return std::min(100.0, 100 * static_cast<double>(span_ns) / static_cast<double>(period_ns));
  };
  Finding finding = {.doubts = {},
                     .worst_value = counts_.worst_value,
                     .valid = counts_.valid,
                     .outside = counts_.outside,
                     .flagged = counts_.flagged,
                     .lasting = counts_.lasting,
                     .measured_pct = pct(counts_.sure_ns + counts_.flagged_ns)};
  const bool measured = finding.measured_pct + kRounding >= coverage_.measured_pct;
  const bool enough = measured && pct(counts_.sure_ns) + kRounding >= coverage_.valid_pct;
  const int sure = counts_.valid - counts_.unsure;
  const int allowed = Allowed(enough ? sure : counts_.valid);
  if (!worst_.empty()) {
    std::ranges::sort_heap(worst_, [this](double a, double b) { return Worse(a, b); });
    finding.value = worst_[std::min<std::size_t>(allowed, worst_.size() - 1)];
    finding.margin = criterion_.MarginOf(*finding.value);
  }

  // At best, all that is missing would be valid and inside.
  const std::int64_t unknown_ns =
      std::max<std::int64_t>(0, period_ns - counts_.sure_ns - counts_.flagged_ns);
  const int most_outside = enough ? allowed : Allowed(sure + ValuesIn(unknown_ns, kind));
  const bool fails = counts_.outside > most_outside;
  if (enough || fails) {
    finding.verdict = fails ? Verdict::kFail : Verdict::kPass;
  } else {
    finding.doubts = counts_.doubts | Only(measured ? Doubt::kFlagged : Doubt::kCoverage);
  }
  if (fails != (counts_.outside_of_nominal > most_outside)) {
    Withhold(finding, finding.verdict, Only(Doubt::kRatedVoltage));
  }
  if (enough && !fails &&
      counts_.outside + counts_.borderline > Allowed(sure + counts_.borderline)) {
    Withhold(finding, Verdict::kPass, Only(Doubt::kBorderline));
  }
  return finding;
}

void Tally::EndPeriod(std::int64_t start_unix_ns) {
  Finding finding = Judge();
  finding.start_unix_ns = start_unix_ns;
  week_ = week_ ? WorseOf(*week_, finding, criterion_) : finding;
  ++periods_;
  counts_ = {};
  worst_.clear();
}

Finding Tally::EndWeek() {
  Finding finding = week_.value_or(Finding());
  if (periods_ < kNanosecondsPerWeek / PeriodNs(criterion_.rule.kind)) {
    Withhold(finding, Verdict::kPass, Only(Doubt::kCoverage));
  }
  if (!live_ && finding.valid > 0) Withhold(finding, Verdict::kPass, Only(Doubt::kNoCurrent));
  Withhold(finding, Verdict::kFail, criterion_.against_fail);
  Withhold(finding, Verdict::kPass, criterion_.against_pass);
  week_.reset();
  periods_ = 0;
  live_ = false;
  return finding;
}

}  // namespace evenphase
