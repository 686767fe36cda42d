#pragma once

#include <optional>

namespace evenphase {

// Days to keep. Absent means for ever.
struct Retention {
  std::optional<double> three_second_days = 15;
  std::optional<double> ten_second_days = 400;
  std::optional<double> ten_minute_days;
  std::optional<double> two_hour_days;
  std::optional<double> event_days;
  std::optional<double> waveform_days;

  bool operator==(const Retention&) const = default;
};

}  // namespace evenphase
