#pragma once

#include "cli/table_writer.h"
#include "common/history/event.h"

namespace evenphase {

// Comes first, so that a table without events has its header.
void WriteEventHeader(TableWriter& table);
void WriteEventRow(TableWriter& table, const Event& event);

}  // namespace evenphase
