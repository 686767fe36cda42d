#pragma once

#include <optional>
#include <string_view>
#include <vector>

#include "cli/table_writer.h"
#include "services/loadflow/engine/advice/causes.h"
#include "services/loadflow/engine/advice/filter_placement.h"
#include "services/loadflow/engine/advice/rephasing.h"

// The rows of `evenphase advise`.
namespace evenphase {

// The columns <name>_pct, <name>_angle_deg and <name>_share_pct of one part of a u2 or a u0.
void AddUnbalancePart(TableWriter& table, std::string_view name, std::optional<Complex> part,
                      std::optional<Complex> total);

// `rows` are the causes or the groups of `found`.
void WriteCauses(TableWriter& table, const UnbalanceCauses& found, const std::vector<Cause>& rows);

// Both start with a row for the network as it is.
void WriteWorkList(TableWriter& table, const RephasingPlan& plan, const Network& network,
                   AdviceObjective objective);
void WritePlaces(TableWriter& table, const FilterPlacement& placement, AdviceObjective objective);

}  // namespace evenphase
