#pragma once

#include <string>

#include "cli/table_writer.h"
#include "evenphase/v1/compensation.pb.h"

namespace evenphase {

// Such as "armed: sinusoidal rating_a=40".
std::string StateInWords(const v1::CompensatorState& state);

// Each adds the cells of one row. A report that is empty, stale or of another plan gives no figure.
void AddStatusCells(const v1::CompensatorState& state, const v1::CompensationReport& newest,
                    TableWriter& table);
void AddAuditCells(const v1::CompensatorAuditEntry& entry, TableWriter& table);

}  // namespace evenphase
