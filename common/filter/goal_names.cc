#include "common/filter/goal_names.h"

#include <algorithm>

#include "common/base/error.h"
#include "common/base/text.h"

namespace evenphase {

SelectiveGoals ParseGoals(const std::vector<std::string>& names, std::optional<double> power_factor,
                          const FilterOrders& orders) {
  for (const std::string& name : names) {
    if (std::ranges::count(FilterPartNames(), name) > 0) continue;
    throw InputError({.field = "goals",
                      .cause = "unknown goal " + Quote(name),
                      .remedy = SuggestFrom(name, FilterPartNames())});
  }
  const auto has = [&](const char* name) { return std::ranges::count(names, name) > 0; };
  SelectiveGoals goals = {power_factor, has("negative"), has("zero"), orders};
  if (has("reactive") && !power_factor) goals.power_factor = 1;
  if (has("harmonics") && orders.none()) goals.harmonics.set().reset(0).reset(1);
  return goals;
}

}  // namespace evenphase
