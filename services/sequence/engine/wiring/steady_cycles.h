#pragma once

#include <optional>

#include "services/sequence/engine/measurement.h"

namespace evenphase {

// The fundamentals of cycles in which nothing happens. Those of an idle input are zero.
struct SteadyCycles {
  int cycles = 0;
  PhasePhasors volts = {};
  // Absent if the currents change while the voltages stand still.
  std::optional<PhasePhasors> amperes;
};

// The whole window if it is steady. Otherwise, with `or_leading`, the cycles before the first
// change, which are all that a fault record may have of normal service.
std::optional<SteadyCycles> FindSteadyCycles(const Window& window, bool or_leading);

}  // namespace evenphase
