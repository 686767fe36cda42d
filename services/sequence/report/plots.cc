#include "services/sequence/report/plots.h"

#include <algorithm>

#include "common/signal/samples.h"

namespace evenphase {

void Trace::Add(const Interval& interval, const Statistic& statistic) {
  // A week of 10-minute values fits.
  constexpr std::size_t kMostPoints = 1024;
  if (points_.empty()) {
    points_.reserve(kMostPoints + 1);
    // Half a length keeps two three-second intervals of a fast mains apart.
    step_ns_ = NominalLengthNs(interval.kind) / 2;
  }
  Put({interval.start_unix_ns, interval.end_unix_ns, statistic, 1, interval.disturbed,
       interval.complete});
  while (points_.size() > kMostPoints) {
    step_ns_ *= 2;
    const std::vector<TracePoint> fine = points_;
    points_.clear();
    for (const TracePoint& point : fine) Put(point);
  }
}

void Trace::Put(const TracePoint& point) {
  if (points_.empty() || TickAtOrBefore(point.start_unix_ns, step_ns_) !=
                             TickAtOrBefore(points_.back().start_unix_ns, step_ns_)) {
    points_.push_back(point);
    return;
  }
  TracePoint& last = points_.back();
  Statistic& merged = last.statistic;
  last.end_unix_ns = point.end_unix_ns;
  last.intervals += point.intervals;
  merged.value += (point.statistic.value - merged.value) * point.intervals / last.intervals;
  merged.lowest = std::min(merged.lowest, point.statistic.lowest);
  merged.highest = std::max(merged.highest, point.statistic.highest);
  last.disturbed = last.disturbed || point.disturbed;
  last.complete = last.complete && point.complete;
}

void Plot::Add(const Interval& interval, const Basis& basis) {
  if (interval.kind != kind) return;
  for (Measure one = measure; one.phase < traces.size(); ++one.phase) {
    if (const auto statistic = Read(interval, one, basis).statistic) {
      traces[one.phase].Add(interval, *statistic);
    }
  }
}

bool Plot::IsEmpty() const {
  return std::ranges::all_of(traces, [](const Trace& trace) { return trace.points().empty(); });
}

std::vector<Plot> PlotsOf(Standard standard, bool detail) {
  using enum Subject;
  std::vector<Plot> plots;
  const auto add = [&](Subject subject, IntervalKind kind = IntervalKind::kTenMinutes) {
    const Measure measure = {.subject = subject, .order = LastOrderOfThd(standard)};
    const bool flicker = subject == kFlicker || subject == kShortTermFlicker;
    plots.push_back({measure, detail && !flicker ? IntervalKind::kThreeSeconds : kind,
                     std::vector<Trace>(measure.HasPhases() ? kPhases : 1)});
  };
  add(kVoltage);
  add(kVoltageThd);
  if (standard == Standard::kIeee519) {
    add(kCurrent);
    add(kCurrentTdd);
  } else {
    add(kUnbalance);
    add(kFrequency, IntervalKind::kTenSeconds);
    add(kFlicker, IntervalKind::kTwoHours);
    add(kShortTermFlicker);
  }
  return plots;
}

}  // namespace evenphase
