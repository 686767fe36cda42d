#include "services/sequence/server/measurement_proto.h"

#include "common/wire/values.h"

namespace evenphase {
namespace {

static_assert(static_cast<int>(Remark::kClockUnsettled) + 1 == v1::REMARK_CLOCK_UNSETTLED);

v1::ChannelMeasurement ToProto(const ChannelMeasurement& channel) {
  v1::ChannelMeasurement message;
  message.set_rms(channel.rms);
  if (channel.phasor) *message.mutable_fundamental() = ToPhasor(*channel.phasor);
  if (channel.thd_ratio) message.set_thd_ratio(*channel.thd_ratio);
  message.mutable_harmonic_rms()->Add(channel.harmonic_rms.begin(), channel.harmonic_rms.end());
  for (const Complex& phasor : channel.harmonic_phasors)
    message.add_harmonic_angle_degrees(AngleDegrees(phasor));
  message.mutable_interharmonic_rms()->Add(channel.interharmonic_rms.begin(),
                                           channel.interharmonic_rms.end());
  if (channel.tdd_ratio) message.set_tdd_ratio(*channel.tdd_ratio);
  if (channel.k_factor) message.set_k_factor(*channel.k_factor);
  return message;
}

v1::CurrentCoordinates ToProto(const CurrentCoordinates& coordinates) {
  v1::CurrentCoordinates message;
  message.set_reactive_vars(coordinates.reactive_vars);
  message.set_distortion_va(coordinates.distortion_va);
  message.set_conductance_siemens(coordinates.conductance_siemens);
  message.set_susceptance_siemens(coordinates.susceptance_siemens);
  message.set_active_amperes(coordinates.active_amperes);
  message.set_reactive_amperes(coordinates.reactive_amperes);
  message.set_distortion_amperes(coordinates.distortion_amperes);
  if (coordinates.power_factor) message.set_power_factor(*coordinates.power_factor);
  if (coordinates.displacement_degrees)
    message.set_displacement_degrees(*coordinates.displacement_degrees);
  if (coordinates.distortion_ratio) message.set_distortion_ratio(*coordinates.distortion_ratio);
  if (coordinates.height_degrees) message.set_height_degrees(*coordinates.height_degrees);
  return message;
}

v1::PhasePower ToProto(const PhasePower& power) {
  v1::PhasePower message;
  message.set_active_watts(power.active_watts);
  message.set_apparent_va(power.apparent_va);
  if (power.fundamental_va) {
    message.set_fundamental_active_watts(power.fundamental_va->real());
    message.set_fundamental_reactive_vars(power.fundamental_va->imag());
  }
  if (power.coordinates) *message.mutable_coordinates() = ToProto(*power.coordinates);
  return message;
}

v1::EffectivePower ToProto(const EffectivePower& power) {
  v1::EffectivePower message;
  message.set_effective_volts(power.volts);
  message.set_effective_amperes(power.amperes);
  message.set_fundamental_volts(power.fundamental_volts);
  message.set_fundamental_amperes(power.fundamental_amperes);
  message.set_apparent_va(power.apparent_va);
  message.set_fundamental_va(power.fundamental_va);
  message.set_nonfundamental_va(power.nonfundamental_va);
  message.set_current_distortion_va(power.current_distortion_va);
  message.set_voltage_distortion_va(power.voltage_distortion_va);
  message.set_harmonic_va(power.harmonic_va);
  message.set_positive_active_watts(power.positive_va.real());
  message.set_positive_reactive_vars(power.positive_va.imag());
  message.set_unbalance_va(power.unbalance_va);
  if (power.power_factor) message.set_power_factor(*power.power_factor);
  if (power.positive_power_factor) message.set_positive_power_factor(*power.positive_power_factor);
  if (power.voltage_thd_ratio) message.set_voltage_thd_ratio(*power.voltage_thd_ratio);
  if (power.current_thd_ratio) message.set_current_thd_ratio(*power.current_thd_ratio);
  return message;
}

void FillWindow(const Window& window, v1::Measurement& message) {
  message.set_epoch(window.epoch);
  message.set_start_seconds(window.start_seconds);
  message.set_start_time_unix_ns(window.start_unix_ns);
  message.set_duration_seconds(window.duration_seconds);
  message.set_overlap_seconds(window.overlap_seconds);
  message.set_cycles(window.waveforms.cycles);
  if (window.frequency_hz) message.set_frequency_hz(*window.frequency_hz);
  for (const Remark remark : window.remarks)
    message.add_remarks(static_cast<v1::Remark>(static_cast<int>(remark) + 1));
  *message.mutable_format() = ToProto(window.format);
}

}  // namespace

v1::SequenceComponents ToProto(const SequenceMeasurement& sequence) {
  v1::SequenceComponents message;
  *message.mutable_positive() = ToPhasor(sequence.positive);
  *message.mutable_negative() = ToPhasor(sequence.negative);
  if (sequence.zero) *message.mutable_zero() = ToPhasor(*sequence.zero);
  if (sequence.negative_factor)
    *message.mutable_negative_factor() = ToFactor(*sequence.negative_factor);
  if (sequence.zero_factor) *message.mutable_zero_factor() = ToFactor(*sequence.zero_factor);
  return message;
}

v1::MagnitudeUnbalance ToProto(const MagnitudeUnbalance& unbalance) {
  v1::MagnitudeUnbalance message;
  message.set_nema_ratio(unbalance.nema_ratio);
  message.set_ieee141_ratio(unbalance.ieee141_ratio);
  message.set_ieee936_ratio(unbalance.ieee936_ratio);
  if (unbalance.motor_derating) message.set_motor_derating_ratio(*unbalance.motor_derating);
  return message;
}

v1::Measurement ToProto(const Measurement& measurement) {
  v1::Measurement message;
  FillWindow(measurement.window, message);
  ChannelFlags measured = {};
  for (std::size_t p = 0; p < kPhases; ++p) {
    const PhaseMeasurement& phase = measurement.phases[p];
    v1::PhaseMeasurement& out = *message.add_phases();
    if (phase.voltage) *out.mutable_voltage() = ToProto(*phase.voltage);
    if (phase.current) *out.mutable_current() = ToProto(*phase.current);
    if (phase.power) *out.mutable_power() = ToProto(*phase.power);
    if (measurement.line_volts[p]) out.set_line_volts(*measurement.line_volts[p]);
    if (measurement.line_voltages[p])
      *out.mutable_line_voltage() = ToProto(*measurement.line_voltages[p]);
    if (measurement.highest_pinst[p]) out.set_highest_pinst(*measurement.highest_pinst[p]);
    measured[kFirstVoltage + p] = phase.voltage.has_value();
    measured[kFirstCurrent + p] = phase.current.has_value();
  }
  if (measurement.voltage_sequence)
    *message.mutable_voltage_sequence() = ToProto(*measurement.voltage_sequence);
  if (measurement.current_sequence)
    *message.mutable_current_sequence() = ToProto(*measurement.current_sequence);
  if (measurement.magnitude_unbalance)
    *message.mutable_magnitude_unbalance() = ToProto(*measurement.magnitude_unbalance);
  if (measurement.neutral_current)
    *message.mutable_neutral_current() = ToProto(*measurement.neutral_current);
  if (measurement.active_watts) message.set_active_watts(*measurement.active_watts);
  if (measurement.reactive_vars) message.set_reactive_vars(*measurement.reactive_vars);
  if (measurement.fundamental_vars)
    message.set_fundamental_reactive_vars(*measurement.fundamental_vars);
  if (measurement.effective_power)
    *message.mutable_effective_power() = ToProto(*measurement.effective_power);
  *message.mutable_waveforms() = ToProto(measurement.window.waveforms, measured);
  return message;
}

void RemoveFurtherSpectra(v1::Measurement& measurement) {
  const auto remove = [](v1::ChannelMeasurement& channel) {
    channel.clear_harmonic_angle_degrees();
    channel.clear_interharmonic_rms();
  };
  for (v1::PhaseMeasurement& phase : *measurement.mutable_phases()) {
    if (phase.has_voltage()) remove(*phase.mutable_voltage());
    if (phase.has_current()) remove(*phase.mutable_current());
    phase.clear_line_voltage();
  }
  if (measurement.has_neutral_current()) remove(*measurement.mutable_neutral_current());
}

void ChooseWaveforms(v1::Measurement& measurement, bool include) {
  if (!include) {
    measurement.clear_waveforms();
    return;
  }
  for (std::size_t p = 0; p < kPhases; ++p) {
    v1::PhaseMeasurement& phase = *measurement.mutable_phases(static_cast<int>(p));
    if (!phase.power().has_coordinates()) continue;
    v1::CurrentCoordinates& out = *phase.mutable_power()->mutable_coordinates();
    ChannelFlags present;
    const CurrentParts parts = SplitCurrent(FromProto(measurement.waveforms(), present), p,
                                            out.conductance_siemens(), out.susceptance_siemens());
    out.mutable_active_wave_amperes()->Add(parts.active_amperes.begin(),
                                           parts.active_amperes.end());
    out.mutable_reactive_wave_amperes()->Add(parts.reactive_amperes.begin(),
                                             parts.reactive_amperes.end());
    out.mutable_distortion_wave_amperes()->Add(parts.distortion_amperes.begin(),
                                               parts.distortion_amperes.end());
  }
}

}  // namespace evenphase
