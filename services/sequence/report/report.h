#pragma once

#include <array>
#include <cstdint>
#include <map>
#include <optional>
#include <ostream>
#include <string>
#include <vector>

#include "common/history/quality_settings.h"
#include "services/sequence/report/event_summary.h"
#include "services/sequence/report/plots.h"
#include "services/sequence/report/tally.h"

namespace evenphase {

struct ReportSettings {
  // A nominal voltage here is the declared one. Without it the data's own is used, with doubt.
  Supply supply;
  LimitChanges limit_changes;
  std::optional<double> demand_amperes;
  // What the meter was set to, where that is known.
  std::optional<QualitySettings> meter;
  // Only intervals that lie within are judged, and the first week starts at `from_unix_ns`.
  std::optional<std::int64_t> from_unix_ns;
  std::optional<std::int64_t> to_unix_ns;

  // These are only shown.
  std::string title;
  std::string source;
  std::string limits_source;
  std::string program;
};

struct Week {
  std::int64_t start_unix_ns = 0;
  std::int64_t end_unix_ns = 0;  // Sooner than seven days if the period ends first.
  Verdict verdict = Verdict::kNotEnoughData;
  // False for a rest after whole weeks that is too short to pass, and does not fail.
  bool counts = true;
  // One for each criterion, or none in a week without data.
  std::vector<Finding> findings;
};

// Of one kind of interval, over the whole period.
struct Coverage {
  IntervalKind kind = IntervalKind::kTenMinutes;
  std::int64_t valid = 0;
  std::int64_t disturbed = 0;  // Complete, but touched by a dip, a swell or an interruption.
  std::int64_t incomplete = 0;
  double measured_seconds = 0;
};

struct Report {
  ReportSettings settings;
  Supply supply;  // With the nominal voltage that was used.
  Basis basis;
  std::vector<Limit> changed_limits;
  CoverageRule coverage_rule;
  std::vector<Criterion> criteria;

  std::int64_t from_unix_ns = 0;
  std::int64_t to_unix_ns = 0;
  std::vector<Week> weeks;  // At least one.
  // Over the weeks that count, with one finding for each criterion.
  Verdict verdict = Verdict::kNotEnoughData;
  std::vector<Finding> findings;

  // The 10-minute intervals first, and then the other kinds that a rule needs.
  std::vector<Coverage> coverage;
  Trace presence;  // Of the 10-minute intervals.
  std::vector<Plot> plots;
  EventSummary events;
  // The meter's remarks, with the number of 10-minute intervals that carry each.
  std::map<std::string, int> remarks;
  std::vector<std::string> notes;
};

// The worst harmonic order of one rule and phase, or a criterion that has no orders.
struct SummaryRow {
  std::size_t criterion = 0;
  // The verdict is that of all the orders.
  Finding finding;
  std::vector<int> failed_orders;
};

std::vector<SummaryRow> Summarize(const Report& report);
// `findings` are the report's own, or those of one of its weeks.
std::map<Subject, Verdict> VerdictsBySubject(const Report& report,
                                             const std::vector<Finding>& findings);

// One page that needs no script and fetches nothing.
void WriteHtml(const Report& report, std::ostream& out);
void WriteJson(const Report& report, std::ostream& out);

}  // namespace evenphase
