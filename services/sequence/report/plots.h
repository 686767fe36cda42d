#pragma once

#include <cstdint>
#include <vector>

#include "services/sequence/report/criteria.h"

namespace evenphase {

// One interval, or several that lie too close together to be drawn apart.
struct TracePoint {
  std::int64_t start_unix_ns = 0;
  std::int64_t end_unix_ns = 0;
  // The mean of their values, and the extremes of them all.
  Statistic statistic;
  int intervals = 1;
  bool disturbed = false;
  bool complete = true;
};

// Values over time, in fixed memory: whenever it fills, neighbours are merged.
class Trace {
 public:
  // In the order of time.
  void Add(const Interval& interval, const Statistic& statistic);
  const std::vector<TracePoint>& points() const { return points_; }

 private:
  void Put(const TracePoint& point);

  std::vector<TracePoint> points_;
  std::int64_t step_ns_ = 0;
};

// One subject over time.
struct Plot {
  Measure measure;
  IntervalKind kind = IntervalKind::kTenMinutes;
  std::vector<Trace> traces;  // One for each phase, or one in all.

  void Add(const Interval& interval, const Basis& basis);
  bool IsEmpty() const;
};

// The plots of a report. Those in `detail` are all of three-second values.
std::vector<Plot> PlotsOf(Standard standard, bool detail);

}  // namespace evenphase
