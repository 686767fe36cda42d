#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "common/base/error.h"

namespace evenphase {

struct AnalogChannel {
  std::string name;
  // A CSV column's whole heading, where that holds a unit beside the name.
  std::string heading;
  std::string phase;
  std::string circuit;
  // "V" or "A" for every spelling and multiple of those. Otherwise as written, or empty.
  std::string unit;
  // How long after its row's time this channel was sampled.
  double skew_seconds = 0;
  // The value of one count of the converter, or 0 if the file does not tell.
  double resolution = 0;
  // The source marks all its values as invalid, as for an input that is not connected.
  bool never_valid = false;
};

struct DeclaredRate {
  double rate_hz = 0;
  // The number of samples up to the end of this rate.
  std::int64_t end = 0;
};

struct RecordingInfo {
  std::vector<AnalogChannel> channels;
  // Of the first row. A time without a zone is taken as UTC.
  std::optional<std::int64_t> start_unix_ns;
  // As the file declares it, plausible or not.
  std::optional<double> nominal_frequency_hz;
  // The times are computed from a rate, and so carry no rounding.
  bool exact_times = false;
  // The rates that the file declares, in order. Empty if it has none.
  std::vector<DeclaredRate> rates;
  // Every time is a whole number of samples at this rate.
  std::optional<double> counted_rate_hz;
  // What the rate suggests, should the signal show no frequency.
  std::optional<double> usual_frequency_hz;
  // The values are shares of full scale, and nothing says what the channels are.
  bool unitless = false;
};

inline constexpr std::size_t kRowsPerRead = 1024;

struct RecordingRows {
  // From the recording's first row. They may jump, in either direction.
  std::vector<double> seconds;
  // Row after row of the channels asked for, in primary units. NaN where nothing was recorded.
  std::vector<double> values;
  // The rows, in order, in which one of those channels is cut off at the end of its range.
  std::vector<std::size_t> clipped;
};

// One pass over a file's rows as they are stored, in constant memory.
class RecordingReader {
 public:
  virtual ~RecordingReader() = default;

  virtual const RecordingInfo& info() const = 0;
  // Replaces `rows` with the next ones, at least one. False at the end. Only `channels`, counted
  // from 0, are decoded, so a pass for the times alone is quick. Throws InputError.
  virtual bool Read(std::span<const std::size_t> channels, RecordingRows& rows) = 0;
};

struct ReaderOptions {
  // Replaces whatever times the file has, or says how fast a sample counter runs.
  std::optional<double> sample_rate_hz;
  // Chooses among the streams of a capture: an svID, an APPID, a sender, or several of those.
  std::vector<std::string> sv_stream;
};

// Chooses the format by extension and first bytes. Throws InputError.
std::unique_ptr<RecordingReader> OpenRecording(const std::string& path,
                                               const ReaderOptions& options, const NoteSink& notes);

// The path itself, and the other half of a COMTRADE pair.
std::vector<std::string> RecordingFiles(const std::string& path);

}  // namespace evenphase
