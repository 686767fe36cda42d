#include "services/compensation/engine/sizing.h"

#include <fmt/core.h>

#include <algorithm>

#include "common/base/error.h"
#include "common/base/text.h"

namespace evenphase {
namespace {

FilterPlan Rated(FilterPlan plan, double amperes) {
  plan.limits.phase_rms_amperes = amperes;
  return plan;
}

// The parts that a limit names come first, and each of them leads once.
std::vector<FilterPriority> PrioritiesFor(const SourceLimits& limits) {
  std::vector<std::string> names;
  if (limits.thd_ratio) names.emplace_back("harmonics");
  if (limits.negative_ratio) names.emplace_back("negative");
  if (limits.power_factor) names.emplace_back("reactive");
  if (limits.neutral_amperes) names.emplace_back("zero");
  // The neutral also carries the triplen harmonics.
  if (limits.neutral_amperes && !limits.thd_ratio) names.emplace_back("harmonics");
  std::vector<FilterPriority> priorities = {kDefaultFilterPriority};
  for (std::size_t turn = 0; turn < names.size(); ++turn) {
    const FilterPriority priority = ParseFilterPriority(names);
    if (std::ranges::count(priorities, priority) == 0) priorities.push_back(priority);
    std::ranges::rotate(names, names.begin() + 1);
  }
  return priorities;
}

// Tries `steps` even ratings above `low`, up to `high`. More current is not always better, since
// taking the reactive part raises the THD, so the range is scanned and not halved.
std::optional<FilterSize> FirstThatKeeps(const std::vector<FilterPlan>& plans, double low,
                                         double high, int steps, const SourceLimits& limits,
                                         const PlanRunner& run) {
  std::vector<FilterPlan> tried;
  for (int step = 1; step <= steps; ++step) {
    for (const FilterPlan& plan : plans)
      tried.push_back(Rated(plan, low + (high - low) * step / steps));
  }
  const std::vector<Assessment> results = run(tried);
  for (std::size_t k = 0; k < tried.size(); ++k) {
    if (BrokenLimits(limits, results[k].source).empty()) return FilterSize{tried[k], results[k]};
  }
  return std::nullopt;
}

}  // namespace

std::vector<std::string> BrokenLimits(const SourceLimits& limits, const CurrentSet& source) {
  std::vector<std::string> broken;
  const auto at_most = [&](const char* name, std::optional<double> value,
                           std::optional<double> limit, double scale, const char* unit) {
    if (value && limit && *value > *limit) {
      broken.push_back(fmt::format("{} is {:.4g} {}, over {:g} {}", name, scale * *value, unit,
                                   scale * *limit, unit));
    }
  };
  at_most("THD", source.HighestThd(), limits.thd_ratio, 100, "%");
  at_most("i2", source.negative_ratio, limits.negative_ratio, 100, "%");
  at_most("the neutral current", source.conductors[kNeutral].rms_amperes, limits.neutral_amperes, 1,
          "A");
  if (source.power_factor && limits.power_factor && *source.power_factor < *limits.power_factor) {
    broken.push_back(fmt::format("the power factor is {:.6g}, under {:g}", *source.power_factor,
                                 *limits.power_factor));
  }
  return broken;
}

FilterSize SmallestFilter(const FilterPlan& plan, const SourceLimits& limits, bool any_priority,
                          const PlanRunner& run) {
  constexpr int kFirstSteps = 12;
  constexpr int kMostRounds = 10;
  constexpr double kPrecision = 1e-3;
  // A single cycle may need more than the worst window shows.
  constexpr double kHeadroom = 1.02;
  const std::vector<Assessment> ends = run({Rated(plan, 0), Rated(plan, kNoFilterLimit)});
  if (BrokenLimits(limits, ends[0].source).empty()) return {Rated(plan, 0), ends[0]};

  std::vector<FilterPlan> plans;
  for (const FilterPriority& priority :
       any_priority ? PrioritiesFor(limits) : std::vector{plan.priority}) {
    plans.push_back(plan);
    plans.back().priority = priority;
  }
  const FilterRating& whole = ends[1].rating;
  double low = 0;
  double high = kHeadroom * whole.phase_rms_amperes;
  std::optional<FilterSize> best = FirstThatKeeps(plans, low, high, kFirstSteps, limits, run);
  if (!best) {
    low = high;
    high = std::max(high, kHeadroom * whole.phase_peak_amperes);
    best = FirstThatKeeps(plans, low, high, kFirstSteps, limits, run);
  }
  if (!best) {
    const std::vector<std::string> broken = BrokenLimits(limits, ends[1].source);
    throw CalculationError(
        {.cause = "no rating of a " + NameOf(plan.law.strategy) + " filter meets the limits" +
                  (broken.empty() ? "" : ": at any size " + Join(broken, ", and ")),
         .remedy = "compare the strategies, and look for a window in which the load steps"});
  }
  double step = (high - low) / kFirstSteps;
  for (int round = 0; round < kMostRounds; ++round) {
    high = best->plan.limits.phase_rms_amperes;
    if (step <= kPrecision * high) break;
    low = std::max(0.0, high - step);
    step /= 4;
    if (auto better = FirstThatKeeps(plans, low, high - step, 3, limits, run)) best = better;
  }
  return *best;
}

}  // namespace evenphase
