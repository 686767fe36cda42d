#pragma once

#include <optional>
#include <string>

#include "cli/table_writer.h"
#include "common/math/phasor.h"
#include "common/recording/recording_source.h"

namespace evenphase {

// A row for each window of a recording, with its u2 and u0 split into upstream and downstream.
// Throws InputError if no window has three voltages and three currents.
void WriteMeterSplit(TableWriter& table, const std::string& path, const RecordingOptions& reading,
                     Complex negative_ohm, std::optional<Complex> zero_ohm);

}  // namespace evenphase
