#pragma once

#include <optional>
#include <string>
#include <vector>

#include "common/filter/filter_plan.h"

namespace evenphase {

// Goals as a user names them, by FilterPartNames(). A power factor or an order is a goal by itself.
// Without one, "reactive" means a factor of 1 and "harmonics" every order. Throws InputError.
SelectiveGoals ParseGoals(const std::vector<std::string>& names, std::optional<double> power_factor,
                          const FilterOrders& orders);

}  // namespace evenphase
