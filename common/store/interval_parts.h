#pragma once

#include <vector>

#include "common/history/interval.h"

// Two files, or two runs of a service, may each measure a part of one interval. A store keeps each
// part as it came, so that writing it again doubles nothing, and joins them when they are read.
namespace evenphase {

// Of parts that overlap, or whose nominal values differ, only the one that covers more counts.
// What is joined is incomplete, and has no flicker. There must be at least one part.
Interval JoinParts(std::vector<Interval> parts);

// Parts that meet on a tick lose nothing. If all twelve values are complete, then so are their two
// hours, and Pst adds up to Plt.
void CompleteFromTenMinutes(Interval& two_hours, const std::vector<Interval>& ten_minutes);

}  // namespace evenphase
