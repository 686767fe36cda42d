#pragma once

#include <optional>

#include "cli/compensate/compensate_options.h"
#include "cli/table_writer.h"
#include "services/compensation/engine/assessment.h"

// The views of one filter: `--show summary`, `parts`, `windows` and `samples`.
namespace evenphase {

void WriteFilterSummary(const CompensateOptions& options, TableWriter& table);
void WriteFilterParts(const CompensateOptions& options, TableWriter& table);
void WriteFilterWindows(const CompensateOptions& options, TableWriter& table);
void WriteFilterSamples(const CompensateOptions& options, TableWriter& table);

// Adds the detail columns `uncorrected_reactive_a` and so on.
void AddUncorrected(TableWriter& table, const std::optional<Assessment>& assessment);

}  // namespace evenphase
