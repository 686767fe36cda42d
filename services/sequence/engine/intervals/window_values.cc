#include "services/sequence/engine/intervals/window_values.h"

#include <cmath>

#include "common/math/absent.h"

namespace evenphase {
namespace {

using enum Quantity;

void Set(Interval& values, Quantity quantity, std::optional<double> value) {
  if (value) values[quantity] = Statistic{*value, *value, *value};
}

std::vector<Statistic> Each(const std::vector<double>& list) {
  std::vector<Statistic> statistics;
  statistics.reserve(list.size());
  for (const double value : list) statistics.push_back({value, value, value});
  return statistics;
}

void SetPhase(Interval& values, const Measurement& measurement, std::size_t p) {
  using Channel = ChannelMeasurement;
  const PhaseMeasurement& phase = measurement.phases[p];
  Set(values, OfPhase(kVa, p), Field(phase.voltage, &Channel::rms));
  Set(values, OfPhase(kVab, p), measurement.line_volts[p]);
  Set(values, OfPhase(kIa, p), Field(phase.current, &Channel::rms));
  Set(values, OfPhase(kVaThd, p), Percent(Field(phase.voltage, &Channel::thd_ratio)));
  Set(values, OfPhase(kVabThd, p),
      Percent(Field(measurement.line_voltages[p], &Channel::thd_ratio)));
  Set(values, OfPhase(kIaThd, p), Percent(Field(phase.current, &Channel::thd_ratio)));
  Set(values, OfPhase(kIaTdd, p), Percent(Field(phase.current, &Channel::tdd_ratio)));
  Set(values, OfPhase(kIaKFactor, p), Field(phase.current, &Channel::k_factor));
  Set(values, OfPhase(kPa, p), Field(phase.power, &PhasePower::active_watts));
}

// Each Quantity is the first of those that follow each other in the list.
void SetSequence(Interval& values, const std::optional<SequenceMeasurement>& sequence,
                 Quantity components, Quantity factors) {
  if (!sequence) return;
  Set(values, components, std::abs(sequence->positive));
  Set(values, OfPhase(components, 1), std::abs(sequence->negative));
  Set(values, OfPhase(components, 2), SizeOf(sequence->zero));
  Set(values, factors, Percent(SizeOf(sequence->negative_factor)));
  Set(values, OfPhase(factors, 1), Percent(SizeOf(sequence->zero_factor)));
}

void SetEffectivePower(Interval& values, const EffectivePower& power) {
  Set(values, kVe, power.volts);
  Set(values, kIe, power.amperes);
  Set(values, kSe, power.apparent_va);
  Set(values, kSe1, power.fundamental_va);
  Set(values, kSeN, power.nonfundamental_va);
  Set(values, kPositiveP, power.positive_va.real());
  Set(values, kPositiveQ, power.positive_va.imag());
  Set(values, kPositiveS, std::abs(power.positive_va));
  Set(values, kUnbalanceS, power.unbalance_va);
}

// The quadrants are those of IEC 62053-23, by the signs of the totals.
void SetEnergy(Interval& values, double watts, std::optional<double> fundamental_vars) {
  const double hours = values.covered_seconds / 3600;
  const bool imports = watts >= 0;
  Set(values, kImportEnergy, imports ? watts * hours : 0);
  Set(values, kExportEnergy, imports ? 0 : -watts * hours);
  if (!fundamental_vars) return;
  const bool lags = *fundamental_vars >= 0;
  const double var_hours = std::abs(*fundamental_vars) * hours;
  Set(values, kQuadrant1Energy, imports && lags ? var_hours : 0);
  Set(values, kQuadrant2Energy, !imports && lags ? var_hours : 0);
  Set(values, kQuadrant3Energy, !imports && !lags ? var_hours : 0);
  Set(values, kQuadrant4Energy, imports && !lags ? var_hours : 0);
}

}  // namespace

Interval ValuesOf(const Measurement& measurement, bool line_to_line) {
  const Window& window = measurement.window;
  Interval values = {
      .start_unix_ns = window.start_unix_ns,
      .end_unix_ns = window.start_unix_ns + std::llround(1e9 * window.duration_seconds),
      .start_seconds = window.start_seconds,
      .covered_seconds = window.duration_seconds - window.overlap_seconds,
      .complete = !window.remarks.contains(Remark::kMissingSamples) &&
                  !window.remarks.contains(Remark::kShortRecord),
      .disturbed = measurement.disturbed,
      .nominal_frequency_hz = window.format.nominal_frequency_hz,
      .nominal_volts = window.format.nominal_volts,
      .line_to_line = line_to_line};
  Set(values, kFrequency, window.frequency_hz);
  for (std::size_t p = 0; p < kPhases; ++p) SetPhase(values, measurement, p);
  Set(values, kIn, Field(measurement.neutral_current, &ChannelMeasurement::rms));
  SetSequence(values, measurement.voltage_sequence, kPositiveVolts, kU2);
  SetSequence(values, measurement.current_sequence, kPositiveAmperes, kI2);
  Set(values, kP, measurement.active_watts);
  Set(values, kQ, measurement.reactive_vars);
  Set(values, kFundamentalQ, measurement.fundamental_vars);
  if (measurement.effective_power) SetEffectivePower(values, *measurement.effective_power);
  if (measurement.active_watts) {
    SetEnergy(values, *measurement.active_watts, measurement.fundamental_vars);
  }
  for (std::size_t c = 0; c < values.spectra.size(); ++c) {
    if (const std::optional<ChannelMeasurement>& channel = ChannelOf(measurement, c)) {
      values.spectra[c].harmonics = Each(channel->harmonic_rms);
      values.spectra[c].interharmonics = Each(channel->interharmonic_rms);
    }
  }
  return values;
}

}  // namespace evenphase
