#pragma once

#include "cli/compensate/compensate_options.h"
#include "cli/table_writer.h"

// The views that weigh remedies against each other: `--compare`, `--size` and `--show passive`.
namespace evenphase {

void WriteComparison(const CompensateOptions& options, TableWriter& table);
// For every strategy with --compare. Throws CalculationError if none meets the limits.
void WriteFilterSizes(const CompensateOptions& options, TableWriter& table);
void WritePassiveBranches(const CompensateOptions& options, TableWriter& table);

}  // namespace evenphase
