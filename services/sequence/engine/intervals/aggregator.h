#pragma once

#include <array>
#include <deque>
#include <functional>
#include <optional>

#include "services/sequence/engine/flicker/flicker_severity.h"
#include "services/sequence/engine/intervals/cycle_counter.h"
#include "services/sequence/engine/intervals/interval_sum.h"
#include "services/sequence/engine/measurement.h"

namespace evenphase {

class Archive;

// Builds the intervals of IEC 61000-4-30 from windows that keep to the clock. An interval is given
// out as soon as it is full, and otherwise when something arrives that does not belong in it.
class Aggregator {
 public:
  using Sink = std::function<void(Interval)>;
  using Pinst = std::array<std::optional<double>, kPhases>;

  Aggregator(const QualitySettings& settings, Sink sink);

  // Opens the window's intervals. Its flicker follows, and then EndWindow.
  void AddWindow(const Measurement& measurement);
  void AddFlicker(const Pinst& pinst, bool of_lines);
  void EndWindow();
  // The end of the open 10-minute interval, if there is one.
  std::optional<std::int64_t> OpenUntil() const;
  // The run's samples end at this time. `disturbed` is about those after its last window.
  void EndRun(std::int64_t unix_ns, bool disturbed);

  void AddCycles(const RunClock& clock, const CycleCount& count, bool disturbed);

  // Gives out all that is open.
  void Finish();
  bool has_open_interval() const { return ten_seconds_ || ten_minutes_ || two_hours_; }

  void Transfer(Archive& archive);

 private:
  struct Flicker {
    PstClassifier classifier;
    std::int64_t present_less_absent = 0;  // Of the values of Pinst.
  };
  struct Frequency {
    IntervalSum sum;
    double cycles = 0;
    double seconds = 0;
  };

  void AddToThreeSeconds(const Interval& values, const Remarks& remarks, bool on_tick);
  void EndThreeSeconds();
  void EndTenSeconds();
  void EndTenMinutes();
  void EndTwoHours();

  QualitySettings settings_;
  Sink sink_;
  // After a tick there are two for a while: the one under way is completed.
  std::deque<IntervalSum> three_seconds_;
  std::optional<Frequency> ten_seconds_;
  std::optional<IntervalSum> ten_minutes_;
  std::array<Flicker, 2 * kPhases> flicker_;  // Of the phases, then of the lines.
  bool ten_minutes_full_ = false;
  std::optional<IntervalSum> two_hours_;
};

}  // namespace evenphase
