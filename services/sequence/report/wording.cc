#include "services/sequence/report/wording.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "common/base/text.h"

namespace evenphase {
namespace {

constexpr auto kDoubtWords = std::to_array<DoubtWords>({
    {"coverage", "coverage", "Too little of the week, or of one of its days, has usable values."},
    {"flagged", "flagged", "Dips, swells or interruptions flag too much of the week or of a day."},
    {"missing_channel", "channel", "A channel that the quantity needs was not measured."},
    {"sample_rate", "sample rate",
     "The sample rate does not carry all the orders. A THD or TDD without them is too low."},
    {"clipped", "clipped", "A channel reached the end of its range, so its values are too low."},
    {"no_current", "no current",
     "The current stayed under 0.5 % of the demand current all week, as if its clamp were off."},
    {"nominal_voltage", "nominal voltage",
     "The limit depends on the nominal voltage, which was not declared. Give --nominal-voltage."},
    {"demand_current", "demand current",
     "The limit is a share of the maximum demand current. Give --demand-current."},
    {"short_circuit_ratio", "Isc/IL",
     "The limit depends on Isc/IL. Give --short-circuit-current or --isc-il."},
    {"borderline", "borderline",
     "The verdict turns on flagged voltages just outside the limit. A dip or a swell of under a "
     "minute may explain them, or they may have lasted: see the events."},
    {"rated_voltage", "rated voltage",
     "The verdict depends on whether the limit is a share of the fundamental or of the rated "
     "voltage."},
    {"suspect", "suspect",
     "The source marked values as questionable, substituted or made for a test."},
});
static_assert(kDoubtWords.size() == kDoubts);

// The titles of the subjects that have this verdict.
std::string SubjectsWith(const Report& report, Verdict verdict) {
  std::vector<std::string> titles;
  for (const auto& [subject, own] : VerdictsBySubject(report, report.findings)) {
    const std::string title(InfoOf(subject).title);
    if (own == verdict) titles.push_back(ToLower(title.substr(0, 1)) + title.substr(1));
  }
  return Join(titles, ", ");
}

}  // namespace

std::string DescribeSupply(const Supply& supply) {
  constexpr std::array<std::string_view, 3> kLevels = {"low", "medium", "high"};
  constexpr std::array<std::string_view, 4> kBuses = {"up to 1 kV", "above 1 and up to 69 kV",
                                                      "above 69 and up to 161 kV", "above 161 kV"};
  if (supply.standard == Standard::kEn50160) {
    return fmt::format("EN 50160:2010, {} voltage, {}",
                       kLevels[static_cast<std::size_t>(LevelOf(supply))],
                       supply.islanded ? "islanded" : "interconnected");
  }
  const std::optional<double>& ratio = supply.short_circuit_ratio;
  return fmt::format("IEEE 519-{}, bus {}, Isc/IL {}", supply.edition, kBuses[BusClassOf(supply)],
                     ratio ? fmt::format("= {:.6g}", *ratio) : "not known");
}

std::string_view DescribeKind(IntervalKind kind) {
  constexpr std::array<std::string_view, 4> kKinds = {"3-s", "10-s", "10-min", "2-h"};
  return kKinds[static_cast<std::size_t>(kind)];
}

std::string DescribeRule(const Rule& rule) {
  if (rule.share_pct == 100) return fmt::format("every {} value", DescribeKind(rule.kind));
  return fmt::format("{:g} % of a {}'s {} values", rule.share_pct,
                     PeriodNs(rule.kind) == kNanosecondsPerDay ? "day" : "week",
                     DescribeKind(rule.kind));
}

std::vector<DoubtWords> WordsOf(const Doubts& doubts) {
  std::vector<DoubtWords> words;
  for (std::size_t d = 0; d < kDoubts; ++d) {
    if (doubts[d]) words.push_back(kDoubtWords[d]);
  }
  return words;
}

Doubts DoubtsOf(const Report& report) {
  Doubts doubts;
  for (const Finding& finding : report.findings) doubts |= finding.doubts;
  return doubts;
}

bool IsDated(std::int64_t unix_ns) { return unix_ns < 0 || unix_ns >= 365 * kNanosecondsPerDay; }

std::string DescribeTime(std::int64_t unix_ns, int decimals) {
  const std::string utc = FormatUtc(unix_ns, std::max(decimals, 0));
  return fmt::format("{} {}",
                     IsDated(unix_ns) ? utc.substr(0, 10)
                                      : fmt::format("day {}", unix_ns / kNanosecondsPerDay + 1),
                     utc.substr(11, decimals < 0 ? 5 : utc.size() - 12));
}

std::string DescribeDuration(double seconds) {
  if (seconds < 0.9995) return fmt::format("{:.0f} ms", 1000 * seconds);
  if (seconds < 599.5) return fmt::format("{:.{}g} s", seconds, seconds < 100 ? 4 : 3);
  const std::int64_t minutes = std::llround(seconds / 60);
  std::vector<std::string> parts;
  for (const auto& [count, unit] :
       {std::pair{minutes / 1440, "d"}, {minutes / 60 % 24, "h"}, {minutes % 60, "min"}}) {
    if (count > 0) parts.push_back(fmt::format("{} {}", count, unit));
  }
  return Join(parts, " ");
}

std::string ExplainVerdict(const Report& report) {
  std::vector<std::string> sentences;
  const auto weeks = std::ranges::count_if(report.weeks, &Week::counts);
  if (report.verdict == Verdict::kPass) {
    sentences.push_back(weeks == 1 ? "The week keeps to every limit."
                                   : fmt::format("All {} weeks keep to every limit.", weeks));
  }
  if (report.verdict == Verdict::kFail) {
    sentences.push_back("Outside the limits: " + SubjectsWith(report, Verdict::kFail) + ".");
  }
  if (const std::string open = SubjectsWith(report, Verdict::kNotEnoughData); !open.empty()) {
    sentences.push_back("No verdict on: " + open + ".");
    const double seconds = report.coverage.front().measured_seconds;
    if (1e9 * seconds < report.coverage_rule.measured_pct / 100 * kNanosecondsPerWeek) {
      sentences.push_back("A pass takes a week, and the data cover " + DescribeDuration(seconds) +
                          ".");
    }
  }
  if (const Week& last = report.weeks.back(); !last.counts) {
    sentences.push_back(fmt::format(
        "The verdict ends at {}: the {} after that are no whole week, and fail no limit so far.",
        DescribeTime(last.start_unix_ns),
        DescribeDuration(1e-9 * static_cast<double>(last.end_unix_ns - last.start_unix_ns))));
  }
  if (const std::size_t changed = report.changed_limits.size(); changed > 0) {
    sentences.push_back(
        fmt::format("{} changed from the default.",
                    changed == 1 ? "One limit was" : fmt::format("{} limits were", changed)));
  }
  return Join(sentences, " ");
}

std::vector<std::string> DescribeMethod(const Report& report) {
  const Standard standard = report.supply.standard;
  std::vector<std::string> method;
  method.emplace_back(
      "Values are aggregated by the Class A methods of IEC 61000-4-30. This is not the report of a "
      "certified instrument, and the uncertainty of the transducers is not taken into account.");
  method.emplace_back(
      "Weeks and days count from the start of the period, and each phase is judged by itself. The "
      "value shown is the worst that remains once the share that may lie outside is set aside. The "
      "margin is its distance to the limit, and is negative outside.");
  method.push_back(fmt::format(
      "Intervals that are incomplete, or flagged by a dip, a swell or an interruption, are left "
      "out. A pass needs {:g} % of the week or day measured, and {:g} % measured and not flagged. "
      "With less, a quantity fails only if it would even with every missing value inside the "
      "limit.",
      report.coverage_rule.measured_pct, report.coverage_rule.valid_pct));
  method.push_back(fmt::format(
      "Harmonics are the subgroups of IEC 61000-4-7. THD is the root sum of squares of an "
      "interval's orders 2 to {} over its fundamental.",
      LastOrderOfThd(standard)));
  if (standard == Standard::kIeee519) {
    method.emplace_back(
        "TDD is that sum of the currents over the maximum demand current. A value at its limit "
        "breaks it. A daily rule must hold on each of the week's seven days. The limits hold at "
        "the "
        "point of common coupling, and no allowance is made for converters of many pulses.");
    method.emplace_back(
        "A verdict on the voltage is given only if it holds in % of the nominal voltage too.");
    return method;
  }
  method.emplace_back(
      "A flagged interval does count for the supply voltage if it holds no interruption, and lies "
      "beyond 10 % or the limit even without its worst minute: that is a lasting deviation, not a "
      "dip or a swell. One that is outside the limit only with that minute can keep a rule from "
      "passing, but cannot fail it.");
  if (!report.supply.islanded) {
    method.emplace_back(
        "EN 50160 sets the frequency's share for a year. Here each week must reach it, which is "
        "stricter: a year of weeks that pass passes, but one week that fails need not fail the "
        "year.");
  }
  method.emplace_back("Events are counted and not limited. Mains signalling is not assessed.");
  return method;
}

}  // namespace evenphase
