#pragma once

#include <cstddef>
#include <vector>

#include "cli/interval_table.h"
#include "cli/table_writer.h"
#include "services/sequence/engine/measurement.h"

namespace evenphase {

void WriteWindow(TableWriter& table, const Measurement& measurement,
                 const QualitySettings& settings);

// A row for each channel and order.
void WriteWindowSpectraHeader(TableWriter& table, SpectrumPart part);
void WriteWindowSpectra(TableWriter& table, const Measurement& measurement, SpectrumPart part,
                        const std::vector<std::size_t>& channels);

// A row for each point of the resampled wave.
void WriteParts(TableWriter& table, const Measurement& measurement);

}  // namespace evenphase
