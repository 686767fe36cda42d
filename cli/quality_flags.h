#pragma once

#include "common/history/quality_settings.h"
#include "common/program/command_line.h"

namespace evenphase {

void AddQualityFlags(Command& command, QualitySettings& settings);

// Throws InputError that names the flag at fault.
void ValidateQualityFlags(const QualitySettings& settings);

}  // namespace evenphase
