#include "services/compensation/engine/assessment.h"

#include <algorithm>
#include <cmath>
#include <string>
#include <utility>
#include <vector>

#include "common/base/cancellation.h"
#include "common/base/error.h"
#include "common/base/text.h"
#include "common/filter/priming.h"
#include "common/signal/spectrum.h"

namespace evenphase {
namespace {

struct ConductorWaves {
  std::array<std::vector<double>, kConductors> amperes;

  void Append(const PhaseValues& phases) {
    for (std::size_t p = 0; p < kPhases; ++p) amperes[p].push_back(phases[p]);
    amperes[kNeutral].push_back(phases[0] + phases[1] + phases[2]);
  }
};

struct Sides {
  ConductorWaves load;
  ConductorWaves source;
  ConductorWaves filter;
};

Sides Divide(std::span<const Sample> points, std::span<const PhaseValues> injected) {
  Sides sides;
  for (std::size_t n = 0; n < points.size(); ++n) {
    const PhaseValues load = Currents(points[n]);
    const PhaseValues& filter = injected[n];
    sides.load.Append(load);
    sides.filter.Append(filter);
    sides.source.Append({load[0] - filter[0], load[1] - filter[1], load[2] - filter[2]});
  }
  return sides;
}

bool IsWhole(std::span<const Sample> samples) {
  return std::ranges::all_of(
      samples, [](const Sample& sample) { return std::ranges::all_of(sample, IsUsable); });
}

struct FilterRun {
  std::vector<PhaseValues> amperes;
  int idle_points = 0;
  std::array<PartResult, kFilterParts> parts = {};
};

void KeepWorse(PartResult& worst, const PartResult& other) {
  worst = {std::max(worst.wanted_amperes, other.wanted_amperes),
           std::max(worst.uncorrected_amperes, other.uncorrected_amperes)};
}

FilterRun RunFilter(FilterController& controller, std::span<const Sample> samples,
                    std::size_t cycle_points) {
  FilterRun run;
  run.amperes.reserve(samples.size());
  for (const Sample& sample : samples) {
    run.amperes.push_back(controller.Step(Voltages(sample), Currents(sample)));
    run.idle_points += controller.state() == FilterState::kRunning ? 0 : 1;
    if (run.amperes.size() % cycle_points != 0) continue;
    StopIfCancelled();
    const PartShares shares = controller.Shares();
    for (std::size_t k = 0; k < kFilterParts; ++k)
      KeepWorse(run.parts[k], {shares[k].wanted_amperes, shares[k].UncorrectedAmperes()});
  }
  return run;
}

std::optional<double> PowerFactor(const ConductorWaves& waves, const Waveforms& window,
                                  double negligible_amperes) {
  double watts = 0;
  double volts_squared = 0;
  double amperes_squared = 0;
  for (std::size_t n = 0; n < window.points.size(); ++n) {
    for (std::size_t p = 0; p < kPhases; ++p) {
      const double volts = window.points[n][kFirstVoltage + p];
      watts += volts * waves.amperes[p][n];
      volts_squared += volts * volts;
      amperes_squared += waves.amperes[p][n] * waves.amperes[p][n];
    }
  }
  const double rms_amperes = std::sqrt(amperes_squared / static_cast<double>(window.points.size()));
  if (volts_squared == 0 || rms_amperes <= negligible_amperes) return std::nullopt;
  return std::min(1.0, std::abs(watts) / std::sqrt(volts_squared * amperes_squared));
}

CurrentSet MeasureSizes(const ConductorWaves& waves, const ConductorWaves& for_peaks) {
  CurrentSet set;
  for (std::size_t c = 0; c < kConductors; ++c) {
    const auto [lowest, highest] = std::ranges::minmax(for_peaks.amperes[c]);
    set.conductors[c] = {.rms_amperes = Rms(waves.amperes[c]),
                         .peak_amperes = std::max(-lowest, highest)};
  }
  return set;
}

// A current under `negligible_amperes` is rounding, as when the filter carries all of the load.
CurrentSet MeasureQuality(const ConductorWaves& waves, const ConductorWaves& for_peaks,
                          const Waveforms& window, double negligible_amperes, bool reversed) {
  CurrentSet set = MeasureSizes(waves, for_peaks);
  set.power_factor = PowerFactor(waves, window, negligible_amperes);
  PhasePhasors phasors;
  for (std::size_t p = 0; p < kPhases; ++p) {
    const Spectrum spectrum(waves.amperes[p], window.cycles);
    phasors[p] = spectrum.Fundamental();
    if (std::abs(phasors[p]) > negligible_amperes)
      set.conductors[p].thd_ratio = spectrum.Thd(window.highest_order);
  }
  set.fundamental_amperes = phasors;
  SequencePhasors sequence = ToSequence(phasors);
  if (reversed) std::swap(sequence.positive, sequence.negative);
  if (const auto factors = ToUnbalance(sequence);
      factors && std::abs(sequence.positive) > negligible_amperes) {
    set.negative_ratio = std::abs(factors->negative);
  } else {
    set.negative_alone = std::abs(sequence.negative) > negligible_amperes;
  }
  return set;
}

double HighestRms(const Waveforms& waveforms, std::size_t first_channel) {
  double highest = 0;
  for (std::size_t p = 0; p < kPhases; ++p)
    highest = std::max(highest, Rms(waveforms.Channel(first_channel + p)));
  return highest;
}

FilterRating RatingFor(const CurrentSet& filter, double phase_volts) {
  FilterRating rating = {.neutral_rms_amperes = filter.conductors[kNeutral].rms_amperes,
                         .neutral_peak_amperes = filter.conductors[kNeutral].peak_amperes,
                         .phase_rms_volts = phase_volts};
  for (std::size_t p = 0; p < kPhases; ++p) {
    rating.phase_rms_amperes = std::max(rating.phase_rms_amperes, filter.conductors[p].rms_amperes);
    rating.phase_peak_amperes =
        std::max(rating.phase_peak_amperes, filter.conductors[p].peak_amperes);
  }
  return rating;
}

Assessment Measure(const Waveforms& waveforms, const Sides& even, const Sides& peaks) {
  constexpr double kNegligible = 1e-5;  // Of the load current; samples may be single precision.
  const double negligible_amperes = kNegligible * HighestRms(waveforms, kFirstCurrent);
  const bool reversed = RotatesBackwards(FundamentalsOf(waveforms, kFirstVoltage));
  const CurrentSet filter = MeasureSizes(even.filter, peaks.filter);
  return {
      .load = MeasureQuality(even.load, peaks.load, waveforms, negligible_amperes, reversed),
      .source = MeasureQuality(even.source, peaks.source, waveforms, negligible_amperes, reversed),
      .filter = filter,
      .rating = RatingFor(filter, HighestRms(waveforms, kFirstVoltage))};
}

// An absent value compares as less than any other.
CurrentSet WorstOf(const CurrentSet& one, const CurrentSet& other) {
  CurrentSet worst = {.negative_ratio = std::max(one.negative_ratio, other.negative_ratio),
                      .negative_alone = one.negative_alone || other.negative_alone,
                      .has_neutral = one.has_neutral && other.has_neutral,
                      .power_factor = one.power_factor && other.power_factor
                                          ? std::min(one.power_factor, other.power_factor)
                                          : std::max(one.power_factor, other.power_factor)};
  for (std::size_t c = 0; c < kConductors; ++c) {
    const ConductorCurrent& x = one.conductors[c];
    const ConductorCurrent& y = other.conductors[c];
    worst.conductors[c] = {std::max(x.rms_amperes, y.rms_amperes),
                           std::max(x.peak_amperes, y.peak_amperes),
                           std::max(x.thd_ratio, y.thd_ratio)};
  }
  return worst;
}

}  // namespace

void RequireCompensable(const ChannelFlags& present, const std::string& file) {
  std::vector<std::string> missing;
  for (std::size_t c = 0; c < kChannels; ++c) {
    if (!present[c]) missing.emplace_back(kChannelNames[c]);
  }
  if (missing.empty()) return;
  throw InputError(
      {.file = file,
       .cause = "a filter's currents need three voltages and three currents, and there is no " +
                Join(missing, ", "),
       .remedy = "name all the channels, or set the wiring to three-wire if it is"});
}

std::optional<double> CurrentSet::HighestThd() const {
  return std::max({conductors[0].thd_ratio, conductors[1].thd_ratio, conductors[2].thd_ratio});
}

PhasePhasors FundamentalsOf(const Waveforms& waveforms, std::size_t first_channel) {
  PhasePhasors phasors;
  for (std::size_t p = 0; p < kPhases; ++p)
    phasors[p] = Spectrum(waveforms.Channel(first_channel + p), waveforms.cycles).Fundamental();
  return phasors;
}

bool RotatesBackwards(const PhasePhasors& volts) {
  const SequencePhasors sequence = ToSequence(volts);
  return std::abs(sequence.negative) > kReversedAboveRatio * std::abs(sequence.positive);
}

Assessor::Assessor(const FilterPlan& plan) : plan_(plan) { Validate(plan); }

std::optional<Assessment> Assessor::Next(const AssessedWindow& window) {
  const Waveforms& waveforms = *window.waveforms;
  if (!IsWhole(waveforms.points) || !IsWhole(window.recorded)) {
    cycle_points_ = 0;
    return std::nullopt;
  }
  Settle(window);
  const FilterRun run = RunFilter(on_points_.value(), waveforms.points, cycle_points_);
  const Sides even = Divide(waveforms.points, run.amperes);
  Assessment assessment =
      on_recorded_ && !window.recorded.empty()
          ? Measure(waveforms, even,
                    Divide(window.recorded,
                           RunFilter(*on_recorded_, window.recorded, cycle_points_).amperes))
          : Measure(waveforms, even, even);
  assessment.idle_ratio = run.idle_points / static_cast<double>(waveforms.points.size());
  assessment.parts = run.parts;
  if (window.frequency_hz)
    assessment.energy_joules = EnergySwing(waveforms, run.amperes, *window.frequency_hz);
  return assessment;
}

void Assessor::Settle(const AssessedWindow& window) {
  constexpr double kAnyHz = 50;  // Without a delay or a slew, no result depends on it.
  constexpr auto kArriving = FilterController::Output::kArriving;
  const Waveforms& waveforms = *window.waveforms;
  const std::size_t points = waveforms.points.size() / static_cast<std::size_t>(waveforms.cycles);
  if (std::exchange(cycle_points_, points) == points && window.continues) return;
  if (!window.frequency_hz &&
      (plan_.IsLate() || plan_.limits.slew_amperes_per_second < kNoFilterLimit)) {
    throw InputError({.field = "frequency_hz",
                      .cause = "a delay or a limit on slew needs the window's frequency",
                      .remedy = "give it"});
  }
  const double frequency_hz = window.frequency_hz.value_or(kAnyHz);
  const double rate_hz = frequency_hz * static_cast<double>(points);
  PrimeFilter(on_points_.emplace(rate_hz, frequency_hz, plan_, kArriving), waveforms.points,
              rate_hz, static_cast<double>(points));
  lowest_joules_ = highest_joules_ = 0;
  on_recorded_.reset();
  if (window.recorded.empty()) return;
  const StreamFormat& format = window.recorded_format;
  if (!PrimeFilter(on_recorded_.emplace(format.sample_rate_hz, format.nominal_frequency_hz, plan_,
                                        kArriving),
                   window.recorded, format.sample_rate_hz, format.sample_rate_hz / frequency_hz))
    on_recorded_.reset();
}

double Assessor::EnergySwing(const Waveforms& waveforms,
                             std::span<const PhaseValues> filter_amperes, double frequency_hz) {
  const double step_seconds = 1 / (frequency_hz * static_cast<double>(cycle_points_));
  std::vector<double> joules = {lowest_joules_, highest_joules_};
  double sum = 0;
  for (std::size_t n = 0; n < filter_amperes.size(); ++n) {
    for (std::size_t p = 0; p < kPhases; ++p)
      sum += waveforms.points[n][kFirstVoltage + p] * filter_amperes[n][p] * step_seconds;
    joules.push_back(sum);
  }
  const auto last_cycle = std::ranges::minmax(std::span(joules).last(cycle_points_));
  lowest_joules_ = last_cycle.min - sum;
  highest_joules_ = last_cycle.max - sum;
  const auto whole = std::ranges::minmax(joules);
  return whole.max - whole.min;
}

std::optional<Assessment> Assess(const FilterPlan& plan, const Waveforms& waveforms,
                                 std::optional<double> frequency_hz) {
  return Assessor(plan).Next({.waveforms = &waveforms, .frequency_hz = frequency_hz});
}

std::optional<Assessment> Assess(const FilterLaw& law, const Waveforms& waveforms) {
  return Assess(FilterPlan{.law = law}, waveforms, std::nullopt);
}

Assessment AssessInjection(const Waveforms& waveforms, std::span<const PhaseValues> amperes) {
  const Sides sides = Divide(waveforms.points, amperes);
  return Measure(waveforms, sides, sides);
}

void ForgetNeutrals(Assessment& assessment) {
  assessment.load.has_neutral = assessment.source.has_neutral = false;
}

Assessment WorstOf(const Assessment& one, const Assessment& other) {
  Assessment worst = {.load = WorstOf(one.load, other.load),
                      .source = WorstOf(one.source, other.source),
                      .filter = WorstOf(one.filter, other.filter),
                      .idle_ratio = std::max(one.idle_ratio, other.idle_ratio),
                      .energy_joules = std::max(one.energy_joules, other.energy_joules),
                      .parts = one.parts};
  for (std::size_t k = 0; k < kFilterParts; ++k) KeepWorse(worst.parts[k], other.parts[k]);
  worst.rating =
      RatingFor(worst.filter, std::max(one.rating.phase_rms_volts, other.rating.phase_rms_volts));
  return worst;
}

}  // namespace evenphase
