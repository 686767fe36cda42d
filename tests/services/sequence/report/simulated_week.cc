#include "tests/services/sequence/report/simulated_week.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace evenphase {
namespace {

enum Day { kMonday, kTuesday, kWednesday, kThursday, kFriday, kSaturday, kSunday };

struct Span {
  double start = 0;
  double seconds = 0;

  constexpr Span(Day day, int hour, int minute, int second, double length)
      : start(kDaySeconds * static_cast<int>(day) + 3600 * hour + 60 * minute + second),
        seconds(length) {}
  bool Holds(double time) const { return time >= start && time < start + seconds; }
};

// The supply swings by 2 % over each day, highest at 06:00. It has 0.5 % of unbalance, 3 % of the
// fifth and 2 % of the seventh. The load takes 80 A, with 4 A of the fifth and 3 A of the seventh.
constexpr Span kDip(kMonday, 9, 5, 3, 0.3);                  // Phase a falls to 60 %.
constexpr Span kLow(kMonday, 19, 5, 3, 10 * 3600);           // All stay at 88 %.
constexpr Span kSwell(kWednesday, 3, 5, 3, 1);               // All rise by 15 %.
constexpr Span kUnbalanced(kWednesday, 14, 0, 0, 47 * 600);  // u2 is 2.5 %.
constexpr Span kDistorted(kThursday, 14, 0, 0, 48 * 600);    // vb has 7 % of the fifth.
constexpr Span kRectifier(kFriday, 2, 0, 0, 1200);           // ic has 15 A of the fifth.
constexpr Span kFlickering(kFriday, 8, 0, 0, 8 * 3600);      // Pst is 1.5.
constexpr Span kFast(kSaturday, 3, 0, 0, 2400);              // 50.6 Hz.
constexpr Span kInterruption(kSunday, 11, 5, 3, 30);         // No voltage and no current.

// The working.
//
// Flags. The dip, the swell and the interruption each flag one 10-minute and one 2-hour interval.
// The low voltage flags the 61 from 19:00 to 05:10, and the six from 18:00 to 06:00. That leaves
// 1008 - 64 = 944, of which 5 % are 47.2, so 47 may lie outside and the 48th worst is the value.
// Of 84 - 9 = 75 values of Plt, 3 may lie outside. Monday and Tuesday each keep 79 % unflagged.
//
// Frequency. 240 values are at 50.6 Hz. Some 60,480 - 3,607 are valid, and 0.5 % of them are 284.
// So the value is 50 Hz, and the worst of all is 50.6 Hz, under 52. Both pass.
//
// Voltage. The unbalance makes phase a 1.005 times the level, and b and c
// sqrt(1 - 0.005 + 0.005^2) = 0.99751 times. Harmonics add sqrt(1 + 0.03^2 + 0.02^2) = 1.00065.
// The 59 intervals that lie wholly at 88 % are a lasting deviation, so 1003 count and 50 may lie
// outside. 59 do: fail, at 88.50 % on a and 87.84 % on b and c. That is still above 85 %, and
// the highest value is 102.58 %, so every value keeps to +10/-15 %.
//
// Flicker. Four values of Plt are 1.5, one more than may be: fail.
//
// Unbalance. 47 values are outside, just as many as may be: pass, at 0.5 %.
//
// Harmonics. 48 values of the fifth of vb are 7 %, one more than may exceed EN 50160's 6 % or
// IEEE 519's 5 %: fail. (Of 1008 values 50 might, so this shows that flagged ones are left out.)
// They are a third of Thursday, so its 99th percentile is 7 % too, under 1.5 x 5 %: pass.
// THD is sqrt(7^2 + 2^2) = 7.28 % on b and sqrt(3^2 + 2^2) = 3.61 % elsewhere, under 8 %: pass.
//
// Currents. Isc/IL = 35 allows 7 % of the fifth and 8 % of TDD, which is sqrt(4^2 + 3^2) = 5 %.
// The rectifier's 2 intervals are within the 9 that even 99 % of a week sets aside. But its 400
// three-second values exceed Friday's 288, and 15 % is over 2 x 7 %: fail. Its TDD of
// sqrt(15^2 + 3^2) = 15.30 % is under 2 x 8 %: pass.
struct Worked {
  Subject subject;
  std::string_view rule;
  std::string_view phases;
  int order;
  Verdict verdict;
  double value;
  double margin;
  double tolerance;
  int outside;
  int valid;  // Or 0, where the sampling of an event decides it.
};

std::vector<Worked> WorkedOut(Standard standard) {
  using enum Subject;
  using enum Verdict;
  if (standard == Standard::kEn50160) {
    return {{kFrequency, "week", "a", 0, kPass, 50, 0.5, 0.01, 240, 0},
            {kFrequency, "always", "a", 0, kPass, 50.6, 1.4, 0.001, 0, 0},
            {kVoltage, "week", "a", 0, kFail, 88.50, -1.50, 0.01, 59, 1003},
            {kVoltage, "week", "bc", 0, kFail, 87.84, -2.16, 0.01, 59, 1003},
            {kVoltage, "always", "a", 0, kPass, 88.50, 3.50, 0.01, 0, 1003},
            {kVoltage, "always", "bc", 0, kPass, 87.84, 2.84, 0.01, 0, 1003},
            {kFlicker, "week", "abc", 0, kFail, 1.5, -0.5, 0.03, 4, 75},
            {kUnbalance, "week", "a", 0, kPass, 0.5, 1.5, 0.015, 47, 944},
            {kVoltageThd, "week", "ac", 40, kPass, 3.61, 4.39, 0.01, 0, 944},
            {kVoltageThd, "week", "b", 40, kPass, 7.28, 0.72, 0.01, 0, 944},
            {kVoltageHarmonic, "week", "ac", 5, kPass, 3, 3, 0.01, 0, 944},
            {kVoltageHarmonic, "week", "b", 5, kFail, 7, -1, 0.01, 48, 944},
            {kVoltageHarmonic, "week", "abc", 7, kPass, 2, 3, 0.01, 0, 944}};
  }
  return {{kVoltageThd, "week", "b", 50, kPass, 7.28, 0.72, 0.01, 0, 944},
          {kVoltageThd, "day", "b", 50, kPass, 7.28, 4.72, 0.01, 0, 0},
          {kVoltageHarmonic, "week", "ac", 5, kPass, 3, 2, 0.01, 0, 944},
          {kVoltageHarmonic, "week", "b", 5, kFail, 7, -2, 0.01, 48, 944},
          {kVoltageHarmonic, "day", "b", 5, kPass, 7, 0.5, 0.01, 0, 0},
          {kCurrentTdd, "week", "c", 50, kPass, 5, 3, 0.02, 2, 944},
          {kCurrentTdd, "week_peak", "c", 50, kPass, 5, 7, 0.02, 2, 944},
          {kCurrentTdd, "day", "c", 50, kPass, 15.30, 0.70, 0.01, 0, 0},
          {kCurrentHarmonic, "week", "ab", 5, kPass, 4, 3, 0.01, 0, 944},
          {kCurrentHarmonic, "week_peak", "c", 5, kPass, 4, 6.5, 0.02, 2, 944},
          {kCurrentHarmonic, "day", "ab", 5, kPass, 4, 10, 0.01, 0, 0},
          {kCurrentHarmonic, "day", "c", 5, kFail, 15, -1, 0.01, 400, 0}};
}

bool Agrees(const Finding& finding, const Worked& worked) {
  // A three-second interval may straddle each end of a trouble.
  const int slack = worked.rule == "day" && worked.outside > 0 ? 2 : 0;
  return finding.verdict == worked.verdict && finding.value &&
         std::abs(*finding.value - worked.value) <= worked.tolerance &&
         std::abs(*finding.margin - worked.margin) <= worked.tolerance &&
         std::abs(finding.outside - worked.outside) <= slack &&
         (worked.valid == 0 || finding.valid == worked.valid);
}

double TrueRms(const SupplyState& state, std::size_t phase) {
  return std::abs(state.Fundamental(phase)) *
         std::hypot(1, state.fifth_pct[phase] / 100, kSeventhPct / 100);
}

Statistic Steady(double value) { return {value, value, value}; }

void FillSpectrum(SpectrumStatistics& spectrum, double first, double fifth, double seventh) {
  spectrum.harmonics.assign(kHighestLimitedOrder, {});
  spectrum.harmonics[0] = Steady(first);
  spectrum.harmonics[4] = Steady(fifth);
  spectrum.harmonics[6] = Steady(seventh);
}

// An interval has the values of its middle. Its voltage is that of its two halves, and its extremes
// take in the events.
void Fill(Interval& interval, SupplyState (*supply)(double), double start, double seconds) {
  const SupplyState state = supply(start + seconds / 2);
  std::vector<SupplyState> states = {supply(start + seconds / 4), supply(start + 0.75 * seconds)};
  for (const Span& event : {kDip, kLow, kSwell, kInterruption}) {
    if (event.start < start + seconds && event.start + event.seconds > start) {
      states.push_back(supply(std::max(start, event.start)));
    }
  }
  interval.complete = true;
  interval.covered_seconds = seconds;
  interval.disturbed = std::ranges::any_of(states, &SupplyState::disturbed);
  interval[Quantity::kFrequency] = Steady(state.frequency_hz);
  if (interval.kind == IntervalKind::kTenSeconds) return;
  interval[Quantity::kU2] = Steady(state.u2_pct);
  for (std::size_t p = 0; p < kPhases; ++p) {
    Statistic volts =
        Steady(std::hypot(TrueRms(states[0], p), TrueRms(states[1], p)) / std::sqrt(2.0));
    for (const SupplyState& other : states) {
      volts.lowest = std::min(volts.lowest, TrueRms(other, p));
      volts.highest = std::max(volts.highest, TrueRms(other, p));
    }
    interval[OfPhase(Quantity::kVa, p)] = volts;
    interval[OfPhase(Quantity::kIa, p)] =
        Steady(std::hypot(kWeekAmperes, state.fifth_amperes[p], kSeventhAmperes));
    if (interval.kind != IntervalKind::kThreeSeconds) {
      const bool plt = interval.kind == IntervalKind::kTwoHours;
      interval[OfPhase(plt ? Quantity::kVaPlt : Quantity::kVaPst, p)] = Steady(state.pst);
    }
    const double first = std::abs(state.Fundamental(p));
    FillSpectrum(interval.spectra[kFirstVoltage + p], first, first * state.fifth_pct[p] / 100,
                 first * kSeventhPct / 100);
    FillSpectrum(interval.spectra[kFirstCurrent + p], kWeekAmperes, state.fifth_amperes[p],
                 kSeventhAmperes);
  }
}

std::int64_t UnixNs(double seconds) { return kWeekStartNs + std::llround(1e9 * seconds); }

}  // namespace

Complex SupplyState::Fundamental(std::size_t phase) const {
  const Complex turn = std::polar(1.0, -2 * kPi * static_cast<double>(phase) / 3);
  return kWeekVolts * level * event_factor[phase] * (turn + u2_pct / 100 * std::conj(turn));
}

SupplyState PerfectSupplyAt(double seconds) {
  return {.level = 1 + 0.02 * std::sin(2 * kPi * seconds / kDaySeconds)};
}

SupplyState SupplyAt(double seconds) {
  SupplyState state = PerfectSupplyAt(seconds);
  if (kDip.Holds(seconds)) state.event_factor[0] = 0.6;
  if (kLow.Holds(seconds)) state.level = 0.88;
  if (kSwell.Holds(seconds)) state.event_factor.fill(1.15);
  if (kUnbalanced.Holds(seconds)) state.u2_pct = 2.5;
  if (kDistorted.Holds(seconds)) state.fifth_pct[1] = 7;
  if (kRectifier.Holds(seconds)) state.fifth_amperes[2] = 15;
  if (kFlickering.Holds(seconds)) state.pst = 1.5;
  if (kFast.Holds(seconds)) state.frequency_hz = 50.6;
  if (kInterruption.Holds(seconds)) state.event_factor.fill(0);
  state.disturbed = state.event_factor[0] != 1 || kLow.Holds(seconds);
  return state;
}

ReportSettings WeekSettings(Standard standard) {
  return {.supply = {.standard = standard, .nominal_volts = kWeekVolts, .short_circuit_ratio = 35},
          .demand_amperes = 100,
          .meter = QualitySettings(),
          .source = "a simulated week"};
}

void ForEachInterval(SupplyState (*supply)(double), IntervalKind kind, double from_seconds,
                     double to_seconds, const std::function<void(Interval&)>& take) {
  const std::int64_t length_ns = NominalLengthNs(kind);
  Interval interval = {.kind = kind, .nominal_frequency_hz = 50, .nominal_volts = kWeekVolts};
  for (std::int64_t start_ns = TickAtOrBefore(UnixNs(from_seconds), length_ns);
       start_ns < UnixNs(to_seconds); start_ns += length_ns) {
    interval.start_unix_ns = start_ns;
    interval.end_unix_ns = start_ns + length_ns;
    Fill(interval, supply, static_cast<double>(start_ns - kWeekStartNs) / 1e9,
         static_cast<double>(length_ns) / 1e9);
    interval.complete =
        start_ns >= UnixNs(from_seconds) && interval.end_unix_ns <= UnixNs(to_seconds);
    take(interval);
  }
}

std::vector<Event> WeekEvents() {
  const auto event = [](EventKind kind, const Span& span, std::size_t phase, PhaseFlags crossed) {
    return Event{.kind = kind,
                 .start_unix_ns = UnixNs(span.start),
                 .duration_seconds = span.seconds,
                 .reference_volts = kWeekVolts,
                 .extreme_volts = TrueRms(SupplyAt(span.start), phase),
                 .crossed = crossed};
  };
  constexpr PhaseFlags kAll = {true, true, true};
  std::vector events = {event(EventKind::kDip, kDip, 0, {true, false, false}),
                        event(EventKind::kDip, kLow, 1, kAll),
                        event(EventKind::kSwell, kSwell, 0, kAll),
                        event(EventKind::kInterruption, kInterruption, 0, kAll),
                        event(EventKind::kDip, kInterruption, 0, kAll)};
  events.back().holds_interruption = true;
  return events;
}

std::vector<std::string> DifferencesFromHand(const Report& report) {
  std::vector<std::string> differences;
  const std::vector<Worked> all = WorkedOut(report.supply.standard);
  std::size_t unseen = 0;
  for (const Worked& worked : all) unseen += worked.phases.size();
  for (std::size_t c = 0; c < report.criteria.size(); ++c) {
    const Measure& measure = report.criteria[c].measure;
    const std::string_view rule = report.criteria[c].rule.name;
    const Finding& finding = report.findings[c];
    const auto worked = std::ranges::find_if(all, [&](const Worked& one) {
      return one.subject == measure.subject && one.rule == rule && one.order == measure.order &&
             one.phases.find(kPhaseNames[measure.phase]) != std::string_view::npos;
    });
    if (worked != all.end()) --unseen;
    // Whatever the working does not name passes.
    if (worked != all.end() ? Agrees(finding, *worked) : finding.verdict == Verdict::kPass)
      continue;
    differences.push_back(fmt::format(
        "{} {} order {} rule {}: {} at {:.4f}, {} of {} outside", InfoOf(measure.subject).name,
        ChannelName(measure, report.basis), measure.order, rule, NameOf(finding.verdict),
        finding.value.value_or(NAN), finding.outside, finding.valid));
  }
  if (unseen > 0) differences.push_back(fmt::format("{} worked checks are missing", unseen));
  if (report.verdict != Verdict::kFail) differences.emplace_back("the week does not fail");

  // The dip leaves 61 % for 0.3 s, and the low voltage 88 % for hours. The swell is 117 % for 1 s.
  // All three, and the interruption, lie outside the ITIC curve.
  EventSummary expected;
  expected.dips.counts[2][1] = expected.dips.counts[0][5] = 1;
  expected.swells.counts[1][1] = expected.interruptions.counts[0][0] = 1;
  const EventSummary& events = report.events;
  if (events.dips.counts != expected.dips.counts ||
      events.swells.counts != expected.swells.counts ||
      events.interruptions.counts != expected.interruptions.counts ||
      events.itic_counts != std::array{0, 3, 1}) {
    differences.emplace_back("the tables of events differ");
  }
  return differences;
}

}  // namespace evenphase
