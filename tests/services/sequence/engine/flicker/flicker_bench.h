#pragma once

#include <optional>
#include <vector>

#include "services/sequence/engine/flicker/flicker_meter.h"

// The test signals of IEC 61000-4-15, and what a FlickerMeter reads of them.
namespace evenphase {

struct FlickerSupply {
  Lamp lamp = Lamp::k230Volts;
  double frequency_hz = 50;
};

// A sinusoid that is added to the mains.
struct FlickerTone {
  double frequency_hz = 0;
  double percent = 0;
  double degrees = 0;  // Of a sine, at the start.
};

enum class Shape { kSine, kRectangle };

struct FlickerCase {
  FlickerSupply supply;
  Shape shape = Shape::kRectangle;
  double modulation_hz = 1;
  double change_percent = 0;  // Peak to peak.
  // The part of its period for which a rectangle is high, and when it first rises.
  double duty = 0.5;
  double delay_seconds = 0;
  std::vector<FlickerTone> tones;
  // The mains jumps by this on a rising zero crossing 1, 3, 5, 7 and 9 minutes after the lead-in.
  double jump_degrees = 0;
  // Above zero, the mains changes between 0.25 Hz under nominal at full voltage and 0.25 Hz over it
  // at this part of that, at the first zero crossing after every four seconds.
  double swing_ratio = 0;
  double rate_hz = 1600;
  double lead_in_seconds = 0;
  double seconds = 600;
};

struct FlickerReading {
  double peak_pinst = 0;
  double pst = 0;
};

// Of the time after the lead-in. Throws if a point is absent.
FlickerReading Read(const FlickerCase& test);

}  // namespace evenphase
