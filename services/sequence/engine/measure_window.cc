#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "common/history/interval.h"
#include "services/sequence/engine/harmonic_analysis.h"
#include "services/sequence/engine/measurement.h"

namespace evenphase {
namespace {

struct Channel {
  Channel(std::vector<double> values, int cycles)
      : wave(std::move(values)), spectrum(wave, cycles), rms(Rms(wave)) {}

  std::vector<double> wave;
  Spectrum spectrum;
  double rms;
};

// The three voltages or the three currents.
struct Group {
  std::array<std::optional<Channel>, kPhases> channels;
  double dead_below = 0;
  bool has_fundamental = false;

  bool IsComplete() const { return channels[0] && channels[1] && channels[2]; }
  bool IsLive(std::size_t p) const { return channels[p] && channels[p]->rms > dead_below; }
  bool AnyLive() const { return IsLive(0) || IsLive(1) || IsLive(2); }
  // The phasors of silence are known too: they are zero.
  bool HasPhasors() const { return has_fundamental || !AnyLive(); }
};

// A fault that fills a sliver of the window spreads over many bins, as noise does. Unlike noise it
// has a high crest, and its spectrum stands out at the fundamental.
bool IsBurst(const Channel& channel) {
  constexpr double kLeastCrestFactor = 5;
  const auto [lowest, highest] = std::ranges::minmax(channel.wave);
  return std::max(-lowest, highest) > kLeastCrestFactor * channel.rms &&
         channel.spectrum.HasFundamental();
}

bool HasFundamental(const Group& group) {
  double power = 0;
  double fundamental_power = 0;
  for (const std::optional<Channel>& channel : group.channels) {
    if (!channel) continue;
    const double rounding = 1e-9 * channel->rms;  // What a constant leaves in the other bins.
    power += channel->spectrum.PowerFrom(1) + rounding * rounding;
    fundamental_power += std::norm(channel->spectrum.Fundamental());
  }
  // An offset can make an idle input look live.
  if (!group.AnyLive() || fundamental_power <= group.dead_below * group.dead_below) return false;
  if (fundamental_power > kLeastFundamentalShare * power) return true;
  for (std::size_t p = 0; p < kPhases; ++p) {
    if (group.IsLive(p) && IsBurst(*group.channels[p])) return true;
  }
  return false;
}

double PeriodOf(const Window& window) {
  return window.duration_seconds * window.format.sample_rate_hz / window.waveforms.cycles;
}

// Interpolation weakens what lies above the orders that the sample rate carries.
bool IsUndersampled(const Group& group, const Window& window) {
  constexpr double kMostShare = 0.01;  // Of the RMS value.
  const int cycles = window.waveforms.cycles;
  const std::size_t first_bin = (HighestCarriedOrder(PeriodOf(window)) + 1) * cycles - cycles / 2;
  double power = 0;
  double high_power = 0;
  for (const std::optional<Channel>& channel : group.channels) {
    if (!channel) continue;
    power += channel->rms * channel->rms;
    high_power += channel->spectrum.PowerFrom(first_bin);
  }
  return high_power > kMostShare * kMostShare * power;
}

Group ReadGroup(Window& window, std::size_t first_channel) {
  const bool voltage = first_channel == kFirstVoltage;
  Group group = {.dead_below =
                     voltage ? DeadBelowVolts(window.format) : DeadBelowAmperes(window.format)};
  for (std::size_t p = 0; p < kPhases; ++p) {
    if (!window.format.present[first_channel + p]) {
      window.remarks.insert(voltage ? Remark::kFewerThanThreeVoltages
                                    : Remark::kFewerThanThreeCurrents);
      continue;
    }
    Channel channel(window.waveforms.Channel(first_channel + p), window.waveforms.cycles);
    if (!IsUsable(channel.rms)) {
      window.remarks.insert(Remark::kMissingSamples);
      continue;
    }
    group.channels[p] = std::move(channel);
    if (!group.IsLive(p)) {
      window.remarks.insert(voltage ? Remark::kZeroVoltage : Remark::kZeroCurrent);
    } else if (!group.channels[p]->spectrum.HasFundamental()) {
      window.remarks.insert(Remark::kNoFundamental);
    }
  }
  group.has_fundamental = HasFundamental(group);
  if (!group.HasPhasors()) window.remarks.insert(Remark::kNoFundamental);
  if (group.has_fundamental && IsUndersampled(group, window)) {
    window.remarks.insert(Remark::kUndersampled);
  }
  return group;
}

// Turns the first live fundamental to zero degrees.
Complex ReferenceTurn(const Group& voltages, const Group& currents) {
  constexpr double kLeastShare = 0.05;  // Of the group's largest; less is induced or noise.
  for (const Group* group : {&voltages, &currents}) {
    if (!group->has_fundamental) continue;
    PhasePhasors phasors = {};
    double largest = 0;
    for (std::size_t p = 0; p < kPhases; ++p) {
      if (group->channels[p]) phasors[p] = group->channels[p]->spectrum.Fundamental();
      largest = std::max(largest, std::abs(phasors[p]));
    }
    for (const Complex& phasor : phasors) {
      if (std::abs(phasor) > kLeastShare * largest) return std::conj(phasor) / std::abs(phasor);
    }
  }
  return 1;
}

ChannelMeasurement MeasureChannel(const Channel& channel, const Group& group, Complex turn,
                                  const Window& window) {
  const Spectrum& spectrum = channel.spectrum;
  const int highest_order = window.waveforms.highest_order;
  ChannelMeasurement result = {
      .rms = channel.rms,
      .harmonic_rms = HarmonicSubgroups(spectrum, highest_order),
      .interharmonic_rms = InterharmonicSubgroups(spectrum, HighestCarriedOrder(PeriodOf(window)))};
  if (group.HasPhasors()) result.phasor = spectrum.Fundamental() * turn;
  if (group.has_fundamental) {
    result.harmonic_phasors = HarmonicPhasors(spectrum, highest_order, turn);
    if (channel.rms > group.dead_below) result.thd_ratio = spectrum.Thd(highest_order);
  }
  return result;
}

PhasePower MeasurePower(const Group& voltages, const Group& currents, std::size_t p) {
  const Channel& volts = *voltages.channels[p];
  const Channel& amperes = *currents.channels[p];
  PhasePower power = {.active_watts = std::inner_product(volts.wave.begin(), volts.wave.end(),
                                                         amperes.wave.begin(), 0.0) /
                                      static_cast<double>(volts.wave.size()),
                      .apparent_va = volts.rms * amperes.rms};
  if (!voltages.HasPhasors()) return power;
  power.fundamental_va = volts.spectrum.Fundamental() * std::conj(amperes.spectrum.Fundamental());
  if (!voltages.IsLive(p)) return power;
  CurrentCoordinates& parts =
      power.coordinates.emplace(ToCurrentCoordinates(volts.spectrum, amperes.spectrum));
  if (!currents.IsLive(p)) {
    parts.power_factor = parts.displacement_degrees = std::nullopt;
    parts.distortion_ratio = parts.height_degrees = std::nullopt;
  }
  return power;
}

std::optional<SequenceMeasurement> MeasureGroup(const Group& group, Complex turn, bool has_zero) {
  if (!group.IsComplete() || !group.HasPhasors()) return std::nullopt;
  PhasePhasors phasors;
  for (std::size_t p = 0; p < kPhases; ++p)
    phasors[p] = group.channels[p]->spectrum.Fundamental() * turn;
  SequenceMeasurement result = MeasureSequence(phasors);
  if (!has_zero) result.zero.reset();
  if (!has_zero || !group.has_fundamental) result.zero_factor.reset();
  if (!group.has_fundamental) result.negative_factor.reset();
  return result;
}

void MeasureLines(const Group& voltages, Complex turn, bool with_spectra, Measurement& result) {
  PhaseValues line_volts = {};
  PhaseValues phase_volts = {};
  for (std::size_t p = 0; p < kPhases; ++p) {
    const auto& from = voltages.channels[p];
    const auto& to = voltages.channels[(p + 1) % kPhases];
    if (!from || !to) continue;
    std::vector<double> wave(from->wave.size());
    std::ranges::transform(from->wave, to->wave, wave.begin(), std::minus());
    result.line_volts[p] = line_volts[p] = Rms(wave);
    phase_volts[p] = from->rms;
    if (!with_spectra) continue;
    result.line_voltages[p] = MeasureChannel(Channel(std::move(wave), from->spectrum.cycles()),
                                             voltages, turn, result.window);
  }
  if (voltages.IsComplete() && voltages.has_fundamental &&
      std::ranges::max(line_volts) > voltages.dead_below) {
    result.magnitude_unbalance = UnbalanceOfMagnitudes(line_volts, phase_volts);
  }
}

ChannelMeasurement MeasureNeutral(const Group& currents, Complex turn, const Window& window) {
  const Waveforms& waveforms = window.waveforms;
  std::vector<double> wave(waveforms.points.size());
  for (const auto& channel : currents.channels) {
    std::ranges::transform(wave, channel->wave, wave.begin(), std::plus());
  }
  ChannelMeasurement neutral =
      MeasureChannel(Channel(std::move(wave), waveforms.cycles), currents, turn, window);
  neutral.thd_ratio.reset();  // Its fundamental is ideally zero.
  return neutral;
}

void SumPowers(Measurement& result) {
  const auto& present = result.window.format.present;
  double watts = 0;
  std::optional<double> vars = 0;
  double fundamental_vars = 0;
  for (std::size_t p = 0; p < kPhases; ++p) {
    if (!present[kFirstVoltage + p] && !present[kFirstCurrent + p]) continue;
    const std::optional<PhasePower>& power = result.phases[p].power;
    if (!power) return;
    watts += power->active_watts;
    if (!power->fundamental_va) vars.reset();
    if (!vars) continue;
    fundamental_vars += power->fundamental_va->imag();
    // A dead phase has no coordinates, but in a bolted fault it has reactive power.
    *vars += power->coordinates ? power->coordinates->reactive_vars : power->fundamental_va->imag();
  }
  result.active_watts = watts;
  result.reactive_vars = vars;
  if (vars) result.fundamental_vars = fundamental_vars;
}

std::optional<EffectivePower> MeasureEffectivePower(const Measurement& result) {
  if (!result.voltage_sequence || !result.current_sequence) return std::nullopt;
  ThreePhaseValues values = {.active_watts = *result.active_watts};
  for (std::size_t p = 0; p < kPhases; ++p) {
    const PhaseMeasurement& phase = result.phases[p];
    values.phase_volts[p] = phase.voltage->rms;
    values.line_volts[p] = *result.line_volts[p];
    values.amperes[p] = phase.current->rms;
    values.voltage_phasors[p] = *phase.voltage->phasor;
    values.current_phasors[p] = *phase.current->phasor;
  }
  if (result.neutral_current) values.neutral_amperes = result.neutral_current->rms;
  return ToEffectivePower(values);
}

bool IsReversed(const std::optional<SequenceMeasurement>& sequence, const Group& group) {
  return sequence && group.has_fundamental &&
         std::abs(sequence->negative) > kReversedAboveRatio * std::abs(sequence->positive);
}

}  // namespace

SequenceMeasurement MeasureSequence(const PhasePhasors& phasors) {
  const SequencePhasors sequence = ToSequence(phasors);
  SequenceMeasurement result = {
      .positive = sequence.positive, .negative = sequence.negative, .zero = sequence.zero};
  if (const std::optional<UnbalanceFactors> factors = ToUnbalance(sequence)) {
    result.negative_factor = factors->negative;
    result.zero_factor = factors->zero;
  }
  return result;
}

double DeadBelowVolts(const StreamFormat& format) {
  return std::max(format.nominal_volts ? 0.01 * *format.nominal_volts : kIdleVolts,
                  kIdleCounts * format.resolution_volts);
}

double DeadBelowAmperes(const StreamFormat& format) {
  return kIdleCounts * format.resolution_amperes;
}

const std::optional<ChannelMeasurement>& ChannelOf(const Measurement& measurement,
                                                   std::size_t channel) {
  if (channel < kFirstCurrent) return measurement.phases[channel].voltage;
  if (channel < kNeutralSpectrum) return measurement.phases[channel - kFirstCurrent].current;
  if (channel == kNeutralSpectrum) return measurement.neutral_current;
  return measurement.line_voltages.at(channel - kFirstLineSpectrum);
}

Measurement MeasureWindow(Window window, const QualitySettings& settings) {
  const Group voltages = ReadGroup(window, kFirstVoltage);
  const Group currents = ReadGroup(window, kFirstCurrent);
  const Complex turn = ReferenceTurn(voltages, currents);
  Measurement result = {.window = std::move(window)};
  const StreamFormat& format = result.window.format;

  for (std::size_t p = 0; p < kPhases; ++p) {
    PhaseMeasurement& phase = result.phases[p];
    if (const auto& volts = voltages.channels[p]) {
      phase.voltage = MeasureChannel(*volts, voltages, turn, result.window);
    }
    if (const auto& amperes = currents.channels[p]) {
      phase.current = MeasureChannel(*amperes, currents, turn, result.window);
      ChannelMeasurement& current = *phase.current;
      if (current.thd_ratio) current.k_factor = KFactor(current.harmonic_rms);
      if (settings.demand_amperes && current.harmonic_rms.size() > 1) {
        current.tdd_ratio = DistortionRms(current.harmonic_rms) / *settings.demand_amperes;
      }
    }
    if (phase.voltage && phase.current) phase.power = MeasurePower(voltages, currents, p);
  }
  result.voltage_sequence = MeasureGroup(voltages, turn, !format.voltages_from_lines);
  result.current_sequence = MeasureGroup(currents, turn, !format.third_current_derived);
  MeasureLines(voltages, turn, settings.IsLineToLine(format), result);
  if (currents.IsComplete() && !format.third_current_derived) {
    result.neutral_current = MeasureNeutral(currents, turn, result.window);
  }
  SumPowers(result);
  result.effective_power = MeasureEffectivePower(result);

  Remarks& remarks = result.window.remarks;
  if (format.voltages_from_lines || format.third_current_derived)
    remarks.insert(Remark::kThreeWire);
  if (IsReversed(result.voltage_sequence, voltages) ||
      IsReversed(result.current_sequence, currents)) {
    remarks.insert(Remark::kReversedRotation);
  }
  return result;
}

}  // namespace evenphase
