#pragma once

#include <memory>
#include <string>

#include "common/recording/recording_reader.h"

namespace evenphase {

// Channels ch1, ch2 and so on, in which 1 is full scale. Throws InputError.
std::unique_ptr<RecordingReader> OpenWav(const std::string& path, const ReaderOptions& options,
                                         const NoteSink& notes);

}  // namespace evenphase
