#include "tests/services/sequence/conformance/tone_signal.h"

#include <cmath>
#include <random>

#include "services/sequence/engine/quality_meter.h"

namespace evenphase {
namespace {

Sample SumOfTones(const std::vector<Tone>& tones, double radians) {
  const Complex step = std::polar(1.0, radians);
  Sample sample = {};
  Complex turn = kSqrt2;
  double order = 0;
  for (const Tone& tone : tones) {
    // A run of orders that are one apart costs one sine.
    turn = std::abs(tone.order - order - 1) < 1e-12 ? turn * step
                                                    : std::polar(kSqrt2, tone.order * radians);
    order = tone.order;
    for (std::size_t c = 0; c < kChannels; ++c) {
      sample[c] += tone.phasors[c].real() * turn.real() - tone.phasors[c].imag() * turn.imag();
    }
  }
  return sample;
}

SampleBlock Synthesize(const ToneSignal& signal) {
  const double count_ratio = signal.bits > 0 ? std::ldexp(4 * kSqrt2, -signal.bits) : 0;
  SampleBlock block = {.format = {.sample_rate_hz = signal.mains.rate_hz,
                                  .nominal_frequency_hz = signal.mains.nominal_hz,
                                  .nominal_volts = kNominalVolts,
                                  .present = {true, true, true, true, true, true},
                                  .resolution_volts = count_ratio * kNominalVolts,
                                  .resolution_amperes = count_ratio * kNominalAmperes}};
  block.samples.resize(static_cast<std::size_t>(signal.seconds * signal.mains.rate_hz));
  std::mt19937 random(7);
  std::normal_distribution<double> normal;
  for (std::size_t n = 0; n < block.samples.size(); ++n) {
    const double seconds = n / signal.mains.rate_hz;
    const double ahead = signal.radians_ahead ? signal.radians_ahead(seconds) : 0;
    Sample& sample = block.samples[n];
    sample = SumOfTones(signal.tones, 2 * kPi * signal.HzAt(seconds / 2) * seconds + ahead);
    if (signal.disturb) signal.disturb(seconds, sample);
    for (std::size_t c = 0; c < kChannels; ++c) {
      const double nominal = c < kFirstCurrent ? kNominalVolts : kNominalAmperes;
      if (signal.noise_ratio > 0) sample[c] += signal.noise_ratio * nominal * normal(random);
      const double count = count_ratio * nominal;
      if (count > 0) sample[c] = count * std::round(sample[c] / count);
    }
  }
  return block;
}

}  // namespace

Readings Read(const ToneSignal& signal) {
  Readings readings;
  const auto keep_window = [&](const Measurement& measurement) {
    Window& window = readings.windows.emplace_back(measurement).window;
    window.waveforms.points = std::vector<Sample>();
    window.recorded = std::vector<Sample>();
  };
  const auto keep_interval = [&](const Interval& interval) {
    if (!interval.complete) return;
    if (interval.kind == IntervalKind::kTenSeconds) readings.ten_seconds.push_back(interval);
    if (interval.kind == IntervalKind::kThreeSeconds) readings.three_seconds.push_back(interval);
  };
  QualityMeter meter({}, {.window = keep_window, .interval = keep_interval});
  meter.Push(Synthesize(signal));
  meter.Finish();
  return readings;
}

}  // namespace evenphase
