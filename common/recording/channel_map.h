#pragma once

#include <array>
#include <cstddef>
#include <span>
#include <string>
#include <vector>

#include "common/recording/recording_reader.h"
#include "common/recording/recording_source.h"
#include "common/signal/connection.h"
#include "common/signal/samples.h"

namespace evenphase {

// How a file's channels make the three voltages and three currents of a Sample.
struct ChannelMap {
  struct Term {
    std::size_t input = 0;
    double weight = 1;
  };

  // At most kChannels of the file's channels, counted from 0.
  std::vector<std::size_t> inputs;
  // Each output is a weighted sum of inputs, so a NaN reaches only the outputs that depend on it.
  std::array<std::vector<Term>, kChannels> outputs;
  bool voltages_from_lines = false;
  bool third_current_derived = false;
  MeterConnection connection;

  // `values` holds the inputs in their order.
  Sample Apply(const Sample& values) const {
    Sample sample = {};
    for (std::size_t c = 0; c < kChannels; ++c) {
      for (const Term& term : outputs[c]) sample[c] += term.weight * values[term.input];
    }
    return sample;
  }
};

// Chooses the channels and works out their wiring. Throws InputError.
ChannelMap MapChannels(const std::string& path, std::span<const AnalogChannel> channels,
                       const RecordingOptions& options, const NoteSink& notes);

// The same for a file. If that is unitless and no channel is given, it assumes the usual order.
ChannelMap MapRecording(const std::string& path, const RecordingInfo& info,
                        RecordingOptions options, const NoteSink& notes);

ReaderOptions ReaderOptionsOf(const RecordingOptions& options);

// The inputs that OpenRecordingSource uses with these options. Throws InputError.
MeterConnection ConnectionOf(const std::string& path, const RecordingOptions& options);

}  // namespace evenphase
