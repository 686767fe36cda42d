#pragma once

#include <cmath>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace evenphase {

// A place in an agent's spool.
struct SpoolPoint {
  std::uint64_t spool_id = 0;  // 0 for a sender without a spool.
  std::uint64_t position = 0;

  // How far into that spool this is.
  std::uint64_t In(std::uint64_t other_id) const { return spool_id == other_id ? position : 0; }
};

// The newest samples without a break.
struct SampleRun {
  std::uint64_t epoch = 0;
  std::int64_t first_index = 0;
  std::int64_t next_index = 0;
  std::int64_t start_unix_ns = 0;
  double sample_rate_hz = 0;
  bool is_open = false;  // The meter has not finished it.

  std::int64_t EndUnixNs() const {
    return start_unix_ns +
           std::llround(1e9 * static_cast<double>(next_index - first_index) / sample_rate_hz);
  }
};

// The state that a checkpoint holds.
struct SavedStream {
  SpoolPoint point;
  std::optional<SampleRun> run;
  // The checkpoint's provisional rows hold what is under way.
  bool is_previewed = false;
  std::string meter;
};

std::string EncodeSavedStream(SavedStream saved);
// Throws InputError for a state that is damaged, or from a later release.
SavedStream DecodeSavedStream(std::string_view state);

}  // namespace evenphase
