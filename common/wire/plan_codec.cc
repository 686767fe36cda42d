#include "common/wire/plan_codec.h"

#include "common/base/error.h"
#include "common/wire/values.h"

namespace evenphase {
namespace {

v1::FilterLimits ToProto(const FilterLimits& limits) {
  v1::FilterLimits message;
  const auto add = [&](void (v1::FilterLimits::*set)(double), double value) {
    if (value != kNoFilterLimit) (message.*set)(value);
  };
  add(&v1::FilterLimits::set_phase_rms_amperes, limits.phase_rms_amperes);
  add(&v1::FilterLimits::set_phase_peak_amperes, limits.phase_peak_amperes);
  add(&v1::FilterLimits::set_neutral_rms_amperes, limits.neutral_rms_amperes);
  add(&v1::FilterLimits::set_neutral_peak_amperes, limits.neutral_peak_amperes);
  add(&v1::FilterLimits::set_slew_amperes_per_second, limits.slew_amperes_per_second);
  return message;
}

FilterLimits FromProto(const v1::FilterLimits& message) {
  const auto limit = [](bool is_set, double value) { return is_set ? value : kNoFilterLimit; };
  return {limit(message.has_phase_rms_amperes(), message.phase_rms_amperes()),
          limit(message.has_phase_peak_amperes(), message.phase_peak_amperes()),
          limit(message.has_neutral_rms_amperes(), message.neutral_rms_amperes()),
          limit(message.has_neutral_peak_amperes(), message.neutral_peak_amperes()),
          limit(message.has_slew_amperes_per_second(), message.slew_amperes_per_second())};
}

FilterPriority PriorityOf(const v1::FilterPlan& message) {
  std::vector<std::string> names;
  for (const int part : message.priority()) {
    if (part == v1::FILTER_PART_UNSPECIFIED || !v1::FilterPart_IsValid(part)) {
      throw InputError({.field = "priority",
                        .cause = "a part is not set or not known",
                        .remedy = "use those of setpoint.proto, such as FILTER_PART_ZERO"});
    }
    names.push_back(FilterPartNames()[part - 1]);
  }
  return ParseFilterPriority(names);
}

}  // namespace

v1::FilterPart ToProto(FilterPart part) {
  return static_cast<v1::FilterPart>(static_cast<int>(part) + 1);
}

v1::FilterPlan ToProto(const FilterPlan& plan) {
  v1::FilterPlan message;
  message.set_strategy(ToProto(plan.law.strategy));
  message.set_three_wire(plan.three_wire);
  if (plan.limits.Any()) *message.mutable_limits() = ToProto(plan.limits);
  if (plan.priority != kDefaultFilterPriority) {
    for (const FilterPart part : plan.priority) message.add_priority(ToProto(part));
  }
  if (plan.goals == SelectiveGoals{}) return message;
  v1::FilterGoals& goals = *message.mutable_goals();
  if (plan.goals.power_factor) goals.set_power_factor(*plan.goals.power_factor);
  goals.set_negative_sequence(plan.goals.negative_sequence);
  goals.set_zero_sequence(plan.goals.zero_sequence);
  for (int order = 0; order <= kHighestFilterOrder; ++order) {
    if (plan.goals.harmonics[order]) goals.add_harmonic_orders(order);
  }
  return message;
}

FilterPlan FromProto(const v1::FilterPlan& message) {
  const v1::FilterGoals& goals = message.goals();
  FilterPlan plan = {.law = {FromProto(message.strategy())},
                     .three_wire = message.three_wire(),
                     .goals = {.negative_sequence = goals.negative_sequence(),
                               .zero_sequence = goals.zero_sequence(),
                               .harmonics = ToFilterOrders({goals.harmonic_orders().begin(),
                                                            goals.harmonic_orders().end()})},
                     .limits = FromProto(message.limits()),
                     .priority = PriorityOf(message)};
  if (goals.has_power_factor()) plan.goals.power_factor = goals.power_factor();
  if (plan.law.strategy != Strategy::kSelective && plan.goals != SelectiveGoals{}) {
    throw InputError({.field = "goals",
                      .cause = "only the selective strategy has goals",
                      .remedy = "choose that strategy, or leave them out"});
  }
  Validate(plan);
  return plan;
}

}  // namespace evenphase
