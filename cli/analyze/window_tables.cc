#include "cli/analyze/window_tables.h"

#include <fmt/core.h>

#include <cmath>
#include <utility>

#include "common/history/utc.h"
#include "common/math/absent.h"

namespace evenphase {
namespace {

// `name` is such as "va", and `unit` is "v" or "a".
void AddChannelDetails(TableWriter& table, std::string_view name, std::string_view unit,
                       const std::optional<ChannelMeasurement>& channel) {
  const std::optional<Complex> phasor = Field(channel, &ChannelMeasurement::phasor);
  table.AddDetail(fmt::format("{}_fundamental_{}", name, unit), SizeOf(phasor), 2)
      .AddDetail(fmt::format("{}_angle_deg", name), AngleOf(phasor), 2)
      .AddDetail(fmt::format("{}_thd_pct", name),
                 Percent(Field(channel, &ChannelMeasurement::thd_ratio)), 2);
}

void AddPhaseDetails(TableWriter& table, const Measurement& measurement, std::size_t p) {
  const PhaseMeasurement& phase = measurement.phases[p];
  const auto column = [p](std::string_view pattern) {
    return fmt::format(fmt::runtime(pattern), kPhaseNames[p]);
  };
  const std::optional<CurrentCoordinates> parts = Field(phase.power, &PhasePower::coordinates);
  table.AddDetail(fmt::format("v{}{}_v", kPhaseNames[p], kPhaseNames[(p + 1) % kPhases]),
                  measurement.line_volts[p], 2);
  AddChannelDetails(table, kChannelNames[kFirstVoltage + p], "v", phase.voltage);
  AddChannelDetails(table, kChannelNames[kFirstCurrent + p], "a", phase.current);
  table.AddDetail(column("p{}_w"), Field(phase.power, &PhasePower::active_watts), 1)
      .AddDetail(column("q{}_var"), Field(parts, &CurrentCoordinates::reactive_vars), 1)
      .AddDetail(column("d{}_va"), Field(parts, &CurrentCoordinates::distortion_va), 1)
      .AddDetail(column("s{}_va"), Field(phase.power, &PhasePower::apparent_va), 1)
      .AddDetail(column("g{}_siemens"), Field(parts, &CurrentCoordinates::conductance_siemens), 6)
      .AddDetail(column("b{}_siemens"), Field(parts, &CurrentCoordinates::susceptance_siemens), 6)
      .AddDetail(column("i{}_active_a"), Field(parts, &CurrentCoordinates::active_amperes), 3)
      .AddDetail(column("i{}_reactive_a"), Field(parts, &CurrentCoordinates::reactive_amperes), 3)
      .AddDetail(column("i{}_distortion_a"), Field(parts, &CurrentCoordinates::distortion_amperes),
                 3)
      .AddDetail(column("i{}_distortion_pct"),
                 Percent(Field(parts, &CurrentCoordinates::distortion_ratio)), 2)
      .AddDetail(column("i{}_height_deg"), Field(parts, &CurrentCoordinates::height_degrees), 2)
      .AddDetail(column("i{}_lag_deg"), Field(parts, &CurrentCoordinates::displacement_degrees), 2)
      .AddDetail(column("pf{}"), Field(parts, &CurrentCoordinates::power_factor), 4);
}

// The components are v1, v2 and v0, and their factors u2 and u0; or i1 to i0 for both.
void AddSequenceDetails(TableWriter& table, char component, char factor, char unit,
                        const std::optional<SequenceMeasurement>& sequence) {
  for (const auto& [number, phasor] :
       {std::pair{1, Field(sequence, &SequenceMeasurement::positive)},
        {2, Field(sequence, &SequenceMeasurement::negative)},
        {0, Field(sequence, &SequenceMeasurement::zero)}}) {
    table.AddDetail(fmt::format("{}{}_{}", component, number, unit), SizeOf(phasor), 2);
    if (number == 1) table.AddDetail(fmt::format("{}1_angle_deg", component), AngleOf(phasor), 2);
  }
  table
      .AddDetail(fmt::format("{}2_angle_deg", factor),
                 AngleOf(Field(sequence, &SequenceMeasurement::negative_factor)), 2)
      .AddDetail(fmt::format("{}0_angle_deg", factor),
                 AngleOf(Field(sequence, &SequenceMeasurement::zero_factor)), 2);
}

void AddEffectivePower(TableWriter& table, const std::optional<EffectivePower>& power) {
  using Power = EffectivePower;
  const std::optional<Complex> positive = Field(power, &Power::positive_va);
  table.AddDetail("ve_v", Field(power, &Power::volts), 2)
      .AddDetail("ie_a", Field(power, &Power::amperes), 2)
      .AddDetail("ve1_v", Field(power, &Power::fundamental_volts), 2)
      .AddDetail("ie1_a", Field(power, &Power::fundamental_amperes), 2)
      .AddDetail("se_va", Field(power, &Power::apparent_va), 0)
      .AddDetail("se1_va", Field(power, &Power::fundamental_va), 0)
      .AddDetail("sen_va", Field(power, &Power::nonfundamental_va), 0)
      .AddDetail("dei_va", Field(power, &Power::current_distortion_va), 0)
      .AddDetail("dev_va", Field(power, &Power::voltage_distortion_va), 0)
      .AddDetail("seh_va", Field(power, &Power::harmonic_va), 0)
      .AddDetail("p1_positive_w", positive ? std::optional(positive->real()) : std::nullopt, 0)
      .AddDetail("q1_positive_var", positive ? std::optional(positive->imag()) : std::nullopt, 0)
      .AddDetail("s1_positive_va", SizeOf(positive), 0)
      .AddDetail("su1_va", Field(power, &Power::unbalance_va), 0)
      .AddDetail("pfe", Field(power, &Power::power_factor), 4)
      .AddDetail("pf1_positive", Field(power, &Power::positive_power_factor), 4)
      .AddDetail("ve_thd_pct", Percent(Field(power, &Power::voltage_thd_ratio)), 2)
      .AddDetail("ie_thd_pct", Percent(Field(power, &Power::current_thd_ratio)), 2);
}

// Pinst is of the phase or of the line voltages, and its column says which.
void AddQualityDetails(TableWriter& table, const Measurement& measurement, std::size_t p,
                       bool line_to_line) {
  const std::optional<ChannelMeasurement>& current = measurement.phases[p].current;
  const std::string_view phase = kPhaseNames[p];
  const std::string_view line = kSpectrumNames[kFirstLineSpectrum + p];
  const std::optional<double> pinst = measurement.highest_pinst[p];
  table
      .AddDetail(fmt::format("i{}_tdd_pct", phase),
                 Percent(Field(current, &ChannelMeasurement::tdd_ratio)), 2)
      .AddDetail(fmt::format("i{}_k_factor", phase), Field(current, &ChannelMeasurement::k_factor),
                 2)
      .AddDetail(fmt::format("{}_thd_pct", line),
                 Percent(Field(measurement.line_voltages[p], &ChannelMeasurement::thd_ratio)), 2)
      .AddDetail(fmt::format("v{}_pinst", phase), line_to_line ? std::nullopt : pinst, 3)
      .AddDetail(fmt::format("{}_pinst", line), line_to_line ? pinst : std::nullopt, 3);
}

TableWriter& AddSpectrumCells(TableWriter& table, SpectrumPart part, const Window& window,
                              std::size_t channel, double order, double rms,
                              std::optional<double> degrees) {
  const bool whole = part == SpectrumPart::kHarmonics;
  table.Add("start_s", window.start_seconds, 3)
      .Add("channel", kSpectrumNames[channel])
      .Add("order", order, whole ? 0 : 1)
      .Add("rms", rms, 4);
  return whole ? table.Add("angle_deg", degrees, 2) : table;
}

}  // namespace

void WriteWindow(TableWriter& table, const Measurement& measurement,
                 const QualitySettings& settings) {
  const Window& window = measurement.window;
  const auto percent = [](const auto& sequence, auto factor) {
    return Percent(SizeOf(Field(sequence, factor)));
  };
  table.Add("start_s", window.start_seconds, 3).Add("frequency_hz", window.frequency_hz, 3);
  for (std::size_t p = 0; p < kPhases; ++p) {
    table.Add(fmt::format("v{}_v", kPhaseNames[p]),
              Field(measurement.phases[p].voltage, &ChannelMeasurement::rms), 2);
  }
  for (std::size_t p = 0; p < kPhases; ++p) {
    table.Add(fmt::format("i{}_a", kPhaseNames[p]),
              Field(measurement.phases[p].current, &ChannelMeasurement::rms), 2);
  }
  table.Add("in_a", Field(measurement.neutral_current, &ChannelMeasurement::rms), 2)
      .Add("u2_pct", percent(measurement.voltage_sequence, &SequenceMeasurement::negative_factor),
           2)
      .Add("u0_pct", percent(measurement.voltage_sequence, &SequenceMeasurement::zero_factor), 2)
      .Add("i2_pct", percent(measurement.current_sequence, &SequenceMeasurement::negative_factor),
           2)
      .AddDetail("i0_pct", percent(measurement.current_sequence, &SequenceMeasurement::zero_factor),
                 2)
      .Add("p_w", measurement.active_watts, 0)
      .AddDetail("q_var", measurement.reactive_vars, 0);
  AddSequenceDetails(table, 'v', 'u', 'v', measurement.voltage_sequence);
  AddSequenceDetails(table, 'i', 'i', 'a', measurement.current_sequence);
  for (std::size_t p = 0; p < kPhases; ++p) AddPhaseDetails(table, measurement, p);
  const std::optional<MagnitudeUnbalance>& magnitudes = measurement.magnitude_unbalance;
  table.AddDetail("nema_pct", Percent(Field(magnitudes, &MagnitudeUnbalance::nema_ratio)), 2)
      .AddDetail("ieee141_pct", Percent(Field(magnitudes, &MagnitudeUnbalance::ieee141_ratio)), 2)
      .AddDetail("ieee936_pct", Percent(Field(magnitudes, &MagnitudeUnbalance::ieee936_ratio)), 2)
      .AddDetail("motor_derating", Field(magnitudes, &MagnitudeUnbalance::motor_derating), 2)
      .AddDetail("q1_var", measurement.fundamental_vars, 0);
  AddEffectivePower(table, measurement.effective_power);
  for (std::size_t p = 0; p < kPhases; ++p) {
    AddQualityDetails(table, measurement, p, settings.IsLineToLine(window.format));
  }
  table.AddDetail("flagged", measurement.disturbed ? 1 : 0, 0)
      .AddDetail("start_time", FormatUtc(window.start_unix_ns, 3))
      .AddDetail("duration_s", window.duration_seconds, 4)
      .AddDetail("cycles", window.waveforms.cycles, 0)
      .AddDetail("highest_order", window.waveforms.highest_order, 0)
      .Add("remarks", RemarkNames(window.remarks))
      .EndRow();
}

void WriteWindowSpectraHeader(TableWriter& table, SpectrumPart part) {
  AddSpectrumCells(table, part, {}, 0, 0, 0, std::nullopt).EndHeader();
}

void WriteWindowSpectra(TableWriter& table, const Measurement& measurement, SpectrumPart part,
                        const std::vector<std::size_t>& channels) {
  for (const std::size_t c : channels) {
    const std::optional<ChannelMeasurement>& channel = ChannelOf(measurement, c);
    if (!channel) continue;
    const bool whole = part == SpectrumPart::kHarmonics;
    const std::vector<double>& list = whole ? channel->harmonic_rms : channel->interharmonic_rms;
    for (std::size_t h = 0; h < list.size(); ++h) {
      const bool has_angle = whole && h < channel->harmonic_phasors.size();
      AddSpectrumCells(table, part, measurement.window, c,
                       static_cast<double>(h) + (whole ? 1 : 0.5), list[h],
                       has_angle ? AngleOf(channel->harmonic_phasors[h]) : std::nullopt)
          .EndRow();
    }
  }
}

void WriteParts(TableWriter& table, const Measurement& measurement) {
  const Window& window = measurement.window;
  const std::size_t points = window.waveforms.points.size();
  std::array<CurrentParts, kPhases> parts;
  for (std::size_t p = 0; p < kPhases; ++p) {
    if (const auto coordinates = Field(measurement.phases[p].power, &PhasePower::coordinates)) {
      parts[p] = SplitCurrent(window.waveforms, p, coordinates->conductance_siemens,
                              coordinates->susceptance_siemens);
    }
  }
  // The next window has what lies past a tick of the clock.
  const double own_share = 1 - window.overlap_seconds / window.duration_seconds;
  const auto own_points =
      static_cast<std::size_t>(std::llround(own_share * static_cast<double>(points)));
  for (std::size_t n = 0; n < own_points; ++n) {
    const Sample& point = window.waveforms.points[n];
    const auto at = [n](const std::vector<double>& wave) {
      return wave.empty() ? std::nullopt : std::optional(wave[n]);
    };
    table.Add("time_s",
              window.start_seconds +
                  window.duration_seconds * static_cast<double>(n) / static_cast<double>(points),
              6);
    for (std::size_t p = 0; p < kPhases; ++p) {
      const PhaseMeasurement& phase = measurement.phases[p];
      const std::string_view name = kPhaseNames[p];
      table
          .Add(fmt::format("v{}_v", name),
               phase.voltage ? std::optional(point[kFirstVoltage + p]) : std::nullopt, 2)
          .Add(fmt::format("i{}_a", name),
               phase.current ? std::optional(point[kFirstCurrent + p]) : std::nullopt, 3)
          .Add(fmt::format("i{}_active_a", name), at(parts[p].active_amperes), 3)
          .Add(fmt::format("i{}_reactive_a", name), at(parts[p].reactive_amperes), 3)
          .Add(fmt::format("i{}_distortion_a", name), at(parts[p].distortion_amperes), 3);
    }
    table.EndRow();
  }
}

}  // namespace evenphase
