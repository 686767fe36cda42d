// docs/conformance.md gives the worst errors that these tests print.

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <iomanip>
#include <iostream>
#include <map>
#include <numeric>
#include <sstream>
#include <string>

#include "tests/services/sequence/conformance/tone_signal.h"

namespace evenphase {
namespace {

constexpr int kOrders = 50;
constexpr std::array<double, 5> kRatesHz = {7680, 10240, 12800, 22050, 51200};
// The ends of both ranges, nominal, and values that share no period with any rate.
constexpr std::array<ToneMains, 10> kFrequencies = {{{50, 42.5},
                                                     {50, 46.3},
                                                     {50, 49.97},
                                                     {50, 50},
                                                     {50, 57.5},
                                                     {60, 51},
                                                     {60, 60},
                                                     {60, 60.02},
                                                     {60, 64.7},
                                                     {60, 69}}};
constexpr std::array<ToneMains, 3> kFewMains = {{{50, 42.5}, {50, 50.03}, {60, 69}}};

// Class A of IEC 61000-4-30, and class I of IEC 61000-4-7. Neither limits an angle, so that limit
// is the one which moves a phasor by as much as its size may be off.
struct Limit {
  const char* name;
  double class_a;
};
constexpr Limit kFrequency = {"frequency of a window, mHz", 10};
constexpr Limit kTenSecondFrequency = {"frequency over 10 s, mHz", 10};
constexpr Limit kVoltage = {"voltage, % of nominal", 0.1};
constexpr Limit kCurrent = {"current and neutral, % of reading", 1};
constexpr Limit kUnbalance = {"u2 and u0, points", 0.15};
constexpr Limit kHarmonic = {"harmonics, % of reading", 5};
constexpr Limit kInterharmonic = {"interharmonics, % of reading", 5};
constexpr Limit kAngle = {"harmonic angles, degrees", ToDegrees(0.05)};
constexpr Limit kThd = {"THD, % of reading", 5};

int CyclesOf(const ToneMains& mains) { return mains.nominal_hz == 60 ? 12 : 10; }

int CarriedOrders(const ToneMains& mains) {
  return static_cast<int>(0.4 * mains.rate_hz / mains.hz);
}

// u2 is 2 % and u0 is 1 %, and the currents are far from balanced.
Tone Fundamental(double ratio = 1) {
  const PhasePhasors volts = ToPhases({PolarDegrees(0.01, -70), 1, PolarDegrees(0.02, 40)});
  const PhasePhasors amperes = ToPhases({PolarDegrees(0.15, 10), 0.7, PolarDegrees(0.1, 100)});
  Tone tone;
  for (std::size_t p = 0; p < kPhases; ++p) {
    tone.phasors[p] = volts[p] * PolarDegrees(ratio * kNominalVolts, 25);
    tone.phasors[kFirstCurrent + p] = amperes[p] * PolarDegrees(ratio * kNominalAmperes, -5);
  }
  return tone;
}

// Each phase has a size and an angle of its own, and the currents do not cancel in the neutral.
Tone Distortion(double order, double percent) {
  Tone tone = {.order = order};
  for (std::size_t p = 0; p < kPhases; ++p) {
    const Complex ratio = percent / 100 * (1 + 0.1 * p) * std::polar(1.0, order * order + 0.9 * p);
    tone.phasors[p] = ratio * kNominalVolts;
    tone.phasors[kFirstCurrent + p] = ratio * Complex(0, 3 * kNominalAmperes);
  }
  return tone;
}

// Every harmonic and an interharmonic between each two, up to 0.4 of the rate. The interharmonics
// lie on a bin, as the standard's window spreads any other.
std::vector<Tone> EveryOrder(const ToneMains& mains, double ratio, double interharmonic_percent) {
  const int carried = CarriedOrders(mains);
  std::vector<Tone> tones = {Fundamental(ratio)};
  for (int order = 2; order <= std::min(kOrders, carried); ++order) {
    const double percent = order % 2 == 1 && order < 14 ? 4 : 1;
    tones.push_back(Distortion(order, ratio * percent));
  }
  const int cycles = CyclesOf(mains);
  const int bin = 2 + static_cast<int>(mains.hz + mains.rate_hz / 1000) % (cycles - 3);
  for (int order = 0; interharmonic_percent > 0 && order <= std::min(kOrders, carried - 1);
       ++order) {
    tones.push_back(Distortion(order + 1.0 * bin / cycles, ratio * interharmonic_percent));
  }
  return tones;
}

// The neutral follows the six channels.
Complex PhasorOf(const Tone& tone, std::size_t channel) {
  if (channel < kChannels) return tone.phasors[channel];
  return std::accumulate(tone.phasors.begin() + kFirstCurrent, tone.phasors.end(), Complex());
}

double RmsOf(const std::vector<Tone>& tones, std::size_t channel) {
  double square = 0;
  for (const Tone& tone : tones) square += std::norm(PhasorOf(tone, channel));
  return std::sqrt(square);
}

double PercentOff(double value, double truth) { return 100 * (value / truth - 1); }

// Keeps the worst error of each quantity, and holds it to a share of the Class A uncertainty.
class ConformanceTest : public testing::Test {
 protected:
  void TearDown() override {
    EXPECT_FALSE(worst_.empty());
    for (const auto& [name, worst] : worst_) {
      std::cout << std::setprecision(2) << "  worst " << name << ": " << worst.error << " of "
                << worst.limit << " allowed\n";
      EXPECT_LE(worst.error, worst.limit) << name << ", " << worst.where;
    }
  }

  void AllowAllOfClassA() { share_ = 1; }

  Readings Run(const ToneSignal& signal, const std::string& label = "") {
    std::ostringstream where;
    where << signal.mains.hz << " Hz at " << signal.mains.rate_hz << " S/s " << label;
    where_ = where.str();
    Readings readings = Read(signal);
    const double cycles = signal.seconds * signal.HzAt(signal.seconds / 2);
    EXPECT_GE(readings.windows.size() + 1, std::floor(cycles / CyclesOf(signal.mains))) << where_;
    EXPECT_EQ(readings.ten_seconds.size(), std::floor(signal.seconds / 10)) << where_;
    return readings;
  }

  void Note(const Limit& limit, double error) {
    ASSERT_FALSE(std::isnan(error)) << limit.name << ", " << where_;
    Worst& worst = worst_[limit.name];
    if (std::abs(error) >= worst.error) worst = {std::abs(error), share_ * limit.class_a, where_};
  }

  void CheckFrequency(const ToneSignal& signal, const Window& window) {
    ASSERT_TRUE(window.frequency_hz) << where_ << ", from " << window.start_seconds << " s";
    const double middle = window.start_seconds + window.duration_seconds / 2;
    Note(kFrequency, 1000 * (*window.frequency_hz - signal.HzAt(middle)));
  }

  void CheckTenSeconds(const ToneSignal& signal, const Readings& readings) {
    for (const Interval& interval : readings.ten_seconds) {
      const double hz = interval[Quantity::kFrequency].value().value;
      Note(kTenSecondFrequency, 1000 * (hz - signal.HzAt(interval.start_seconds + 5)));
    }
  }

  void CheckFrequencies(const ToneSignal& signal, const std::string& label = "") {
    const Readings readings = Run(signal, label);
    for (const Measurement& result : readings.windows) CheckFrequency(signal, result.window);
    CheckTenSeconds(signal, readings);
  }

  void CheckSpectrum(const ToneSignal& signal, const ChannelMeasurement& measured,
                     std::size_t channel) {
    const double reference = std::arg(signal.tones[0].phasors[0]);
    double distortion = 0;
    for (const Tone& tone : signal.tones) {
      const Complex truth = PhasorOf(tone, channel);
      const auto order = static_cast<std::size_t>(tone.order);
      if (order != tone.order) {
        Note(kInterharmonic, PercentOff(measured.interharmonic_rms.at(order), std::abs(truth)));
        continue;
      }
      Note(kHarmonic, PercentOff(measured.harmonic_rms.at(order - 1), std::abs(truth)));
      const Complex turned = truth * std::polar(1.0, -tone.order * reference);
      Note(kAngle, AngleDegrees(measured.harmonic_phasors.at(order - 1) / turned));
      if (order > 1) distortion += std::norm(truth);
    }
    if (channel == kNeutralSpectrum || distortion == 0) return;
    const double thd = std::sqrt(distortion) / std::abs(signal.tones[0].phasors[channel]);
    Note(kThd, PercentOff(measured.thd_ratio.value(), thd));
  }

  void CheckWindow(const ToneSignal& signal, const Measurement& result) {
    CheckFrequency(signal, result.window);
    for (std::size_t channel = 0; channel <= kNeutralSpectrum; ++channel) {
      const ChannelMeasurement& measured = ChannelOf(result, channel).value();
      const double rms = RmsOf(signal.tones, channel);
      if (channel < kFirstCurrent) {
        Note(kVoltage, 100 * (measured.rms - rms) / kNominalVolts);
      } else {
        Note(kCurrent, PercentOff(measured.rms, rms));
      }
      CheckSpectrum(signal, measured, channel);
    }
    const SequenceMeasurement& sequence = result.voltage_sequence.value();
    Note(kUnbalance, 100 * std::abs(sequence.negative_factor.value()) - 2);
    Note(kUnbalance, 100 * std::abs(sequence.zero_factor.value()) - 1);
  }

  // Requires every window to be right that does not overlap the time from `from` to `to`.
  void CheckAround(const ToneSignal& signal, double from, double to, const std::string& label) {
    int after = 0;
    for (const Measurement& result : Run(signal, label).windows) {
      const Window& window = result.window;
      const bool is_after = window.start_seconds > to;
      if (is_after || window.start_seconds + window.duration_seconds < from) {
        CheckWindow(signal, result);
      }
      after += is_after ? 1 : 0;
    }
    EXPECT_GE(after, 2) << where_;
  }

 private:
  struct Worst {
    double error = 0;
    double limit = 0;
    std::string where;
  };

  double share_ = 0.1;
  std::string where_;
  std::map<std::string, Worst> worst_;
};

std::vector<Tone> FewOrders() { return {Fundamental(), Distortion(5, 5), Distortion(29, 2)}; }

// A record's first and last windows count too.
TEST_F(ConformanceTest, SteadySignals) {
  constexpr std::array<double, 3> kVoltageRatios = {0.1, 1, 1.5};
  std::size_t turn = 0;
  for (const double rate_hz : kRatesHz) {
    for (ToneMains mains : kFrequencies) {
      mains.rate_hz = rate_hz;
      const double ratio = kVoltageRatios[turn++ % kVoltageRatios.size()];
      const ToneSignal signal = {.mains = mains,
                                 .tones = EveryOrder(mains, ratio, 0.5),
                                 .seconds = (3 * CyclesOf(mains) + 0.02) / mains.hz};
      const Readings readings = Run(signal);
      EXPECT_EQ(readings.windows.size(), 3);
      for (const Measurement& result : readings.windows) CheckWindow(signal, result);
    }
  }
}

TEST_F(ConformanceTest, SteadySignalsOverThreeAndTenSeconds) {
  for (ToneMains mains : kFrequencies) {
    if (mains.hz == 49.97) mains.rate_hz = kRatesHz.back();
    const ToneSignal signal = {.mains = mains, .tones = FewOrders(), .seconds = 10};
    const Readings readings = Run(signal);
    CheckTenSeconds(signal, readings);
    EXPECT_GE(readings.three_seconds.size(), 2);
    for (const Interval& interval : readings.three_seconds) {
      const double volts = interval[Quantity::kVa].value().value;
      Note(kVoltage, 100 * (volts - RmsOf(signal.tones, 0)) / kNominalVolts);
      Note(kUnbalance, interval[Quantity::kU2].value().value - 2);
      Note(kUnbalance, interval[Quantity::kU0].value().value - 1);
      Note(kHarmonic, PercentOff(interval.spectra[0].harmonics.at(28).value, 0.02 * kNominalVolts));
    }
  }
}

// Noise 60 dB under nominal, 16 bits, and 0.1 Hz/s.
TEST_F(ConformanceTest, NoiseRoundingAndARamp) {
  AllowAllOfClassA();
  for (const ToneMains& mains : {ToneMains{50, 42.5, 7680}, ToneMains{50, 49.5, 12800},
                                 ToneMains{60, 51, 51200}, ToneMains{60, 67.5, 10240}}) {
    const ToneSignal signal = {.mains = mains,
                               .tones = EveryOrder(mains, 1, 1),
                               .seconds = mains.rate_hz < 20000 ? 10.0 : 2,
                               .ramp_hz_per_second = 0.1,
                               .noise_ratio = 0.001,
                               .bits = 16};
    const Readings readings = Run(signal);
    for (const Measurement& result : readings.windows) CheckWindow(signal, result);
    CheckTenSeconds(signal, readings);
  }
}

// The bins next to a harmonic's belong to its own subgroup.
TEST_F(ConformanceTest, FrequencyBesideAnInterharmonicOnABin) {
  for (const ToneMains& mains : kFewMains) {
    const int cycles = CyclesOf(mains);
    for (int bin = 1; bin < 3 * cycles; ++bin) {
      if (bin % cycles < 2 || bin % cycles > cycles - 2) continue;
      for (const double degrees : {0, 30, 45, 90}) {
        Tone tone = Fundamental(0.01);
        tone.order = 1.0 * bin / cycles;
        for (Complex& phasor : tone.phasors) phasor *= PolarDegrees(1, degrees);
        CheckFrequencies({.mains = mains, .tones = {Fundamental(), tone}, .seconds = 0.25},
                         "bin " + std::to_string(bin));
      }
    }
  }
}

// Within two bins of the fundamental no window of ten cycles can tell the two apart.
TEST_F(ConformanceTest, FrequencyBesideAnInterharmonicElsewhere) {
  AllowAllOfClassA();
  for (const double order : {0.17, 0.49, 0.66, 0.77, 1.23, 1.335, 1.51, 1.9, 3.66}) {
    Tone tone = Fundamental(0.01);
    tone.order = order;
    CheckFrequencies({.mains = {50, 50.03}, .tones = {Fundamental(), tone}, .seconds = 10},
                     "order " + std::to_string(order));
  }
}

// Rectangular changes that give a Pst of 4.
TEST_F(ConformanceTest, FrequencyUnderFlicker) {
  const std::map<double, double> percents = {{39, 0.894}, {110, 0.722}, {1620, 0.407}};
  for (const auto& point : percents) {
    for (const std::size_t phases : {1, 3}) {
      const auto modulate = [&](double seconds, Sample& sample) {
        const double sign = static_cast<int>(seconds * point.first / 60) % 2 == 0 ? 1 : -1;
        for (std::size_t p = 0; p < phases; ++p) sample[p] *= 1 + sign * 4 * point.second / 200;
      };
      CheckFrequencies(
          {.mains = {50, 50.03}, .tones = FewOrders(), .seconds = 10, .disturb = modulate},
          std::to_string(point.first) + " changes a minute on " + std::to_string(phases));
    }
  }
}

// The first whole window after it is right, so the lock is back within two.
TEST_F(ConformanceTest, LockAfterAPhaseJump) {
  for (const ToneMains& mains : kFewMains) {
    for (const double degrees : {-120, -45, 2, 30, 90, 180}) {
      for (const double at : {0.251, 0.317, 0.369, 0.403}) {
        const auto jump = [&](double seconds) { return seconds < at ? 0 : ToRadians(degrees); };
        CheckAround({.mains = mains, .tones = FewOrders(), .seconds = 1.2, .radians_ahead = jump},
                    at, at, std::to_string(degrees) + " degrees at " + std::to_string(at));
      }
    }
  }
}

// The supply may come back at another phase and frequency, and there is noise while it is off.
TEST_F(ConformanceTest, LockAfterAnInterruption) {
  constexpr double kOffAt = 0.287;
  for (const ToneMains& mains : kFewMains) {
    for (const double on_at : {0.3, 0.371, 0.52, 0.618, 1.003}) {
      for (const double hz_before : {mains.hz, mains.nominal_hz * 1.1}) {
        const auto ahead = [&](double seconds) {
          return seconds < on_at ? 2 * kPi * (hz_before - mains.hz) * seconds : 2.0;
        };
        const auto cut = [&](double seconds, Sample& sample) {
          if (seconds >= kOffAt && seconds < on_at) sample = {};
        };
        CheckAround({.mains = mains,
                     .tones = FewOrders(),
                     .seconds = on_at + 0.75,
                     .radians_ahead = ahead,
                     .disturb = cut,
                     .noise_ratio = 1e-5},
                    hz_before == mains.hz ? kOffAt : 0, on_at, "on at " + std::to_string(on_at));
      }
    }
  }
}

TEST_F(ConformanceTest, LockWithoutTheReferencePhase) {
  for (const ToneMains& mains : kFewMains) {
    for (const double left : {0.0, std::nan("")}) {
      const auto lose = [&](double seconds, Sample& sample) {
        if (seconds > 0.317 && seconds < 8.5) sample[0] = sample[kFirstCurrent] = left;
      };
      const ToneSignal signal = {
          .mains = mains, .tones = FewOrders(), .seconds = 10, .disturb = lose};
      const Readings readings = Run(signal, "leaving " + std::to_string(left));
      CheckTenSeconds(signal, readings);
      for (const Measurement& result : readings.windows) {
        CheckFrequency(signal, result.window);
        const double volts = result.phases[1].voltage.value().rms;
        Note(kVoltage, 100 * (volts - RmsOf(signal.tones, 1)) / kNominalVolts);
      }
    }
  }
}

}  // namespace
}  // namespace evenphase
