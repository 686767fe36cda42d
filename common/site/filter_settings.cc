#include "common/site/filter_settings.h"

#include <fmt/core.h>

#include "common/filter/goal_names.h"
#include "common/site/live_settings.h"
#include "common/site/simulator_settings.h"

namespace evenphase {
namespace {

std::vector<std::string> RatingKeysAnd(std::vector<std::string> keys) {
  keys.insert(keys.end(), {"wires", "rating_a", "peak_a", "neutral_rating_a", "neutral_peak_a",
                           "slew_a_per_s"});
  return keys;
}

FilterLimits ReadLimits(const ConfigTable& table) {
  const auto limit = [&](std::string_view key, Range range = kNotNegative) {
    return table.OptionalNumber(key, range).value_or(kNoFilterLimit);
  };
  return {limit("rating_a"), limit("peak_a"), limit("neutral_rating_a"), limit("neutral_peak_a"),
          limit("slew_a_per_s", kPositive)};
}

bool HasThreeWires(const ConfigTable& table) { return table.OptionalInteger("wires", {3, 4}) == 3; }

// Gives the line of `key` to an error of the engine.
template <typename Work>
auto At(const ConfigTable& table, std::string_view key, const Work& work) {
  try {
    return work();
  } catch (const InputError& error) {
    const Problem& problem = error.problem();
    table.Fail(key, Describe({.field = key.empty() ? problem.field : "", .cause = problem.cause}),
               problem.remedy);
  }
}

}  // namespace

FilterSettings ReadFilterSettings(const ConfigTable& stream) {
  FilterSettings filter;
  const std::optional<ConfigTable> table = stream.OptionalTable("filter");
  if (!table) return filter;
  table->AllowOnly(RatingKeysAnd(
      {"delay_s", "bandwidth_hz", "compensate_delay", "ramp_s", "least_voltage_pct"}));
  filter.limits = ReadLimits(*table);
  At(*table, "", [&] { Validate(filter.limits); });
  filter.three_wire = HasThreeWires(*table);
  filter.delay_seconds =
      table->OptionalNumber("delay_s", {0, kLongestFilterDelaySeconds}).value_or(0);
  filter.bandwidth_hz = table->OptionalNumber("bandwidth_hz", {kLeastFilterBandwidthHz, 1e9})
                            .value_or(kNoFilterLimit);
  filter.compensate_delay = table->Flag("compensate_delay", true);
  filter.ramp_seconds = table->OptionalNumber("ramp_s", {0.001, 1}).value_or(filter.ramp_seconds);
  if (const auto percent = table->OptionalNumber("least_voltage_pct", {5, 95}))
    filter.least_voltage_ratio = *percent / 100;
  return filter;
}

void RequireEnforceable(const ConfigTable& stream, const FilterSettings& filter,
                        const LiveSettings& live) {
  if (!live.dsp || live.dsp->send != DspSettings::Send::kSetpoints) return;
  if (!filter.limits.Any() && !filter.three_wire) return;
  stream.Fail("filter", "firmware that takes setpoints cannot be told a rating or three wires",
              "set send = \"references\" in [stream.dsp], or keep the limits in the firmware");
}

void RequireSimulable(const ConfigTable& stream, const FilterSettings& filter,
                      const SimulatorSettings& simulator) {
  const double sample_seconds = 1 / (simulator.samples_per_cycle * simulator.nominal_frequency_hz);
  const std::optional<ConfigTable> table = stream.OptionalTable("filter");
  if (!table || !table->Has("delay_s") || filter.delay_seconds >= 0.999 * sample_seconds) return;
  table->Fail("delay_s", "a simulated filter is late by one sample at least",
              fmt::format("give {:.4g} or more, or raise samples_per_cycle", sample_seconds));
}

std::vector<std::string> FilterPlanKeys() {
  return RatingKeysAnd({"strategy", "power_factor", "goals", "harmonics", "priority"});
}

FilterPlan ReadFilterPlan(const ConfigTable& compensator) {
  FilterPlan plan = {
      .law = {static_cast<Strategy>(compensator.Choice("strategy", StrategyNames()))},
      .three_wire = HasThreeWires(compensator),
      .limits = ReadLimits(compensator)};
  const std::optional<double> factor = compensator.OptionalNumber("power_factor", {0, 1, true});
  FilterOrders orders;
  if (compensator.Has("harmonics"))
    orders = ToFilterOrders(compensator.Integers("harmonics", {2, kHighestFilterOrder}));
  std::vector<std::string> goals;
  if (compensator.Has("goals")) goals = compensator.Texts("goals");
  plan.goals = At(compensator, "goals", [&] { return ParseGoals(goals, factor, orders); });
  if (compensator.Has("priority")) {
    const std::vector<std::string> names = compensator.Texts("priority");
    plan.priority = At(compensator, "priority", [&] { return ParseFilterPriority(names); });
  }
  if (plan.law.strategy != Strategy::kSelective && plan.goals != SelectiveGoals{}) {
    compensator.Fail("strategy", "only the selective strategy has goals",
                     "choose that strategy, or remove them");
  }
  At(compensator, "", [&] { Validate(plan); });
  return plan;
}

FilterPlan WithinFilter(FilterPlan plan, const FilterSettings& filter) {
  plan.limits = TighterOf(plan.limits, filter.limits);
  plan.three_wire = plan.three_wire || filter.three_wire;
  plan.delay_seconds = filter.delay_seconds;
  plan.bandwidth_hz = filter.bandwidth_hz;
  plan.predict = filter.compensate_delay;
  return plan;
}

}  // namespace evenphase
