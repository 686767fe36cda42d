#pragma once

#include <optional>

#include "services/compensation/engine/assessment.h"

namespace evenphase {

// The susceptances of a delta of reactances, between a-b, b-c and c-a. A capacitor's is positive.
using DeltaSiemens = PhaseValues;

// Those that cancel the load's negative sequence, and the reactive part of its positive sequence,
// at these voltages. Absent when the line voltages span no triangle.
std::optional<DeltaSiemens> SteinmetzSusceptances(const PhasePhasors& volts,
                                                  const PhasePhasors& load_amperes);

// What ideal capacitors and inductors leave, with the harmonic currents that the voltage drives
// through them. The voltage stays as it is, so a resonance with the supply is not seen. The window
// must have no missing sample.
Assessment AssessSteinmetz(const DeltaSiemens& siemens, const Waveforms& waveforms);

}  // namespace evenphase
