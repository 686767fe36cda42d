#include "services/sequence/engine/wiring/current_fit.h"

#include <algorithm>
#include <cmath>
#include <limits>

namespace evenphase {
namespace {

// A load lags by at most a quarter cycle, and few lead by more than this.
constexpr double kMostLeadDegrees = 75;
constexpr double kMostLagDegrees = 95;
// A load between two phases adds 30° to the lag of one of them.
constexpr double kMostPhaseLagDegrees = 112;
// Of each phase of a generator.
constexpr double kLeastGeneratingDegrees = 130;
// Resistors and coils, however they are spread over the phases, stay under √2.
constexpr double kMostNegativeRatio = 1.45;
constexpr double kMostSpreadDegrees = 40;

bool IsCapacitor(double lag_degrees) { return std::abs(lag_degrees + 90) <= 2; }
// At a power factor of 0.8 or better.
bool IsGenerator(double lag_degrees) { return std::abs(lag_degrees) >= 142; }
bool IsLoad(double lag_degrees, double most_lag_degrees) {
  return (lag_degrees >= -kMostLeadDegrees && lag_degrees <= most_lag_degrees) ||
         IsCapacitor(lag_degrees);
}

double AngleOddness(double lag_degrees, bool generates) {
  constexpr double kGenerating = 1.6;
  constexpr double kDegreesForOne = 15;
  if (generates) return kGenerating + std::max(0.0, 160 - std::abs(lag_degrees)) / kDegreesForOne;
  return std::max({0.0, -10 - lag_degrees, lag_degrees - 40}) / kDegreesForOne;
}

LoadReading ReadLoad(const LeadGroup& group, const PhasePhasors& directions, const Change& change,
                     bool negated) {
  const PhasePhasors amperes = group.Phases(change);
  PhasePhasors turned;
  double mean_square = 0;
  for (std::size_t p = 0; p < kPhases; ++p) {
    turned[p] = amperes[p] * std::conj(negated ? -directions[p] : directions[p]);
    mean_square += std::norm(amperes[p]) / 3;
  }
  const Complex positive = (turned[0] + turned[1] + turned[2]) / 3.0;
  const double zero = std::abs(amperes[0] + amperes[1] + amperes[2]) / 3;
  const double size = std::max(std::abs(positive), 1e-9 * group.Largest());
  LoadReading load = {
      .change = change,
      .voltages_negated = negated,
      .lag_degrees = -AngleDegrees(positive),
      .negative_ratio = std::sqrt(std::max(0.0, mean_square - size * size - zero * zero)) / size,
      .zero_ratio = zero / size};

  bool each_fits = true;
  for (const Complex& phase : turned) {
    if (std::abs(phase) <= kLeastJudgedShare * group.Largest()) continue;
    const double lag = -AngleDegrees(phase);
    each_fits &= load.Generates() ? std::abs(lag) > kLeastGeneratingDegrees
                                  : IsLoad(lag, kMostPhaseLagDegrees);
    load.spread_degrees =
        std::max(load.spread_degrees, std::abs(std::remainder(lag - load.lag_degrees, 360)));
  }
  // Without a neutral current the angle of a single phase can be anything.
  const bool three_wire = 3 * zero < 0.15 * group.Largest();
  load.ordinary = (IsLoad(load.lag_degrees, kMostLagDegrees) || IsGenerator(load.lag_degrees)) &&
                  (three_wire ? load.negative_ratio <= kMostNegativeRatio : each_fits);
  load.oddness = AngleOddness(load.lag_degrees, load.Generates()) + load.spread_degrees / 20 +
                 (group.derives_third ? 4 * load.negative_ratio : 0);
  return load;
}

double ReversalCost(std::size_t leads) {
  return leads == 0 ? 0 : 0.5 + 0.5 * static_cast<double>(leads);
}

double OrderCost(const LeadGroup& group, const Order& order) {
  const auto moved = [&](std::size_t p) { return order[p] != p; };
  const auto phases = std::ranges::count_if(kInOrder, moved);
  if (phases == 0) return 0;
  if (phases == 3) return 2.5;
  return std::ranges::count_if(group.leads, moved, &Lead::phase) == 2 ? 1 : 1.5;
}

}  // namespace

bool LoadReading::Generates() const { return std::abs(lag_degrees) > 120; }

CurrentFit FitCurrents(const LeadGroup& currents, const PhasePhasors& voltage_directions,
                       bool open_sign) {
  const auto cost_of = [&](const LoadReading& load) {
    if (!load.ordinary) return std::numeric_limits<double>::infinity();
    return load.oddness + OrderCost(currents, load.change.order) +
           ReversalCost(load.change.reversed.count());
  };
  const auto likelier_sign = [&](const Change& change) {
    const LoadReading load = ReadLoad(currents, voltage_directions, change, false);
    if (!open_sign) return load;
    const LoadReading negated = ReadLoad(currents, voltage_directions, change, true);
    return cost_of(negated) < cost_of(load) ? negated : load;
  };

  CurrentFit fit = {.as_labelled = likelier_sign({})};
  const LeadSet judged = currents.Above(kLeastJudgedShare);
  Order order = kInOrder;
  do {
    for (unsigned bits = order == kInOrder ? 1 : 0; bits < 1U << kPhases; ++bits) {
      const LeadSet reversed = bits;
      // Reversing them all cannot be told from generation.
      if ((reversed & ~judged).any() || reversed == judged) continue;
      const LoadReading load = likelier_sign({order, reversed});
      if (!load.ordinary || load.spread_degrees > kMostSpreadDegrees) continue;
      if (!fit.corrected || cost_of(load) < cost_of(*fit.corrected)) fit.corrected = load;
    }
  } while (std::ranges::next_permutation(order).found);
  return fit;
}

}  // namespace evenphase
