#pragma once

#include <cmath>
#include <cstdint>
#include <span>

#include "common/signal/samples.h"

namespace evenphase {

// A run is samples without a break. Positions in it are counted in samples from its first.
struct RunClock {
  StreamFormat format;
  double start_seconds = 0;  // From the recording's first sample.
  std::int64_t start_unix_ns = 0;

  double SecondsAt(double position) const {
    return start_seconds + position / format.sample_rate_hz;
  }
  std::int64_t UnixNsAt(double position) const {
    return start_unix_ns + std::llround(1e9 * position / format.sample_rate_hz);
  }
  double PositionAt(std::int64_t unix_ns) const {
    return static_cast<double>(unix_ns - start_unix_ns) * format.sample_rate_hz / 1e9;
  }
  double NominalPeriod() const { return format.sample_rate_hz / format.nominal_frequency_hz; }
};

// A window that starts or ends this close to a tick of the clock does so on the tick.
inline constexpr double kOnTickSamples = 0.5;
inline std::int64_t OnTickNs(const StreamFormat& format) {
  return std::llround(1e9 * kOnTickSamples / format.sample_rate_hz);
}

// The next samples of a run, about a window long. A run's stretches hold each of its samples once,
// and do not depend on how it was cut into blocks.
struct Stretch {
  std::span<const Sample> samples;
  // Of the fundamental, in samples. Without a lock it is the last one known, or the nominal one.
  double period = 0;
  bool locked = false;
};

}  // namespace evenphase
