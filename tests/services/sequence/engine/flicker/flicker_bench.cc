#include "tests/services/sequence/engine/flicker/flicker_bench.h"

#include <algorithm>
#include <cmath>

#include "services/sequence/engine/flicker/flicker_severity.h"

namespace evenphase {
namespace {

// The mean over one sample, so that an edge between two samples keeps its time.
double Rectangle(const FlickerCase& test, double seconds) {
  const auto time_high = [&](double turns) {
    return std::floor(turns) * test.duty + std::min(turns - std::floor(turns), test.duty);
  };
  const double turns = (seconds - test.delay_seconds) * test.modulation_hz;
  const double width = test.modulation_hz / test.rate_hz;
  return 2 * (time_high(turns + width / 2) - time_high(turns - width / 2)) / width - 1;
}

double Swinging(const FlickerCase& test, double seconds) {
  // In four seconds either frequency makes a whole number of cycles.
  const bool is_high = static_cast<int>(seconds / 4) % 2 == 1;
  return (is_high ? test.swing_ratio : 1) *
         std::sin(2 * kPi * (test.supply.frequency_hz + (is_high ? 0.25 : -0.25)) * seconds);
}

double Mains(const FlickerCase& test, double seconds) {
  if (test.swing_ratio > 0) return Swinging(test, seconds);
  const double radians = 2 * kPi * test.supply.frequency_hz * seconds;
  if (test.jump_degrees == 0) return std::sin(radians);
  const double since = seconds - test.lead_in_seconds;
  const double earlier_jumps = std::max(0.0, std::floor(since / 120));
  const double jump = ToRadians(test.jump_degrees);
  const double zero_crossing =
      60 + earlier_jumps * (120 - jump / (2 * kPi * test.supply.frequency_hz));
  // The sample at a jump has the mean square of its two sides.
  const double part_after = std::clamp((since - zero_crossing) * test.rate_hz + 0.5, 0.0, 1.0);
  const double before = std::sin(radians + earlier_jumps * jump);
  if (part_after == 0) return before;
  const double after = std::sin(radians + (earlier_jumps + 1) * jump);
  return std::copysign(std::sqrt(std::lerp(before * before, after * after, part_after)), after);
}

double PerUnit(const FlickerCase& test, double seconds) {
  const double modulation = test.shape == Shape::kSine
                                ? std::sin(2 * kPi * test.modulation_hz * seconds)
                                : Rectangle(test, seconds);
  double value = Mains(test, seconds);
  for (const FlickerTone& tone : test.tones) {
    value += tone.percent / 100 *
             std::sin(2 * kPi * tone.frequency_hz * seconds + ToRadians(tone.degrees));
  }
  return value * (1 + test.change_percent / 200 * modulation);
}

}  // namespace

FlickerReading Read(const FlickerCase& test) {
  constexpr double kVolts = 230;
  const StreamFormat format = {.sample_rate_hz = test.rate_hz,
                               .nominal_frequency_hz = test.supply.frequency_hz < 55 ? 50.0 : 60.0,
                               .nominal_volts = kVolts,
                               .present = {true}};
  FlickerMeter meter(format, test.supply.lamp, /*line_to_line=*/false);
  PstClassifier classifier;
  FlickerReading reading;
  const FlickerMeter::Sink sink = [&](const FlickerPoint& point) {
    if (point.position < test.lead_in_seconds * test.rate_hz) return;
    classifier.Add(point.pinst[0].value());
    reading.peak_pinst = std::max(reading.peak_pinst, *point.pinst[0]);
  };
  const auto count = static_cast<std::size_t>((test.lead_in_seconds + test.seconds) * test.rate_hz);
  std::vector<Sample> samples(500);
  for (std::size_t first = 0; first < count; first += samples.size()) {
    samples.resize(std::min(samples.size(), count - first));
    for (std::size_t n = 0; n < samples.size(); ++n) {
      samples[n][0] = kSqrt2 * kVolts * PerUnit(test, (first + n) / test.rate_hz);
    }
    meter.Push(samples, sink);
  }
  reading.pst = classifier.Pst().value();
  return reading;
}

}  // namespace evenphase
