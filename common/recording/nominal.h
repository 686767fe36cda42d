#pragma once

#include <optional>

#include "common/recording/even_reader.h"

namespace evenphase {

// The standard frequency that a file's header means, as 60 for 59.98.
std::optional<double> PlausibleFrequencyHz(std::optional<double> declared_hz);

struct NominalSearch {
  // 50, 60, 16.7 or 400. Absent if none of them is there.
  std::optional<double> nominal_hz;
  // Some value was neither zero nor missing.
  bool has_signal = false;
};

// Stops at the first cycles that tell, or else after ten seconds of signal unless `to_the_end`.
NominalSearch MeasureNominalFrequency(EvenReader reader, bool to_the_end);

// The public low voltage, phase to neutral, within 10 % of which `volts` lies.
std::optional<double> UsualVoltsNear(double volts, double nominal_hz);

// The fundamental RMS in normal service, as the mean of the live phases: the level of a dip or a
// swell is passed over. Absent if the voltages hold nothing but noise, or never reach
// `least_volts`.
std::optional<double> MeasureNominalVolts(EvenReader reader, double nominal_hz, double least_volts);

}  // namespace evenphase
