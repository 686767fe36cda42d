#pragma once

#include "common/program/command_line.h"
#include "common/recording/recording_source.h"

namespace evenphase {

// A flag for each of the options.
void AddRecordingFlags(Command& command, RecordingOptions& options);

}  // namespace evenphase
