#pragma once

#include "cli/table_writer.h"
#include "services/sequence/report/report.h"

namespace evenphase {

// Both start with a row for the verdict on the whole. The summary then has the worst week and order
// of each quantity, rule and phase, and the other has them all.
void WriteSummaryRows(TableWriter& table, const Report& report);
void WriteCheckRows(TableWriter& table, const Report& report);

}  // namespace evenphase
