#include "tests/services/sequence/engine/events/event_bench.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace evenphase {

Sample Scene::At(std::int64_t index) const {
  const double time = static_cast<double>(index) / format.sample_rate_hz;
  const auto next = std::ranges::upper_bound(steps, time, {}, &Step::seconds);
  const Step step = next == steps.begin() ? Step{} : *std::prev(next);
  Complex turn = std::polar(1.0, 2 * kPi * time * (frequency_hz + hertz_per_second * time / 2));
  Sample sample;
  for (std::size_t p = 0; p < kPhases; ++p, turn *= kA2) {
    const Complex wave =
        harmonics == 0 ? turn : turn + harmonics * (std::pow(turn, 5) + kA * std::pow(turn, 7));
    sample[kFirstVoltage + p] = 230 * kSqrt2 * (step.volts[p] * wave).imag();
    sample[kFirstCurrent + p] = 10 * kSqrt2 * (step.amperes[p] * wave).imag();
  }
  if (alter) alter(time, sample);
  return sample;
}

Outcome Detect(const Scene& scene) {
  Outcome outcome;
  EventDetector detector(
      {.format = scene.format}, scene.settings,
      {.half_cycle = [&](const HalfCycleValue& value) { outcome.half_cycles.push_back(value); },
       .event = [&](Event event) { outcome.events.push_back(std::move(event)); }});
  const double rate_hz = scene.format.sample_rate_hz;
  const std::int64_t count = std::llround(scene.seconds * rate_hz);
  std::vector<Sample> samples;
  for (std::int64_t n = 0; n < count;) {
    samples.clear();
    while (n < count && samples.size() < scene.stretch_samples) samples.push_back(scene.At(n++));
    const double middle = static_cast<double>(2 * n - std::ssize(samples)) / 2 / rate_hz;
    detector.Push({.samples = samples,
                   .period = rate_hz / (scene.frequency_hz + scene.hertz_per_second * middle),
                   .locked = true});
    if (scene.inspect) scene.inspect(detector, static_cast<double>(n));
  }
  detector.Finish();
  std::ranges::stable_sort(outcome.events, {}, &Event::start_seconds);
  return outcome;
}

}  // namespace evenphase
