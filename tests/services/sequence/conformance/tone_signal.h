#pragma once

#include <array>
#include <functional>
#include <vector>

#include "common/history/interval.h"
#include "services/sequence/engine/measurement.h"

// Sums of sinusoids, and what a QualityMeter makes of them.
namespace evenphase {

inline constexpr double kNominalVolts = 230;
inline constexpr double kNominalAmperes = 100;

struct Tone {
  double order = 1;
  // RMS, of a cosine at the start.
  std::array<Complex, kChannels> phasors = {};
};

struct ToneMains {
  double nominal_hz = 50;
  double hz = 50;  // At the start.
  double rate_hz = 7680;
};

struct ToneSignal {
  ToneMains mains;
  std::vector<Tone> tones;
  double seconds = 1;
  double ramp_hz_per_second = 0;
  // Either may be empty. One is added to the fundamental's angle, and the other edits a sample.
  std::function<double(double seconds)> radians_ahead;
  std::function<void(double seconds, Sample& sample)> disturb;
  // White, and RMS over the nominal value.
  double noise_ratio = 0;
  // Above zero, a converter whose range is twice the nominal peak rounds the samples.
  int bits = 0;

  double HzAt(double at_seconds) const { return mains.hz + ramp_hz_per_second * at_seconds; }
};

struct Readings {
  std::vector<Measurement> windows;  // Without their waveforms.
  std::vector<Interval> ten_seconds;
  std::vector<Interval> three_seconds;
};

// Intervals are the complete ones alone.
Readings Read(const ToneSignal& signal);

}  // namespace evenphase
