#pragma once

#include <cstdint>
#include <vector>

#include "common/recording/channel_map.h"
#include "common/site/live_settings.h"
#include "edge-agent/live/live_input.h"
#include "edge-agent/live/marked_samples.h"

namespace evenphase {

// Makes simultaneous samples in primary units of an input's rows: it calibrates each channel,
// removes its skew, and applies the ratios and the wiring.
class Conditioner {
 public:
  // Throws InputError if the settings do not fit the input.
  Conditioner(const LiveSettings& settings, const InputFormat& input, const NoteSink& notes);

  const StreamFormat& format() const { return format_; }
  // The stream's phase b is the device's c.
  bool exchanges_phases() const { return map_.connection.exchanged; }

  // The block must follow the last one, or an End. With a skew the last samples wait for the next.
  MarkedSamples Push(const RawBlock& block);
  // Those that waited. An instant that would need a row beyond either end of the run is left out.
  MarkedSamples End();

 private:
  struct Input {
    std::size_t column = 0;
    double gain = 1;
    double offset = 0;
    double skew_samples = 0;
  };

  double Resolution(const InputFormat& input, std::size_t first_channel) const;
  MarkedSamples Align(std::int64_t reach);

  ChannelMap map_;
  std::size_t columns_;
  std::vector<Input> inputs_;  // In the order of map_.inputs.
  StreamFormat format_;
  // An instant lies between the rows up to this many before and after its own.
  std::int64_t rows_before_ = 0;
  std::int64_t rows_after_ = 0;
  MarkedSamples rows_;
  std::optional<std::int64_t> next_index_;
};

}  // namespace evenphase
