#include "services/sequence/report/report_builder.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <utility>

#include "common/base/error.h"
#include "common/base/text.h"

namespace evenphase {
namespace {

using enum IntervalKind;

void CheckLength(std::int64_t from_unix_ns, std::int64_t to_unix_ns) {
  constexpr std::int64_t kMostWeeks = 523;
  if (to_unix_ns / kNanosecondsPerWeek - from_unix_ns / kNanosecondsPerWeek <= kMostWeeks) return;
  throw InputError({.cause = fmt::format("the period from {} to {} is longer than ten years",
                                         FormatUtc(from_unix_ns), FormatUtc(to_unix_ns)),
                    .remedy = "choose a part with --from and --to"});
}

Verdict WorstVerdict(const std::vector<Finding>& findings) {
  return findings.empty() ? Verdict::kNotEnoughData
                          : std::ranges::max(findings, {}, &Finding::verdict).verdict;
}

}  // namespace

ReportBuilder::ReportBuilder(ReportSettings settings) { report_.settings = std::move(settings); }

void ReportBuilder::Start(const Interval& first) {
  const ReportSettings& settings = report_.settings;
  started_ = true;
  report_.from_unix_ns = settings.from_unix_ns.value_or(
      TickAtOrBefore(first.start_unix_ns, NominalLengthNs(kTenMinutes)));
  report_.to_unix_ns = settings.to_unix_ns.value_or(report_.from_unix_ns);
  CheckLength(report_.from_unix_ns, report_.to_unix_ns);

  Supply& supply = report_.supply = settings.supply;
  if (!supply.nominal_volts) supply.nominal_volts = first.nominal_volts;
  report_.basis = {.nominal_frequency_hz = first.nominal_frequency_hz,
                   .nominal_volts = supply.nominal_volts,
                   .line_to_line = first.line_to_line,
                   .demand_amperes = settings.demand_amperes,
                   .interruption_pct = settings.meter.value_or(QualitySettings()).interruption_pct};
  const Limits limits(supply, settings.limit_changes);
  for (const Limit& limit : limits.all()) {
    if (limit.IsChanged()) report_.changed_limits.push_back(limit);
  }
  report_.coverage_rule = {*limits("coverage", "measured_pct"), *limits("coverage", "valid_pct")};
  report_.criteria =
      CriteriaOf(supply, limits, report_.basis, settings.supply.nominal_volts.has_value());

  for (std::size_t k = 0; k < lanes_.size(); ++k) {
    lanes_[k].coverage.kind = static_cast<IntervalKind>(k);
  }
  for (const Criterion& criterion : report_.criteria) {
    lanes_[static_cast<std::size_t>(criterion.rule.kind)].criteria.push_back(tallies_.size());
    tallies_.emplace_back(criterion, report_.coverage_rule);
  }
  report_.plots = PlotsOf(supply.standard, false);
  detail_plots_ = PlotsOf(supply.standard, true);
}

// Ten-minute values would draw too coarse a picture of it.
bool ReportBuilder::IsShort() const {
  return report_.to_unix_ns - report_.from_unix_ns <= 2 * NominalLengthNs(kTwoHours);
}

bool ReportBuilder::Needs(IntervalKind kind) const {
  return !started_ || !lanes_[static_cast<std::size_t>(kind)].criteria.empty() ||
         (kind == kThreeSeconds && IsShort());
}

void ReportBuilder::Add(const Interval& interval) {
  const ReportSettings& settings = report_.settings;
  const std::int64_t start_ns = interval.start_unix_ns;
  if (start_ns < settings.from_unix_ns.value_or(start_ns) ||
      interval.end_unix_ns > settings.to_unix_ns.value_or(interval.end_unix_ns)) {
    return;
  }
  if (!started_) Start(interval);
  if (start_ns < report_.from_unix_ns) return;
  Lane& lane = lanes_[static_cast<std::size_t>(interval.kind)];
  // A change of format cuts an interval into incomplete parts, which share their start.
  if (lane.last_start_ns > start_ns || (lane.last_start_ns == start_ns && interval.complete)) {
    ++repeated_;
    return;
  }
  lane.last_start_ns = start_ns;
  // The samples may end long before an incomplete two hours do.
  const bool open = interval.kind == kTwoHours && !interval.complete;
  report_.to_unix_ns = std::max(report_.to_unix_ns, open ? start_ns + 1 : interval.end_unix_ns);
  CheckLength(report_.from_unix_ns, report_.to_unix_ns);

  const std::int64_t period = (start_ns - report_.from_unix_ns) / PeriodNs(interval.kind);
  if (lane.period != period) EndPeriod(lane, period);
  for (const std::size_t c : lane.criteria) tallies_[c].Add(interval, report_.basis);
  Coverage& coverage = lane.coverage;
  ++(!interval.complete   ? coverage.incomplete
     : interval.disturbed ? coverage.disturbed
                          : coverage.valid);
  coverage.measured_seconds += interval.covered_seconds;
  Observe(interval);
}

// What is shown of an interval, beside the verdicts.
void ReportBuilder::Observe(const Interval& interval) {
  if (!IsShort()) detail_plots_.clear();
  for (Plot& plot : detail_plots_) plot.Add(interval, report_.basis);
  for (Plot& plot : report_.plots) plot.Add(interval, report_.basis);
  if (interval.kind != kTenMinutes) return;
  report_.presence.Add(interval, {});
  for (const std::string_view remark : Split(interval.remarks, ' ')) {
    if (!remark.empty()) ++report_.remarks[std::string(remark)];
  }
  const std::optional<double>& used = report_.basis.nominal_volts;
  if (used && interval.nominal_volts && std::abs(*interval.nominal_volts / *used - 1) > 0.001) {
    other_nominal_volts_ = interval.nominal_volts;
  }
}

void ReportBuilder::Add(const Event& event) {
  const ReportSettings& settings = report_.settings;
  const std::int64_t start_ns = event.start_unix_ns;
  if (start_ns >= settings.from_unix_ns.value_or(start_ns) &&
      start_ns < settings.to_unix_ns.value_or(start_ns + 1)) {
    report_.events.Add(event);
  }
}

void ReportBuilder::EndPeriod(Lane& lane, std::optional<std::int64_t> next) {
  const std::optional<std::int64_t> period = std::exchange(lane.period, next);
  if (!period || lane.criteria.empty()) return;
  const std::int64_t period_ns = PeriodNs(lane.coverage.kind);
  for (const std::size_t c : lane.criteria) {
    tallies_[c].EndPeriod(report_.from_unix_ns + *period * period_ns);
  }
  const std::int64_t week = *period * period_ns / kNanosecondsPerWeek;
  if (next && *next * period_ns / kNanosecondsPerWeek == week) return;
  if (std::ssize(report_.weeks) <= week) report_.weeks.resize(week + 1);
  std::vector<Finding>& findings = report_.weeks[week].findings;
  findings.resize(tallies_.size());
  for (const std::size_t c : lane.criteria) findings[c] = tallies_[c].EndWeek();
}

void ReportBuilder::JudgeWeeks() {
  const std::int64_t length_ns = report_.to_unix_ns - report_.from_unix_ns;
  report_.weeks.resize(std::max<std::int64_t>(length_ns - 1, 0) / kNanosecondsPerWeek + 1);
  std::int64_t start_ns = report_.from_unix_ns;
  for (Week& week : report_.weeks) {
    const bool first = start_ns == report_.from_unix_ns;
    week.start_unix_ns = start_ns;
    start_ns += kNanosecondsPerWeek;
    week.end_unix_ns = std::min(start_ns, report_.to_unix_ns);
    week.verdict = WorstVerdict(week.findings);
    const bool rest = !first && week.end_unix_ns < start_ns;
    week.counts = !rest || week.verdict != Verdict::kNotEnoughData;
    if (!week.counts) continue;
    for (std::size_t c = 0; c < report_.criteria.size(); ++c) {
      const Finding finding = week.findings.empty() ? Finding() : week.findings[c];
      if (first) {
        report_.findings.push_back(finding);
      } else if (!rest || finding.verdict != Verdict::kNotEnoughData) {
        report_.findings[c] = WorseOf(report_.findings[c], finding, report_.criteria[c]);
      }
    }
  }
  report_.verdict = WorstVerdict(report_.findings);
}

void ReportBuilder::AddNotes() {
  constexpr double kHighestLineVoltsOfEn50160 = 151e3;
  const Basis& basis = report_.basis;
  std::vector<std::string>& notes = report_.notes;
  if (!basis.nominal_volts) {
    notes.emplace_back(
        "The data start without a nominal voltage, so dips and swells may be missing from the "
        "counts.");
  }
  if (other_nominal_volts_) {
    notes.push_back(fmt::format(
        "Events and flags were measured against a nominal voltage of {:g} V, not {:g} V.",
        *other_nominal_volts_, *basis.nominal_volts));
  }
  if (repeated_ > 0) {
    notes.push_back(fmt::format("The clock went back: {} intervals repeat a time and are left out.",
                                repeated_));
  }
  const bool ieee = report_.supply.standard == Standard::kIeee519;
  const VoltageLevel level = LevelOf(report_.supply);
  if (basis.line_to_line && (ieee || level == VoltageLevel::kLow)) {
    notes.emplace_back(
        "The line voltages are judged. Harmonics that all three phases share, as the third often "
        "is, cancel in them. Where there is a neutral, measure against it.");
  }
  if (ieee) {
    if (basis.demand_amperes && !report_.supply.short_circuit_ratio) {
      notes.emplace_back(
          "Isc/IL is not known, so the currents are held to the strictest limits, "
          "which they can pass but not fail.");
    }
    return;
  }
  if (basis.nominal_frequency_hz != 50) {
    notes.push_back(fmt::format("EN 50160 is for 50 Hz. Its percentages are applied to {:g} Hz.",
                                basis.nominal_frequency_hz));
  }
  if (level != VoltageLevel::kLow && !basis.line_to_line) {
    notes.emplace_back(
        "Above 1 kV, EN 50160 judges the line voltages, but these values are phase "
        "to earth. Measure with --line-to-line.");
  }
  if (level == VoltageLevel::kHigh) {
    notes.emplace_back(
        "At high voltage EN 50160 limits neither the voltage nor THD, and its "
        "harmonic values are indicative. Those used here were not checked against "
        "its text.");
  }
  if (std::numbers::sqrt3 * basis.nominal_volts.value_or(0) > kHighestLineVoltsOfEn50160) {
    notes.emplace_back("EN 50160:2010 ends at 150 kV, and this supply lies above.");
  }
}

Report ReportBuilder::Finish() && {
  if (!started_) {
    const ReportSettings& settings = report_.settings;
    Start({.start_unix_ns = settings.to_unix_ns.value_or(0), .nominal_frequency_hz = 50});
  }
  for (Lane& lane : lanes_) {
    EndPeriod(lane, std::nullopt);
    if (lane.criteria.empty()) continue;
    const bool leads = lane.coverage.kind == kTenMinutes;
    report_.coverage.insert(leads ? report_.coverage.begin() : report_.coverage.end(),
                            lane.coverage);
  }
  JudgeWeeks();
  AddNotes();
  for (std::size_t p = 0; IsShort() && p < detail_plots_.size(); ++p) {
    if (!detail_plots_[p].IsEmpty()) report_.plots[p] = std::move(detail_plots_[p]);
  }
  std::ranges::sort(report_.events.listed, {}, &ListedEvent::start_unix_ns);
  return std::move(report_);
}

}  // namespace evenphase
