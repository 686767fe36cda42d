#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "services/sequence/engine/events/event_detector.h"

namespace evenphase {

// From this time on, the phasors are these multiples of a balanced 230 V and 10 A.
struct Step {
  double seconds = 0;
  PhasePhasors volts = {1, 1, 1};
  PhasePhasors amperes = {1, 1, 1};
};

inline PhasePhasors All(Complex share) { return {share, share, share}; }

// A supply that is healthy until its first step.
struct Scene {
  std::vector<Step> steps;
  double seconds = 1;
  double frequency_hz = 50;
  double hertz_per_second = 0;
  // Of the fifth and of the seventh, as a share of the fundamental.
  double harmonics = 0;
  StreamFormat format = {.sample_rate_hz = 3200,
                         .nominal_frequency_hz = 50,
                         .nominal_volts = 230,
                         .present = {true, true, true, true, true, true}};
  QualitySettings settings;
  std::function<void(double seconds, Sample&)> alter;
  std::size_t stretch_samples = 640;
  // Sees the detector after each stretch, and the number of samples so far.
  std::function<void(const EventDetector&, double)> inspect;

  Sample At(std::int64_t index) const;
};

struct Outcome {
  std::vector<Event> events;  // In the order of their starts.
  std::vector<HalfCycleValue> half_cycles;
};

// Each stretch has the true period of its middle.
Outcome Detect(const Scene& scene);

}  // namespace evenphase
