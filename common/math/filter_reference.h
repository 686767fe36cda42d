#pragma once

#include <optional>
#include <string>
#include <vector>

#include "common/math/phasor.h"

namespace evenphase {

// What an active filter leaves for the source. The first two are Kim and Choi's, in which the
// filter's instantaneous power is zero. In the others only its mean power is.
enum class Strategy {
  // The least source current. A zero-sequence voltage leaves a neutral current.
  kMapping,
  // No neutral current at the source, whatever the zero-sequence voltage.
  kPseudo,
  // Akagi's p-q: constant power, and no neutral current.
  kPq,
  // One conductance for all phases: the least RMS current for the load's mean power.
  kFryze,
  // A balanced sinusoid in phase with the positive-sequence voltage.
  kSinusoidal,
  // Each phase's own active current, after Jung, Lim and Kim. It moves no power between phases.
  kSinglePhase,
  // The load's current without the parts that the goals name.
  kSelective,
};

// Needs only the values of one instant. The others need a FilterController.
constexpr bool IsInstantaneous(Strategy strategy) { return strategy <= Strategy::kPseudo; }

// In the order of the enumerators.
const std::vector<std::string>& StrategyNames();
const std::string& NameOf(Strategy strategy);
// Throws InputError for an unknown name.
Strategy ParseStrategy(const std::string& name);

struct FilterLaw {
  Strategy strategy = Strategy::kPseudo;
  // The strategies divide by the voltage vector. At or under this length the filter idles.
  double idle_below_volts = 0;

  bool operator==(const FilterLaw&) const = default;
};

// Idles under 5 % of the nominal vector, which is where EN 50160 puts an interruption.
FilterLaw MakeFilterLaw(Strategy strategy, std::optional<double> nominal_volts);

// The current that the filter injects at one instant, so that the source carries load - filter.
// Absent when the filter must idle: the voltage has collapsed, or a value is not a number.
// Also absent for a strategy that is not instantaneous.
std::optional<PhaseValues> FilterReference(const FilterLaw& law, const PhaseValues& volts,
                                           const PhaseValues& load_amperes);

}  // namespace evenphase
