#include "cli/filter/plan_flags.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "common/base/error.h"
#include "common/base/text.h"
#include "common/filter/goal_names.h"

namespace evenphase {
namespace {

struct LimitFlag {
  const char* flag;
  const char* key;
  double FilterLimits::* limit;
  const char* help;
};

constexpr std::array<LimitFlag, 5> kLimitFlags = {{
    {"--rating", "rating_a", &FilterLimits::phase_rms_amperes, "Most RMS amperes in a phase"},
    {"--peak", "peak_a", &FilterLimits::phase_peak_amperes, "Most peak amperes in a phase"},
    {"--neutral-rating", "neutral_rating_a", &FilterLimits::neutral_rms_amperes,
     "Most RMS amperes in the neutral"},
    {"--neutral-peak", "neutral_peak_a", &FilterLimits::neutral_peak_amperes,
     "Most peak amperes in the neutral"},
    {"--slew", "slew_a_per_s", &FilterLimits::slew_amperes_per_second,
     "Most amperes a second in a phase"},
}};

double ParseLimit(const std::string& flag, const std::string& text) {
  if (text == "none") return kNoFilterLimit;
  if (const std::optional<double> number = ParseNumber(text)) return *number;
  throw InputError(
      {.field = flag, .cause = Quote(text) + " is no number", .remedy = "give one, or none"});
}

FilterOrders ParseOrders(const std::vector<double>& numbers) {
  std::vector<int> orders;
  for (const double number : numbers) {
    if (number != std::round(number) || number < 2 || number > kHighestFilterOrder) {
      throw InputError({.field = "--harmonics",
                        .cause = fmt::format("{} is no order", number),
                        .remedy = "give whole numbers from 2 to 50"});
    }
    orders.push_back(static_cast<int>(number));
  }
  return ToFilterOrders(orders);
}

}  // namespace

void AddPlanChangeFlags(Command& command, PlanChanges& changes) {
  command.AddChoice("--strategy", &changes.strategy, StrategyNames(),
                    "What the source is left with");
  command.AddChoice("--filter-wiring", &changes.wiring, {"four-wire", "three-wire"},
                    "Whether the filter has a neutral leg");
  command.AddFlag(
      "--goals", "LIST", &changes.goals,
      "For selective: reactive, negative, zero, harmonics. New goals replace all old ones");
  command.AddFlag("--power-factor", "PF", &changes.power_factor,
                  "A goal: this displacement factor");
  command.AddFlag("--harmonics", "LIST", &changes.harmonics, "A goal: these orders, as in 5,7");
  command.AddFlag("--priority", "PARTS", &changes.priority,
                  "Who gets the rating first: zero, negative, harmonics, reactive");
  for (std::size_t n = 0; n < kLimitFlags.size(); ++n)
    command.AddFlag(kLimitFlags[n].flag, "N|none", &changes.limits[n], kLimitFlags[n].help);
}

FilterPlan ApplyChanges(const PlanChanges& changes, FilterPlan plan) {
  if (changes.strategy) plan.law.strategy = ParseStrategy(*changes.strategy);
  if (changes.wiring) plan.three_wire = changes.wiring == "three-wire";
  const SelectiveGoals goals =
      ParseGoals(changes.goals, changes.power_factor, ParseOrders(changes.harmonics));
  if (goals != SelectiveGoals{} || plan.law.strategy != Strategy::kSelective) plan.goals = goals;
  if (!changes.priority.empty()) plan.priority = ParseFilterPriority(changes.priority);
  for (std::size_t n = 0; n < kLimitFlags.size(); ++n) {
    if (const std::optional<std::string>& text = changes.limits[n])
      plan.limits.*kLimitFlags[n].limit = ParseLimit(kLimitFlags[n].flag, *text);
  }
  return plan;
}

std::string PlanInWords(const FilterPlan& plan) {
  std::vector<std::string> words = {NameOf(plan.law.strategy)};
  if (plan.three_wire) words.emplace_back("wires=3");
  if (plan.goals.power_factor)
    words.push_back(fmt::format("power_factor={}", *plan.goals.power_factor));
  std::vector<std::string> goals;
  if (plan.goals.negative_sequence) goals.emplace_back("negative");
  if (plan.goals.zero_sequence) goals.emplace_back("zero");
  const bool has_every_order = plan.goals.harmonics.count() == kHighestFilterOrder - 1;
  if (has_every_order) goals.emplace_back("harmonics");
  if (!goals.empty()) words.push_back("goals=" + Join(goals, ","));
  std::vector<std::string> orders;
  for (int order = 0; order <= kHighestFilterOrder; ++order) {
    if (plan.goals.harmonics[order]) orders.push_back(std::to_string(order));
  }
  if (!orders.empty() && !has_every_order) words.push_back("harmonics=" + Join(orders, ","));
  for (const LimitFlag& flag : kLimitFlags) {
    if (plan.limits.*flag.limit != kNoFilterLimit)
      words.push_back(fmt::format("{}={}", flag.key, plan.limits.*flag.limit));
  }
  if (plan.priority != kDefaultFilterPriority) {
    std::vector<std::string> parts;
    for (const FilterPart part : plan.priority)
      parts.push_back(FilterPartNames()[static_cast<std::size_t>(part)]);
    words.push_back("priority=" + Join(parts, ","));
  }
  return Join(words, " ");
}

}  // namespace evenphase
