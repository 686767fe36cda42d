#pragma once

#include <array>
#include <optional>
#include <span>

#include "common/history/event.h"

namespace evenphase {

// The fundamentals of one cycle. Three are absent together if a sample of one is missing.
struct CyclePhasors {
  std::optional<PhasePhasors> volts;
  std::optional<PhasePhasors> amperes;
};

// Least squares on about one cycle of samples. The first lies `offset` samples after the instant
// that angles count from.
CyclePhasors FitCycle(std::span<const Sample> samples, double offset, double period);

// Tells the kind of fault from the sequence components: those of the currents' change where a fault
// current flows, and otherwise those of the voltages.
Diagnosis DiagnoseChange(const CyclePhasors& before, const CyclePhasors& during,
                         const StreamFormat& format);

// The conductors that have opened since `before`, on a supply that is otherwise as it was. The two
// cycles may lie so far apart that their angles have drifted.
PhaseFlags OpenedSince(const CyclePhasors& before, const CyclePhasors& now,
                       const StreamFormat& format);

}  // namespace evenphase
