#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <vector>

#include "services/sequence/report/report.h"

namespace evenphase {

// Judges a stream's intervals as they come. Its memory does not grow with them, but for the
// findings of each week.
class ReportBuilder {
 public:
  explicit ReportBuilder(ReportSettings settings);

  // Each kind must come in the order of time. The kinds may be mixed or follow each other. Without
  // `from_unix_ns`, the period starts at the 10-minute tick before the first interval of all.
  // Throws InputError if the period grows beyond ten years.
  void Add(const Interval& interval);
  void Add(const Event& event);

  // Whether the report has a use for this kind, once it has had the 10-minute intervals.
  bool Needs(IntervalKind kind) const;

  Report Finish() &&;

 private:
  // What is under way for one kind of interval.
  struct Lane {
    std::vector<std::size_t> criteria;
    std::optional<std::int64_t> last_start_ns;
    std::optional<std::int64_t> period;  // Counted from 0.
    Coverage coverage;
  };

  void Start(const Interval& first);
  bool IsShort() const;
  void Observe(const Interval& interval);
  void EndPeriod(Lane& lane, std::optional<std::int64_t> next);
  void JudgeWeeks();
  void AddNotes();

  Report report_;
  bool started_ = false;
  std::vector<Tally> tallies_;
  std::array<Lane, kIntervalKindNames.size()> lanes_;
  std::vector<Plot> detail_plots_;  // Dropped once the period is too long for them.
  std::int64_t repeated_ = 0;
  std::optional<double> other_nominal_volts_;
};

}  // namespace evenphase
