#include "common/math/filter_reference.h"

#include <algorithm>
#include <cmath>

#include "common/base/error.h"
#include "common/base/text.h"

namespace evenphase {
namespace {

double Dot(const PhaseValues& x, const PhaseValues& y) {
  return x[0] * y[0] + x[1] * y[1] + x[2] * y[2];
}

}  // namespace

const std::vector<std::string>& StrategyNames() {
  static const std::vector<std::string> kNames = {"mapping",    "pseudo",       "pq",       "fryze",
                                                  "sinusoidal", "single-phase", "selective"};
  return kNames;
}

const std::string& NameOf(Strategy strategy) {
  return StrategyNames()[static_cast<std::size_t>(strategy)];
}

Strategy ParseStrategy(const std::string& name) {
  const auto found = std::ranges::find(StrategyNames(), name);
  if (found == StrategyNames().end()) {
    throw InputError({.field = "strategy",
                      .cause = "unknown value " + Quote(name),
                      .remedy = SuggestFrom(name, StrategyNames())});
  }
  return static_cast<Strategy>(found - StrategyNames().begin());
}

FilterLaw MakeFilterLaw(Strategy strategy, std::optional<double> nominal_volts) {
  constexpr double kInterruption = 0.05;
  RequireNominalVolts(nominal_volts);
  return {strategy, kInterruption * kSqrt3 * nominal_volts.value_or(0)};
}

// The paper's iC = ((d x iL) x e) / |d|^2 has d = e for mapping and d = (0, e_alpha, e_beta) for
// pseudo. Since d . e = |d|^2, it expands to iL - d (e . iL) / |d|^2. The transform to 0-alpha-beta
// keeps dot products, so that holds in phase values too, and nothing need be transformed.
std::optional<PhaseValues> FilterReference(const FilterLaw& law, const PhaseValues& volts,
                                           const PhaseValues& load_amperes) {
  constexpr double kRoundingSquared = 1e-18;
  if (!IsInstantaneous(law.strategy)) return std::nullopt;
  const double common_volts =
      law.strategy == Strategy::kPseudo ? (volts[0] + volts[1] + volts[2]) / 3 : 0;
  const PhaseValues direction = {volts[0] - common_volts, volts[1] - common_volts,
                                 volts[2] - common_volts};
  const double length_squared = Dot(direction, direction);
  const double siemens = Dot(volts, load_amperes) / length_squared;
  if (!std::isfinite(siemens) || length_squared <= law.idle_below_volts * law.idle_below_volts ||
      length_squared <= kRoundingSquared * Dot(volts, volts)) {
    return std::nullopt;
  }
  return PhaseValues{load_amperes[0] - siemens * direction[0],
                     load_amperes[1] - siemens * direction[1],
                     load_amperes[2] - siemens * direction[2]};
}

}  // namespace evenphase
