#pragma once

#include <string>
#include <vector>

#include "common/recording/recording_reader.h"
#include "common/recording/recording_source.h"

namespace evenphase {

// For each channel of a file without units, the ratio that `options` give it by its role. That is 1
// for a channel without a role. Throws InputError.
std::vector<double> ChannelRatios(const std::string& path, const RecordingInfo& info,
                                  const RecordingOptions& options, const NoteSink& notes);

}  // namespace evenphase
