#pragma once

#include <optional>
#include <span>
#include <string_view>

#include "common/signal/samples.h"

namespace evenphase {

// The choices that IEC 61000-4-30 leaves to the user. Percentages are of the nominal voltage.
struct QualitySettings {
  double dip_pct = 90;
  double swell_pct = 110;
  double interruption_pct = 5;
  double hysteresis_pct = 2;
  double rvc_pct = 3;
  // Half of rvc_pct when absent.
  std::optional<double> rvc_hysteresis_pct;
  // Dips and swells count from the mean voltage of about the last minute.
  bool sliding_reference = false;
  // Judge the supply by its line voltages. A three-wire stream always is.
  bool line_to_line = false;
  // 120 or 230. When absent, the nominal voltage and frequency choose.
  std::optional<double> lamp_volts;
  // IEEE 519's maximum demand current, without which there is no TDD.
  std::optional<double> demand_amperes;
  // A half-cycle RMS current above this is an event.
  std::optional<double> overcurrent_amperes;
  // An event keeps its waveform from this long before it to this long after it.
  double capture_margin_seconds = 0.2;
  // Of a longer event, it keeps this much from the start, and the end.
  double longest_capture_seconds = 3;

  bool IsLineToLine(const StreamFormat& format) const {
    return (line_to_line || format.voltages_from_lines) && format.present[0] && format.present[1] &&
           format.present[2];
  }
  bool operator==(const QualitySettings&) const = default;
};

// One number of the settings, as the command line and the site file name it.
struct QualityNumber {
  std::string_view key;   // "dip_pct"
  std::string_view flag;  // "--dip"
  std::string_view value_name;
  std::string_view help;
  // One of the two is set.
  double QualitySettings::* member = nullptr;
  std::optional<double> QualitySettings::* optional_member = nullptr;
};
std::span<const QualityNumber> QualityNumbers();

// Throws InputError, whose field is the `key` of the number at fault.
void Validate(const QualitySettings& settings);

}  // namespace evenphase
