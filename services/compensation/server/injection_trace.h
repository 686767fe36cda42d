#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "common/signal/samples.h"
#include "evenphase/v1/measurement.pb.h"
#include "evenphase/v1/setpoint.pb.h"

namespace evenphase {

// The last seconds of a simulated filter's current. The stream has the source's currents, so a
// window's load is only known with them.
class InjectionTrace {
 public:
  enum class Cover {
    kNoFilter,  // The stream's currents are the load's.
    kWhole,
    kNotYet,  // The frames of the window's end are still to come.
    kLost,
  };

  // Throws InputError.
  void Add(const v1::ReferenceFrame& frame);
  Cover CoverOf(const v1::Measurement& window) const;
  // For kWhole: the filter's currents at each of the window's points.
  std::vector<PhaseValues> Resample(const v1::Measurement& window, std::size_t points) const;

 private:
  // Frames that follow each other without a loss.
  struct Run {
    std::uint64_t epoch = 0;
    double epoch_start_seconds = 0;
    double rate_hz = 0;
    std::int64_t since_index = 0;  // Of the filter's first current, which may not be here.
    std::int64_t first_index = 0;
    std::vector<Sample> samples;
    bool has_ended = false;

    std::int64_t EndIndex() const { return first_index + std::ssize(samples); }
    double PositionOf(double seconds) const { return (seconds - epoch_start_seconds) * rate_hz; }
  };

  std::vector<Run> runs_;
};

}  // namespace evenphase
