#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "common/base/error.h"
#include "common/signal/samples.h"

namespace evenphase {

// How to read a recording as one three-phase stream. Whatever is left out is inferred.
struct RecordingOptions {
  // Channel names, or positions from 1 among the analog channels, in the order a, b, c.
  // The single word "none" leaves the group out.
  std::vector<std::string> voltage;
  std::vector<std::string> current;
  std::optional<double> nominal_frequency_hz;
  std::optional<double> nominal_volts;  // Phase to neutral.
  // One of WiringNames().
  std::optional<std::string> wiring;
  // One of RotationNames(). "acb" exchanges phases b and c, after the wiring is worked out.
  std::optional<std::string> rotation;
  // For a CSV without a time column.
  std::optional<double> sample_rate_hz;
  // Which stream of a capture: an svID, an APPID, a sender, or several of those.
  std::vector<std::string> sv_stream;
  // Primary over recorded. A line-to-line voltage takes the ratio of its first phase.
  PhaseValues voltage_ratio = {1, 1, 1};
  PhaseValues current_ratio = {1, 1, 1};
  // The UTC time of the first sample, in place of what the file says.
  std::optional<std::int64_t> start_unix_ns;

  bool operator==(const RecordingOptions&) const = default;
};

const std::vector<std::string>& WiringNames();
const std::vector<std::string>& RotationNames();

// Streams the mapped channels in primary units, evenly spaced and with their skew removed. A gap
// or a change of rate starts a new epoch, counted from 0. A recording without a date starts at
// Unix time 0, which is a 10-minute tick. Choices and doubts go to `notes`. Throws InputError.
std::unique_ptr<SampleSource> OpenRecordingSource(const std::string& path,
                                                  const RecordingOptions& options,
                                                  const NoteSink& notes);

}  // namespace evenphase
