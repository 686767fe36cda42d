#include "services/sequence/engine/effective_power.h"

#include <algorithm>
#include <cmath>

namespace evenphase {
namespace {

double SumOfSquares(const PhaseValues& values) {
  return values[0] * values[0] + values[1] * values[1] + values[2] * values[2];
}

// Three wires have no neutral for a zero-sequence voltage to act on.
double EffectiveVolts(const PhaseValues& phases, const PhaseValues& lines, bool four_wire) {
  return std::sqrt(four_wire ? (3 * SumOfSquares(phases) + SumOfSquares(lines)) / 18
                             : SumOfSquares(lines) / 9);
}

double EffectiveAmperes(const PhaseValues& phases, double neutral) {
  return std::sqrt((SumOfSquares(phases) + neutral * neutral) / 3);
}

double Remainder(double whole, double part) {
  return std::sqrt(std::max(0.0, (whole - part) * (whole + part)));
}

std::optional<double> Ratio(double above, double below) {
  return below > 0 ? std::optional(above / below) : std::nullopt;
}

}  // namespace

EffectivePower ToEffectivePower(const ThreePhaseValues& values) {
  const bool four_wire = values.neutral_amperes.has_value();
  PhaseValues phase_volts;
  PhaseValues line_volts;
  PhaseValues amperes;
  for (std::size_t p = 0; p < amperes.size(); ++p) {
    const PhasePhasors& volts = values.voltage_phasors;
    phase_volts[p] = std::abs(volts[p]);
    line_volts[p] = std::abs(volts[p] - volts[(p + 1) % volts.size()]);
    amperes[p] = std::abs(values.current_phasors[p]);
  }
  const SequencePhasors voltage = ToSequence(values.voltage_phasors);
  const SequencePhasors current = ToSequence(values.current_phasors);

  EffectivePower power = {
      .volts = EffectiveVolts(values.phase_volts, values.line_volts, four_wire),
      .amperes = EffectiveAmperes(values.amperes, values.neutral_amperes.value_or(0)),
      .fundamental_volts = EffectiveVolts(phase_volts, line_volts, four_wire),
      .fundamental_amperes = EffectiveAmperes(amperes, four_wire ? 3 * std::abs(current.zero) : 0),
      .positive_va = 3.0 * voltage.positive * std::conj(current.positive)};
  const double other_volts = Remainder(power.volts, power.fundamental_volts);
  const double other_amperes = Remainder(power.amperes, power.fundamental_amperes);
  power.apparent_va = 3 * power.volts * power.amperes;
  power.fundamental_va = 3 * power.fundamental_volts * power.fundamental_amperes;
  power.nonfundamental_va = Remainder(power.apparent_va, power.fundamental_va);
  power.current_distortion_va = 3 * power.fundamental_volts * other_amperes;
  power.voltage_distortion_va = 3 * other_volts * power.fundamental_amperes;
  power.harmonic_va = 3 * other_volts * other_amperes;
  power.unbalance_va = Remainder(power.fundamental_va, std::abs(power.positive_va));
  power.power_factor = Ratio(values.active_watts, power.apparent_va);
  power.positive_power_factor = Ratio(power.positive_va.real(), std::abs(power.positive_va));
  power.voltage_thd_ratio = Ratio(other_volts, power.fundamental_volts);
  power.current_thd_ratio = Ratio(other_amperes, power.fundamental_amperes);
  return power;
}

}  // namespace evenphase
