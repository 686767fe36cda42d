#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "services/compensation/engine/assessment.h"

namespace evenphase {

// What the source's current must keep in every window.
struct SourceLimits {
  std::optional<double> thd_ratio;
  std::optional<double> negative_ratio;
  std::optional<double> neutral_amperes;  // RMS.
  std::optional<double> power_factor;     // The least.

  bool operator==(const SourceLimits&) const = default;
};

// Each limit that is not kept, with both figures. A ratio of no current at all keeps any limit.
std::vector<std::string> BrokenLimits(const SourceLimits& limits, const CurrentSet& source);

// Runs each plan through the whole record, and gives the worst of its windows. A trial only asks
// whether its limits are kept, so it needs no peaks, and may give up on a plan that has broken
// them.
using PlanRunner = std::function<std::vector<Assessment>(const std::vector<FilterPlan>& plans,
                                                         const std::optional<SourceLimits>& trial)>;

struct FilterSize {
  // Its limit on the phases' RMS current is the size. That is zero if no filter is needed.
  FilterPlan plan;
  Assessment assessment;  // From running that plan.
};

// The least RMS rating of the phases with which `plan` keeps the limits, to 0.1 %. The plan's other
// limits stay, but a neutral without one may get one. With `any_priority`, orders that serve the
// limited quantities first are tried too. Throws CalculationError if no rating is found.
FilterSize SmallestFilter(const FilterPlan& plan, const SourceLimits& limits, bool any_priority,
                          const PlanRunner& run);

}  // namespace evenphase
