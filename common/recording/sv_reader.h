#pragma once

#include <memory>
#include <string>

#include "common/recording/recording_reader.h"

namespace evenphase {

// One stream of IEC 61850-9-2LE Sampled Values in a pcap or pcapng file. Throws InputError.
std::unique_ptr<RecordingReader> OpenSampledValues(const std::string& path,
                                                   const ReaderOptions& options,
                                                   const NoteSink& notes);

}  // namespace evenphase
