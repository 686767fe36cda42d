#pragma once

#include <cstddef>
#include <span>

#include "services/loadflow/engine/flow_solver.h"

namespace evenphase {

// Changes `scenario` so that `loads`, which one meter feeds, draw these powers. They are those of
// phases a, b and c as the meter reads them, or the one of a single-phase meter. `solved` gives the
// voltages at the meter. Throws InputError for a power that the loads have no conductor for.
void SetMeteredPowers(const NetworkModel& model, const FlowResult& solved,
                      std::span<const std::size_t> loads, std::span<const Complex> phases_va,
                      FlowScenario& scenario);

}  // namespace evenphase
