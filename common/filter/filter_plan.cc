#include "common/filter/filter_plan.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "common/base/error.h"
#include "common/base/text.h"

namespace evenphase {
namespace {

constexpr std::array<std::pair<const char*, double FilterLimits::*>, 5> kLimitFields = {{
    {"phase_rms_amperes", &FilterLimits::phase_rms_amperes},
    {"phase_peak_amperes", &FilterLimits::phase_peak_amperes},
    {"neutral_rms_amperes", &FilterLimits::neutral_rms_amperes},
    {"neutral_peak_amperes", &FilterLimits::neutral_peak_amperes},
    {"slew_amperes_per_second", &FilterLimits::slew_amperes_per_second},
}};

void Require(bool holds, const char* field, const char* cause, const char* remedy) {
  if (!holds) throw InputError({.field = field, .cause = cause, .remedy = remedy});
}

void ValidateGoals(const SelectiveGoals& goals, bool three_wire) {
  Require(goals != SelectiveGoals{}, "goals", "the selective strategy has no goal",
          "name a power factor, the negative or zero sequence, or harmonics");
  const double factor = goals.power_factor.value_or(1);
  Require(factor > 0 && factor <= 1, "power_factor", "it is out of range",
          "give a number above 0 and at most 1");
  Require(!goals.harmonics[0] && !goals.harmonics[1], "harmonics", "an order is under 2",
          "give orders from 2 to 50");
  Require(!(three_wire && goals.zero_sequence), "goals",
          "a three-wire filter cannot carry a zero sequence",
          "leave that goal out, or use a four-wire filter");
}

}  // namespace

const std::vector<std::string>& FilterPartNames() {
  static const std::vector<std::string> kNames = {"reactive", "negative", "zero", "harmonics"};
  return kNames;
}

FilterPriority ParseFilterPriority(const std::vector<std::string>& names) {
  std::vector<FilterPart> parts;
  for (const std::string& name : names) {
    const auto found = std::ranges::find(FilterPartNames(), name);
    if (found == FilterPartNames().end()) {
      throw InputError({.field = "priority",
                        .cause = "unknown part " + Quote(name),
                        .remedy = SuggestFrom(name, FilterPartNames())});
    }
    Require(std::ranges::count(names, name) == 1, "priority", "a part is named twice",
            "name each part once");
    parts.push_back(static_cast<FilterPart>(found - FilterPartNames().begin()));
  }
  for (const FilterPart part : kDefaultFilterPriority) {
    if (std::ranges::count(parts, part) == 0) parts.push_back(part);
  }
  return {parts[0], parts[1], parts[2], parts[3]};
}

FilterOrders ToFilterOrders(const std::vector<int>& orders) {
  FilterOrders chosen;
  for (const int order : orders) {
    if (order < 2 || order > kHighestFilterOrder) {
      throw InputError({.field = "harmonics",
                        .cause = "order " + std::to_string(order) + " is out of range",
                        .remedy = "give orders from 2 to 50"});
    }
    chosen.set(static_cast<std::size_t>(order));
  }
  return chosen;
}

FilterLimits TighterOf(const FilterLimits& one, const FilterLimits& other) {
  FilterLimits limits;
  for (const auto& [name, field] : kLimitFields) limits.*field = std::min(one.*field, other.*field);
  return limits;
}

FilterLimits LooserOf(const FilterLimits& one, const FilterLimits& other) {
  FilterLimits limits;
  for (const auto& [name, field] : kLimitFields) limits.*field = std::max(one.*field, other.*field);
  return limits;
}

double FilterCycleSamples(double sample_rate_hz, double nominal_frequency_hz) {
  const double samples = sample_rate_hz / nominal_frequency_hz;
  Require(sample_rate_hz > 0 && samples >= 4 && samples <= 1e6, "sample rate",
          "a filter needs from four to a million samples a cycle",
          "check the sample rate and the frequency");
  return samples;
}

void Validate(const FilterLimits& limits) {
  for (const auto& [name, field] : kLimitFields) {
    Require(limits.*field >= 0, name, "the limit is negative or not a number",
            "give zero or more, or leave it out for no limit");
  }
  Require(limits.slew_amperes_per_second > 0, "slew_amperes_per_second",
          "a current that cannot change could never stop", "give a rate above zero");
}

void Validate(const FilterPlan& plan) {
  Require(plan.law.strategy >= Strategy::kMapping && plan.law.strategy <= Strategy::kSelective,
          "strategy", "it is not known", "choose one of the listed strategies");
  Require(plan.law.idle_below_volts >= 0 && std::isfinite(plan.law.idle_below_volts),
          "idle_below_volts", "it is negative or not a number", "give zero or more");
  if (plan.law.strategy == Strategy::kSelective) ValidateGoals(plan.goals, plan.three_wire);
  Validate(plan.limits);
  Require(std::ranges::is_permutation(plan.priority, kDefaultFilterPriority), "priority",
          "a part is missing or named twice", "name each part once");
  Require(plan.delay_seconds >= 0 && plan.delay_seconds <= kLongestFilterDelaySeconds, "delay",
          "it is out of range", "give from 0 to 0.005 s");
  Require(plan.bandwidth_hz >= kLeastFilterBandwidthHz, "bandwidth", "it is out of range",
          "give 100 Hz or more, or leave it out");
}

}  // namespace evenphase
