#pragma once

#include <optional>
#include <string>
#include <vector>

#include "common/recording/recording_source.h"
#include "common/site/dsp_settings.h"
#include "common/site/iio_settings.h"
#include "common/site/sampled_values_settings.h"

namespace evenphase {

// A [[stream.channel]]. The value before the transformer's ratio is (input - offset) * gain.
struct ChannelCalibration {
  std::string name;  // Or a position, from 1.
  double gain = 1;
  double offset = 0;
  // How long after its row's time the channel is sampled, beside what the input declares.
  double skew_seconds = 0;
};

// A stream from a board, a DSP or a merging unit.
struct LiveSettings {
  // Exactly one is there.
  std::optional<IioSettings> iio;
  std::optional<DspSettings> dsp;
  std::optional<SampledValuesSettings> sampled_values;

  // The channels, their ratios and wiring, and the nominal values. The frequency is always there.
  RecordingOptions options;
  std::vector<ChannelCalibration> calibrations;
  // Resample a free-running input so that it keeps to the system clock.
  bool follow_clock = true;

  // Of its table, such as "stream.iio".
  std::string InputName() const;
};

// The keys of a [[stream]] that each name a live input.
const std::vector<std::string>& LiveInputKeys();

// `stream` has one of those keys, and `options` were read from it.
LiveSettings ReadLiveSettings(const ConfigTable& stream, const RecordingOptions& options);

}  // namespace evenphase
