#include "services/compensation/engine/sizing.h"

#include <fmt/core.h>

#include <algorithm>

#include "common/base/error.h"
#include "common/base/text.h"

namespace evenphase {
namespace {

using Limit = double FilterLimits::*;

FilterPlan Rated(FilterPlan plan, Limit limit, double amperes) {
  plan.limits.*limit = amperes;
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

// Looks for the least value of one limit at which any of the plans will do.
struct Search {
  std::vector<FilterPlan> plans;
  Limit limit = nullptr;
  SourceLimits source;
  const PlanRunner* run = nullptr;

  // Tries `steps` even values above `low`, up to `high`. More current is not always better, since
  // taking the reactive part raises the THD, so the range is scanned and not halved.
  std::optional<FilterPlan> FirstThatKeeps(double low, double high, int steps) const {
    std::vector<FilterPlan> tried;
    for (int step = 1; step <= steps; ++step) {
      for (const FilterPlan& plan : plans)
        tried.push_back(Rated(plan, limit, low + (high - low) * step / steps));
    }
    const std::vector<Assessment> results = (*run)(tried, source);
    for (std::size_t k = 0; k < tried.size(); ++k) {
      if (BrokenLimits(source, results[k].source).empty()) return tried[k];
    }
    return std::nullopt;
  }

  // A single cycle may need more than the RMS of the worst window, but not more than its peak.
  std::optional<FilterPlan> Least(double rms_amperes, double peak_amperes) const {
    constexpr int kFirstSteps = 12;
    constexpr int kMostRounds = 10;
    constexpr double kPrecision = 1e-3;
    constexpr double kHeadroom = 1.02;
    double step = kHeadroom * rms_amperes / kFirstSteps;
    std::optional<FilterPlan> found = FirstThatKeeps(0, kHeadroom * rms_amperes, kFirstSteps);
    if (!found && peak_amperes > rms_amperes) {
      step = kHeadroom * (peak_amperes - rms_amperes) / kFirstSteps;
      found = FirstThatKeeps(kHeadroom * rms_amperes, kHeadroom * peak_amperes, kFirstSteps);
    }
    if (!found) return std::nullopt;
    FilterPlan best = *found;
    for (int round = 0; round < kMostRounds && step > kPrecision * best.limits.*limit; ++round) {
      const double high = best.limits.*limit;
      best = FirstThatKeeps(std::max(0.0, high - step), high - step / 4, 3).value_or(best);
      step /= 4;
    }
    return best;
  }
};

// A part is served in full before the next gets anything. A neutral leg that is only just large
// enough stops the zero sequence early, and so leaves more of the phases to the other limits.
std::optional<FilterPlan> WithLeastNeutral(const FilterPlan& plan, const SourceLimits& limits,
                                           const FilterRating& whole, const PlanRunner& run) {
  const SourceLimits neutral_only = {.neutral_amperes = limits.neutral_amperes};
  if (!limits.neutral_amperes || limits == neutral_only || !plan.HasNeutral() ||
      plan.limits.neutral_rms_amperes < kNoFilterLimit)
    return std::nullopt;
  return Search{{plan}, &FilterLimits::neutral_rms_amperes, neutral_only, &run}.Least(
      whole.neutral_rms_amperes, whole.neutral_peak_amperes);
}

const char* RemedyFor(const FilterPlan& plan, const SourceLimits& limits,
                      const CurrentSet& at_full_size) {
  if (!plan.HasNeutral() &&
      !BrokenLimits({.neutral_amperes = limits.neutral_amperes}, at_full_size).empty())
    return "only a four-wire filter lessens the neutral current";
  if (plan.limits.Any()) return "ease the filter's limits on peak, neutral or slew";
  return "compare the strategies, and look for a window in which the load steps";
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
  if (source.negative_alone && limits.negative_ratio)
    broken.emplace_back("there is a negative sequence without a positive one");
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
  constexpr Limit kPhase = &FilterLimits::phase_rms_amperes;
  const std::vector<Assessment> ends =
      run({Rated(plan, kPhase, 0), Rated(plan, kPhase, kNoFilterLimit)}, std::nullopt);
  if (BrokenLimits(limits, ends[0].source).empty()) return {Rated(plan, kPhase, 0), ends[0]};

  const FilterRating& whole = ends[1].rating;
  Search search = {.limit = kPhase, .source = limits, .run = &run};
  const std::optional<FilterPlan> lean = WithLeastNeutral(plan, limits, whole, run);
  for (const FilterPlan& base : lean ? std::vector{plan, *lean} : std::vector{plan}) {
    for (const FilterPriority& priority :
         any_priority ? PrioritiesFor(limits) : std::vector{plan.priority}) {
      search.plans.push_back(base);
      search.plans.back().priority = priority;
    }
  }
  if (const auto best = search.Least(whole.phase_rms_amperes, whole.phase_peak_amperes))
    return {*best, run({*best}, std::nullopt)[0]};
  const std::vector<std::string> broken = BrokenLimits(limits, ends[1].source);
  throw CalculationError(
      {.cause = "no rating of a " + NameOf(plan.law.strategy) + " filter meets the limits" +
                (broken.empty() ? "" : ": at full size " + Join(broken, ", and ")),
       .remedy = RemedyFor(plan, limits, ends[1].source)});
}

}  // namespace evenphase
