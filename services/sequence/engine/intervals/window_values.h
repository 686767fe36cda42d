#pragma once

#include "common/history/interval.h"
#include "services/sequence/engine/measurement.h"

namespace evenphase {

// A window as the shortest of intervals. What it covers, and its energy, end where the next window
// starts, so that a tick of the clock counts nothing twice.
Interval ValuesOf(const Measurement& measurement, bool line_to_line);

}  // namespace evenphase
