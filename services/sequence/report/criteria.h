#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "common/history/utc.h"
#include "services/sequence/report/limits.h"
#include "services/sequence/report/measure.h"

namespace evenphase {

inline constexpr int kDaysPerWeek = 7;
inline constexpr std::int64_t kNanosecondsPerWeek = kDaysPerWeek * kNanosecondsPerDay;

// Which values must keep to a limit, and how many of them.
struct Rule {
  std::string_view name;  // "week", "always", "day" or "week_peak"
  IntervalKind kind = IntervalKind::kTenMinutes;
  double share_pct = 100;

  bool operator==(const Rule&) const = default;
};

// Three-second values are judged day by day, and all others week by week.
inline std::int64_t PeriodNs(IntervalKind kind) {
  return kind == IntervalKind::kThreeSeconds ? kNanosecondsPerDay : kNanosecondsPerWeek;
}

// One limit on one quantity of one phase.
struct Criterion {
  Measure measure;
  Rule rule;
  // At least one is there.
  std::optional<double> lower;
  std::optional<double> upper;
  // A value at the limit breaks it.
  bool strict = false;
  // The limit may also be read as a share of the nominal voltage. A verdict must hold both ways.
  bool also_of_nominal = false;
  // What is unknown about the limit itself, and so rules out a verdict.
  Doubts against_pass;
  Doubts against_fail;

  // The distance to the nearer limit, which is negative outside.
  double MarginOf(double value) const;
  bool IsBrokenBy(double value) const;
};

// In the order of a report: by subject, rule, phase and order.
std::vector<Criterion> CriteriaOf(const Supply& supply, const Limits& limits, const Basis& basis,
                                  bool nominal_declared);

}  // namespace evenphase
