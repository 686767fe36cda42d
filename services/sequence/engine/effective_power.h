#pragma once

#include <optional>

#include "common/math/phasor.h"

namespace evenphase {

// The three-phase quantities of IEEE 1459-2010.
struct EffectivePower {
  double volts = 0;    // Ve
  double amperes = 0;  // Ie
  double fundamental_volts = 0;
  double fundamental_amperes = 0;
  double apparent_va = 0;            // Se
  double fundamental_va = 0;         // Se1
  double nonfundamental_va = 0;      // SeN
  double current_distortion_va = 0;  // DeI
  double voltage_distortion_va = 0;  // DeV
  double harmonic_va = 0;            // SeH
  Complex positive_va;               // P1+ + jQ1+
  double unbalance_va = 0;           // SU1
  // Each is absent where its denominator is zero.
  std::optional<double> power_factor;           // P / Se
  std::optional<double> positive_power_factor;  // P1+ / S1+
  std::optional<double> voltage_thd_ratio;
  std::optional<double> current_thd_ratio;
};

struct ThreePhaseValues {
  PhaseValues phase_volts = {};
  PhaseValues line_volts = {};
  PhaseValues amperes = {};
  // Absent in a three-wire system.
  std::optional<double> neutral_amperes;
  PhasePhasors voltage_phasors = {};
  PhasePhasors current_phasors = {};
  double active_watts = 0;
};

EffectivePower ToEffectivePower(const ThreePhaseValues& values);

}  // namespace evenphase
