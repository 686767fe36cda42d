#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <vector>

#include "services/sequence/report/report.h"

// One week of a 230 V supply, and the verdicts worked out by hand for it. The unit tests turn it
// into intervals, and tests/bench/report_week.cc into samples.
namespace evenphase {

inline constexpr std::int64_t kWeekStartNs = 1'772'409'600 * kNanosecondsPerSecond;  // 2026-03-02
inline constexpr double kDaySeconds = 86'400;
inline constexpr double kWeekVolts = 230;
inline constexpr double kWeekAmperes = 80;
inline constexpr double kSeventhPct = 2;
inline constexpr double kSeventhAmperes = 3;

// Harmonic voltages are in percent of their own phase's fundamental.
struct SupplyState {
  double frequency_hz = 50;
  // Of the positive sequence, as a share of kWeekVolts.
  double level = 1;
  // In phase with the positive sequence on phase a.
  double u2_pct = 0.5;
  // What an event leaves of each voltage.
  PhaseValues event_factor = {1, 1, 1};
  bool disturbed = false;
  double pst = 0;
  PhaseValues fifth_pct = {3, 3, 3};
  PhaseValues fifth_amperes = {4, 4, 4};

  // The RMS phasor of a phase's fundamental.
  Complex Fundamental(std::size_t phase) const;
};

// `seconds` count from kWeekStartNs.
SupplyState SupplyAt(double seconds);
// The same without any of the week's troubles.
SupplyState PerfectSupplyAt(double seconds);

// With 230 V, a demand current of 100 A and Isc/IL = 35.
ReportSettings WeekSettings(Standard standard);

// The week's intervals of one kind between two times, from closed forms. `take` may change each.
void ForEachInterval(SupplyState (*supply)(double), IntervalKind kind, double from_seconds,
                     double to_seconds, const std::function<void(Interval&)>& take);
std::vector<Event> WeekEvents();

// How a report of the whole week differs from what was worked out by hand: a line for each.
std::vector<std::string> DifferencesFromHand(const Report& report);

}  // namespace evenphase
