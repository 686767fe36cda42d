#include "common/filter/strategy_reference.h"

#include <algorithm>
#include <cmath>

#include "common/signal/samples.h"

namespace evenphase {
namespace {

double SumOf(const PhaseValues& x) { return x[0] + x[1] + x[2]; }

double Inner(const PhaseValues& x, const PhaseValues& y) {
  return x[0] * y[0] + x[1] * y[1] + x[2] * y[2];
}

}  // namespace

PhaseValues WithoutZeroSequence(const PhaseValues& values) {
  const double common = SumOf(values) / 3;
  return {values[0] - common, values[1] - common, values[2] - common};
}

void StrategyReference::Update(const CycleMeans& means) {
  watts_ = SumOf(means.load_watts);
  load_share_.fill(1);
  switch (plan_.law.strategy) {
    case Strategy::kMapping:
    case Strategy::kPseudo:
    case Strategy::kPq:
      break;
    case Strategy::kFryze:
      siemens_.fill(watts_ / SumOf(means.volts_squared));
      break;
    case Strategy::kSinusoidal: {
      const Complex volts = means.Sequences(means.volts).positive;
      added_amperes_ = means.Phases({.positive = -watts_ / (3 * std::norm(volts)) * volts});
      break;
    }
    case Strategy::kSinglePhase:
      for (std::size_t p = 0; p < kPhases; ++p) {
        const bool live = std::sqrt(3 * means.volts_squared[p]) > plan_.law.idle_below_volts;
        load_share_[p] = live ? 1 : 0;
        siemens_[p] = live ? means.load_watts[p] / means.volts_squared[p] : 0;
      }
      break;
    case Strategy::kSelective:
      UpdateSelective(means);
      break;
  }
}

// On an unbalanced or distorted supply the chosen currents carry power. A filter has none to give,
// so it draws that power back as a balanced active current.
void StrategyReference::UpdateSelective(const CycleMeans& means) {
  const SelectiveGoals& goals = plan_.goals;
  const SequencePhasors volts = means.Sequences(means.volts);
  const SequencePhasors load = means.Sequences(means.load_amperes);
  SequencePhasors filter = {.zero = goals.zero_sequence ? load.zero : 0,
                            .negative = goals.negative_sequence ? load.negative : 0};
  const double watts =
      means.chosen_watts + 3 * std::real(volts.zero * std::conj(filter.zero) +
                                         volts.negative * std::conj(filter.negative));
  const double size_volts = std::sqrt(std::norm(volts.positive));
  const Complex along = volts.positive / size_volts;
  const double drawn_amperes = watts / (3 * size_volts);
  double reactive_amperes = 0;
  if (const std::optional<double> factor = goals.power_factor) {
    const Complex source = load.positive * std::conj(along) + drawn_amperes;
    const double allowed = std::abs(source.real()) * std::sqrt(1 - *factor * *factor) / *factor;
    reactive_amperes = source.imag() - std::clamp(source.imag(), -allowed, allowed);
  }
  filter.positive = Complex(-drawn_amperes, reactive_amperes) * along;
  load_share_ = {};
  added_amperes_ = means.Phases(filter);
}

std::optional<PhaseValues> StrategyReference::At(PhaseValues volts, PhaseValues load_amperes,
                                                 const CycleMeter& meter,
                                                 double& chosen_watts) const {
  constexpr double kRoundingSquared = 1e-18;
  const Strategy strategy = plan_.law.strategy;
  const bool has_neutral = plan_.HasNeutral();
  if (!has_neutral) load_amperes = WithoutZeroSequence(load_amperes);
  if (IsInstantaneous(strategy)) {
    // Without a zero sequence in the load's current, the two strategies are one.
    return FilterReference({has_neutral ? strategy : Strategy::kPseudo, plan_.law.idle_below_volts},
                           volts, load_amperes);
  }
  const double whole_squared = Inner(volts, volts);
  if (!has_neutral || strategy == Strategy::kPq) volts = WithoutZeroSequence(volts);
  const double length_squared = Inner(volts, volts);
  if (length_squared <= plan_.law.idle_below_volts * plan_.law.idle_below_volts ||
      length_squared <= kRoundingSquared * whole_squared) {
    return std::nullopt;
  }
  PhaseValues amperes = {};
  if (meter.cycles() == 0) return amperes;
  if (strategy == Strategy::kSelective) {
    amperes = meter.Harmonics(plan_.goals.harmonics);
    chosen_watts = Inner(volts, amperes);
  }
  const double pq_siemens = strategy == Strategy::kPq ? watts_ / length_squared : 0;
  for (std::size_t p = 0; p < kPhases; ++p) {
    amperes[p] += load_share_[p] * load_amperes[p] - (siemens_[p] + pq_siemens) * volts[p] +
                  InstantOf(added_amperes_[p], meter.rotor());
  }
  if (!std::ranges::all_of(amperes, IsUsable)) return std::nullopt;
  return has_neutral ? amperes : WithoutZeroSequence(amperes);
}

}  // namespace evenphase
