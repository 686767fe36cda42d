#include "cli/compensate/compensate_options.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "common/base/text.h"
#include "common/filter/goal_names.h"
#include "common/program/recording_flags.h"
#include "common/signal/spectrum.h"

namespace evenphase {
namespace {

void Refuse(bool wrong, const std::string& flag, const std::string& cause,
            const std::string& remedy) {
  if (wrong) throw InputError({.field = flag, .cause = cause, .remedy = remedy});
}

void RequireWithin(std::optional<double> value, const std::string& flag, double least, double most,
                   const std::string& remedy) {
  const bool within = !value || (*value >= least && *value <= most);
  Refuse(!within, flag, fmt::format("{} is out of range", value.value_or(0)), remedy);
}

SelectiveGoals GoalsOf(const CompensateOptions& options) {
  FilterOrders orders;
  for (const double order : options.harmonics) {
    Refuse(order != std::floor(order) || order < 2 || order > kHighestFilterOrder, "--harmonics",
           fmt::format("{} is no order of a harmonic", order), "give whole numbers from 2 to 50");
    orders.set(static_cast<std::size_t>(order));
  }
  return ParseGoals(options.goals, options.power_factor, orders);
}

void ValidateRanges(const CompensateOptions& options) {
  constexpr double kTiny = 1e-9;
  constexpr double kHuge = 1e15;
  for (const auto& [flag, value] : {std::pair{"--rating", options.rating_amperes},
                                    {"--peak", options.peak_amperes},
                                    {"--neutral-rating", options.neutral_rating_amperes},
                                    {"--neutral-peak", options.neutral_peak_amperes}})
    RequireWithin(value, flag, 0, kHuge, "give amperes, zero or more");
  for (const auto& [flag, value] : {std::pair{"--slew", options.slew_amperes_per_second},
                                    {"--max-thd", options.max_thd_pct},
                                    {"--max-i2", options.max_i2_pct},
                                    {"--max-neutral", options.max_neutral_amperes}})
    RequireWithin(value, flag, kTiny, kHuge, "give a number above zero");
  for (const auto& [flag, value] : {std::pair{"--power-factor", options.power_factor},
                                    {"--min-power-factor", options.min_power_factor}})
    RequireWithin(value, flag, kTiny, 1, "give a number above 0 and at most 1");
  RequireWithin(options.delay_seconds, "--delay", 0, kLongestFilterDelaySeconds,
                "give seconds, from 0 to 0.005");
}

}  // namespace

void AddCompensateFlags(Command& command, CompensateOptions& options) {
  AddRecordingFlags(command, options.reading);
  command.AddChoice("--strategy", &options.strategy, StrategyNames(),
                    "What is left for the source. By default pseudo; with goals selective, and "
                    "otherwise sinusoidal with --size");
  command.AddFlag("--goals", "LIST", &options.goals,
                  "What selective removes: reactive, negative, zero, harmonics");
  command.AddFlag("--power-factor", "PF", &options.power_factor,
                  "A goal: reactive power, up to this displacement factor");
  command.AddFlag("--harmonics", "LIST", &options.harmonics, "A goal: these orders, as in 5,7");
  command.AddChoice("--filter-wiring", &options.filter_wiring, {"four-wire", "three-wire"},
                    "A three-wire filter has no neutral leg. By default that of the recording");
  command.AddFlag("--rating", "AMPERES", &options.rating_amperes, "The RMS limit of each phase");
  command.AddFlag("--peak", "AMPERES", &options.peak_amperes, "The peak limit of each phase");
  command.AddFlag("--neutral-rating", "AMPERES", &options.neutral_rating_amperes,
                  "The RMS limit of the neutral leg");
  command.AddFlag("--neutral-peak", "AMPERES", &options.neutral_peak_amperes,
                  "The peak limit of the neutral leg");
  command.AddFlag("--slew", "A_PER_S", &options.slew_amperes_per_second,
                  "The fastest change of a phase's current");
  command.AddFlag("--priority", "LIST", &options.priority,
                  "Who gets the rating first. By default zero,negative,harmonics,reactive");
  command.AddFlag("--delay", "SECONDS", &options.delay_seconds,
                  "The filter's delay, which it makes up for from the cycle before");
  command.AddSwitch("--no-prediction", &options.no_prediction,
                    "Show what the delay costs when it is not made up for");
  command.AddSwitch("--compare", &options.compare,
                    "Show the load, each strategy and the passive alternative side by side");
  command.AddSwitch("--size", &options.size,
                    "Find the smallest rating that meets the limits below");
  command.AddFlag("--max-thd", "PERCENT", &options.max_thd_pct, "For --size: the source's THD");
  command.AddFlag("--max-i2", "PERCENT", &options.max_i2_pct,
                  "For --size: the source's negative sequence");
  command.AddFlag("--max-neutral", "AMPERES", &options.max_neutral_amperes,
                  "For --size: the source's RMS neutral current");
  command.AddFlag("--min-power-factor", "PF", &options.min_power_factor,
                  "For --size: the source's true power factor");
  command.AddChoice("--show", &options.show, {"summary", "windows", "samples", "parts", "passive"},
                    "The worst of the whole recording, each window, each sample, what the rating "
                    "leaves of each part, or Steinmetz's capacitors and inductors");
  AddOutputFlags(command, options.output);
}

void Validate(const CompensateOptions& options) {
  ValidateRanges(options);
  const bool has_limits = SourceLimitsOf(options) != SourceLimits{};
  Refuse(options.size && !has_limits, "--size", "there is no limit to meet",
         "add --max-thd, --max-i2, --max-neutral or --min-power-factor");
  Refuse(has_limits && !options.size, "--size", "a limit for the source is given without it",
         "add --size, or leave the limit out");
  Refuse(options.size && options.rating_amperes, "--rating", "that is what --size finds",
         "leave one of the two out");
  Refuse((options.size || options.compare) && options.show != "summary", "--show",
         "--compare and --size have a table of their own", "leave --show out");
  Refuse(options.compare && options.strategy, "--strategy", "--compare shows every strategy",
         "leave one of the two out");
  Refuse(options.HasGoals() && options.strategy.value_or("selective") != "selective", "--strategy",
         "only selective has goals", "leave out --strategy, or the goals");
  Refuse(options.strategy == "selective" && !options.HasGoals(), "--strategy",
         "selective has no goal", "add --goals, --power-factor or --harmonics");
  Refuse(options.no_prediction && options.delay_seconds == 0, "--no-prediction",
         "there is no delay", "add --delay");
  Validate(PlanOf(options));
}

FilterPlan PlanOf(const CompensateOptions& options) {
  const char* usual = options.size ? "sinusoidal" : "pseudo";
  return {
      .law = {ParseStrategy(options.strategy.value_or(options.HasGoals() ? "selective" : usual))},
      .three_wire = options.filter_wiring == "three-wire",
      .goals = GoalsOf(options),
      .limits = {options.rating_amperes.value_or(kNoFilterLimit),
                 options.peak_amperes.value_or(kNoFilterLimit),
                 options.neutral_rating_amperes.value_or(kNoFilterLimit),
                 options.neutral_peak_amperes.value_or(kNoFilterLimit),
                 options.slew_amperes_per_second.value_or(kNoFilterLimit)},
      .priority = ParseFilterPriority(options.priority),
      .delay_seconds = options.delay_seconds,
      .predict = !options.no_prediction};
}

FilterPlan FitToRecording(FilterPlan plan, const CompensateOptions& options,
                          const StreamFormat& format) {
  RequireCompensable(format.present, options.recording);
  Refuse(options.max_neutral_amperes && format.third_current_derived, "--max-neutral",
         "the neutral current was not measured", "leave that limit out");
  plan.law = MakeFilterLaw(plan.law.strategy, format.nominal_volts);
  if (!options.filter_wiring)
    plan.three_wire = format.third_current_derived || options.reading.wiring == "three-wire";
  const int highest = HighestOrder(format.sample_rate_hz / format.nominal_frequency_hz);
  for (int order = highest + 1; order <= kHighestFilterOrder; ++order) {
    Refuse(std::ranges::count(options.harmonics, order) > 0, "--harmonics",
           fmt::format("the sample rate does not carry order {}", order),
           fmt::format("give orders up to {}", highest));
    plan.goals.harmonics.reset(static_cast<std::size_t>(order));
  }
  return plan;
}

SourceLimits SourceLimitsOf(const CompensateOptions& options) {
  const auto ratio = [](std::optional<double> percent) {
    return percent ? std::optional(*percent / 100) : std::nullopt;
  };
  return {ratio(options.max_thd_pct), ratio(options.max_i2_pct), options.max_neutral_amperes,
          options.min_power_factor};
}

}  // namespace evenphase
