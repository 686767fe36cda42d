#include "services/sequence/engine/quality_meter.h"

#include <gmock/gmock.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <map>
#include <random>

#include "tests/support/signals.h"

namespace evenphase {
namespace {

using enum IntervalKind;
using enum Quantity;
using testing::ElementsAre;
using testing::HasSubstr;

constexpr std::int64_t kSecond = 1'000'000'000;

// Samples of a closed form whose argument is UTC in seconds.
struct Supply {
  std::function<Sample(double seconds)> wave;
  double from_seconds = 0;
  double to_seconds = 0;
  double rate_hz = 800;
  std::uint64_t epoch = 0;
};

struct Results {
  std::vector<Window> windows;  // Without their samples.
  std::vector<double> disturbed_starts;
  std::vector<Event> events;
  std::map<IntervalKind, std::vector<Interval>> intervals;
};

Results Meter(
    const std::vector<Supply>& supplies, const QualitySettings& settings = {},
    const std::function<std::int64_t()>& block_size = [] { return 1000; }) {
  Results results;
  QualityMeter meter(
      settings,
      {.window =
           [&](const Measurement& measurement) {
             Window& window = results.windows.emplace_back();
             window.start_unix_ns = measurement.window.start_unix_ns;
             window.duration_seconds = measurement.window.duration_seconds;
             window.overlap_seconds = measurement.window.overlap_seconds;
             if (measurement.disturbed)
               results.disturbed_starts.push_back(measurement.window.start_seconds);
           },
       .interval = [&](Interval one) { results.intervals[one.kind].push_back(std::move(one)); },
       .event = [&](Event event) { results.events.push_back(std::move(event)); }});
  for (const Supply& supply : supplies) {
    const std::int64_t count =
        std::llround((supply.to_seconds - supply.from_seconds) * supply.rate_hz);
    const auto time_of = [&](std::int64_t n) {
      return supply.from_seconds + static_cast<double>(n) / supply.rate_hz;
    };
    for (std::int64_t n = 0; n < count;) {
      SampleBlock block = {.format = {.sample_rate_hz = supply.rate_hz,
                                      .nominal_frequency_hz = 50,
                                      .nominal_volts = 230,
                                      .present = kAllChannels},
                           .epoch = supply.epoch,
                           .first_index = n,
                           .epoch_start_seconds = supply.from_seconds - supplies[0].from_seconds,
                           .first_time_unix_ns = std::llround(1e9 * time_of(n))};
      for (const std::int64_t end = std::min(count, n + block_size()); n < end; ++n) {
        block.samples.push_back(supply.wave(time_of(n)));
      }
      meter.Push(block);
    }
  }
  meter.Finish();
  return results;
}

// Balanced sinusoids, with a current that is `in_phase` less j `lagging`.
Sample Mains(double radians, double volts = 230, double in_phase = 10, double lagging = 0) {
  const double cosine = kSqrt2 * std::cos(radians);
  const double sine = kSqrt2 * std::sin(radians);
  const double cosine_b = (kSqrt3 * sine - cosine) / 2;
  const double sine_b = -(kSqrt3 * cosine + sine) / 2;
  const double ia = in_phase * cosine + lagging * sine;
  const double ib = in_phase * cosine_b + lagging * sine_b;
  return {volts * cosine, volts * cosine_b, -volts * (cosine + cosine_b), ia, ib, -ia - ib};
}

Sample Steady(double seconds) { return Mains(100 * kPi * seconds); }

template <typename Get>
auto Each(const std::vector<Interval>& intervals, Get get) {
  std::vector<std::decay_t<std::invoke_result_t<Get, const Interval&>>> values;
  values.reserve(intervals.size());
  for (const Interval& interval : intervals) values.push_back(std::invoke(get, interval));
  return values;
}

double Total(const std::vector<Interval>& intervals, Quantity quantity) {
  double total = 0;
  for (const Interval& interval : intervals) total += interval[quantity].value().value;
  return total;
}

TEST(QualityMeterTest, AWindowStartsAtTheTickWhileTheOneUnderWayIsCompleted) {
  constexpr double kHertz = 49.7;
  constexpr double kWindow = 10 / kHertz;
  Results results = Meter({{.wave = [](double t) { return Mains(2 * kPi * kHertz * t); },
                            .from_seconds = 595,
                            .to_seconds = 607}});
  // 24.85 windows fit before the tick.
  const Window& last = results.windows.at(24);
  EXPECT_NEAR(last.duration_seconds, kWindow, 1e-6);
  EXPECT_NEAR(last.overlap_seconds, 25 * kWindow - 5, 1e-5);
  EXPECT_EQ(results.windows.at(25).start_unix_ns, 600 * kSecond);

  // The second three-second interval has ten windows before the tick, and takes five after it.
  const std::vector<Interval>& short_ones = results.intervals[kThreeSeconds];
  ASSERT_THAT(Each(short_ones, &Interval::complete), ElementsAre(true, true, true, true, false));
  EXPECT_NEAR(short_ones[1].start_seconds, 15 * kWindow, 1e-5);
  EXPECT_NEAR(short_ones[1].covered_seconds, 5 + 5 * kWindow - 15 * kWindow, 1e-5);
  EXPECT_EQ(short_ones[2].start_unix_ns, 600 * kSecond);

  const std::vector<Interval>& long_ones = results.intervals[kTenMinutes];
  ASSERT_THAT(Each(long_ones, &Interval::start_seconds), ElementsAre(-595, 5));
  EXPECT_THAT(Each(long_ones, &Interval::IsFlagged), ElementsAre(true, true));
  EXPECT_FALSE(long_ones[0][kVaPst]);
  EXPECT_NEAR(long_ones[0].covered_seconds, 5, 1e-6);
  // The overlap counts once.
  const double watt_hours = 6900 * (5 + 34 * kWindow) / 3600;
  EXPECT_NEAR(Total(long_ones, kImportEnergy), watt_hours, 1e-3);
  EXPECT_NEAR(Total(short_ones, kImportEnergy), watt_hours, 1e-3);
}

TEST(QualityMeterTest, TenMinutesAreTheRootMeanSquareWithTheExtremes) {
  const auto wave = [](double t) {
    Sample sample = Mains(100 * kPi * t, t < 150 ? 215 : 235, t < 150 ? 10 : 30);
    if (t >= 300) sample[0] += 8 * kSqrt2 * std::cos(500 * kPi * t);
    return sample;
  };
  Results results = Meter({{.wave = wave, .to_seconds = 600}});
  EXPECT_EQ(results.windows.size(), 3000);
  EXPECT_EQ(results.intervals[kThreeSeconds].size(), 200);
  EXPECT_EQ(results.intervals[kTenSeconds].size(), 60);
  EXPECT_TRUE(results.intervals[kTenSeconds].back().complete);
  ASSERT_EQ(results.intervals[kTenMinutes].size(), 1);
  const Interval& interval = results.intervals[kTenMinutes][0];
  EXPECT_FALSE(interval.IsFlagged());
  EXPECT_NEAR(interval.covered_seconds, 600, 1e-3);
  EXPECT_NEAR(interval[kVb].value().value, std::sqrt((215 * 215 + 3 * 235 * 235) / 4.0), 1e-3);
  EXPECT_NEAR(interval[kVb].value().lowest, 215, 0.02);
  EXPECT_NEAR(interval[kVb].value().highest, 235, 0.02);
  EXPECT_NEAR(interval[kP].value().value, 3 * (2150 + 3 * 7050) / 4.0, 0.1);
  EXPECT_NEAR(interval[kVaThd].value().value, 100 * 8 / 235.0 / kSqrt2, 1e-3);
  const std::vector<Statistic>& harmonics = interval.spectra[0].harmonics;
  ASSERT_EQ(harmonics.size(), 6);  // 0.4 of the rate.
  EXPECT_NEAR(harmonics[4].value, 8 / kSqrt2, 1e-3);
  EXPECT_NEAR(harmonics[4].highest, 8, 0.02);
  EXPECT_TRUE(interval[kVaPst]);
  EXPECT_FALSE(interval[kVabPst]);
  EXPECT_FALSE(results.intervals[kTwoHours].at(0)[kVaPlt]);
}

// 0.894 % at 39 changes a minute is Pst = 1, and Pst grows in proportion.
TEST(QualityMeterTest, TwoHoursAreTwelveIntervalsAndPltIsTheirCubicMean) {
  const auto wave = [](double t) {
    const double depth = (t < 7200 + 1800 ? 2 : 1) * 0.00894 / 2;
    const double level = t < 7200 + 1800 ? 1 : 1.002;
    const double sign = static_cast<std::int64_t>(t * 39 / 60) % 2 == 0 ? 1 : -1;
    return Mains(100 * kPi * t, 230 * level * (1 + sign * depth));
  };
  Results results =
      Meter({{.wave = wave, .from_seconds = 7190, .to_seconds = 14400, .rate_hz = 400}});
  const std::vector<Interval>& intervals = results.intervals[kTwoHours];
  ASSERT_THAT(Each(intervals, &Interval::complete), ElementsAre(false, true));
  EXPECT_EQ(intervals[1].start_unix_ns, 7200 * kSecond);
  EXPECT_NEAR(intervals[1][kVcPlt].value().value, std::cbrt((3 * 8 + 9) / 12.0), 0.014);
  EXPECT_NEAR(intervals[1][kVa].value().value, 230 * (1 + 0.75 * 0.002), 0.01);
  EXPECT_NEAR(intervals[1][kVa].value().highest, 230 * 1.00894, 0.03);
  EXPECT_NEAR(intervals[1][kImportEnergy].value().value, 2 * 6900 * 1.0015, 0.5);
  EXPECT_FALSE(intervals[1][kVaPst]);
}

Sample WithDip(double t) { return Mains(100 * kPi * t, t >= 13.25 && t < 13.5 ? 100 : 230); }

TEST(QualityMeterTest, ADipFlagsWhatItTouches) {
  Results results = Meter({{.wave = WithDip, .to_seconds = 30}});
  ASSERT_EQ(results.events.size(), 1);
  EXPECT_THAT(results.disturbed_starts,
              ElementsAre(testing::DoubleNear(13.2, 1e-3), testing::DoubleNear(13.4, 1e-3)));
  EXPECT_THAT(Each(results.intervals[kTenSeconds], &Interval::IsFlagged),
              ElementsAre(false, true, false));
  EXPECT_THAT(Each(results.intervals[kThreeSeconds], &Interval::IsFlagged),
              ElementsAre(false, false, false, false, true, false, false, false, false, false));
  EXPECT_TRUE(results.intervals[kTenMinutes].at(0).disturbed);
  EXPECT_TRUE(results.intervals[kTwoHours].at(0).disturbed);
}

TEST(QualityMeterTest, ADipAfterTheLastWindowFlagsItsInterval) {
  Results results = Meter({{.wave = WithDip, .to_seconds = 13.35}});
  EXPECT_THAT(results.disturbed_starts, testing::IsEmpty());
  EXPECT_TRUE(results.intervals[kTenMinutes].at(0).disturbed);
}

TEST(QualityMeterTest, NothingDependsOnHowTheSamplesAreCut) {
  const Supply supply = {.wave =
                             [](double t) {
                               const double volts = t >= 599.9 && t < 600.3 ? 50 : 230;
                               return Mains(2 * kPi * 50.13 * t + std::sin(t), volts, 10, 3);
                             },
                         .from_seconds = 588.37,
                         .to_seconds = 611};
  const Results whole = Meter({supply}, {}, [] { return 100'000; });
  ASSERT_EQ(whole.events.size(), 1);
  ASSERT_EQ(whole.intervals.at(kTenSeconds).size(), 4);
  std::mt19937 random(4);  // NOLINT(bugprone-random-generator-seed)
  for (const std::int64_t most : {1, 7, 900}) {
    const Results cut = Meter(
        {supply}, {}, [&] { return std::uniform_int_distribution<std::int64_t>(1, most)(random); });
    EXPECT_TRUE(cut.intervals == whole.intervals) << most;
    EXPECT_EQ(cut.disturbed_starts, whole.disturbed_starts);
    ASSERT_EQ(cut.events.size(), 1);
    EXPECT_EQ(cut.events[0].start_unix_ns, whole.events[0].start_unix_ns);
    EXPECT_EQ(cut.events[0].duration_seconds, whole.events[0].duration_seconds);
    EXPECT_EQ(cut.events[0].extreme_volts, whole.events[0].extreme_volts);
  }
}

// The interharmonic beats once in a window, so it puts the same error into each window's frequency.
TEST(QualityMeterTest, TheTenSecondFrequencyIsTheCyclesOverTheirTime) {
  const auto cycles = [](double t) { return 49.9 * t + 0.01 * t * t + 0.3 * std::sin(0.9 * t); };
  const auto wave = [&](double t) {
    Sample sample = Mains(2 * kPi * cycles(t));
    const Sample beat = Mains(2.2 * kPi * cycles(t) + 1, 2.3, 0);
    for (std::size_t p = 0; p < kPhases; ++p) sample[p] += beat[p];
    return sample;
  };
  Results results = Meter({{.wave = wave, .from_seconds = 7, .to_seconds = 41}});
  const std::vector<Interval>& intervals = results.intervals[kTenSeconds];
  ASSERT_THAT(Each(intervals, &Interval::complete), ElementsAre(false, true, true, true, false));
  for (int i = 1; i <= 3; ++i) {
    EXPECT_EQ(intervals[i].start_unix_ns, 10 * kSecond * i);
    EXPECT_NEAR(intervals[i][kFrequency].value().value,
                (cycles(10.0 * i + 10) - cycles(10.0 * i)) / 10, 4e-4);
  }
}

TEST(QualityMeterTest, WithoutASignalThereIsNoFrequency) {
  const auto wave = [](double t) { return t >= 9 && t < 22 ? Sample() : Steady(t); };
  Results results = Meter({{.wave = wave, .to_seconds = 40}});
  const std::vector<Interval>& intervals = results.intervals[kTenSeconds];
  ASSERT_THAT(Each(intervals, &Interval::IsFlagged), ElementsAre(true, true, true, false));
  EXPECT_FALSE(intervals[1][kFrequency]);
  EXPECT_EQ(intervals[1].remarks, "frequency_not_locked");
  EXPECT_NEAR(intervals[2][kFrequency].value().value, 50, 1e-3);
}

TEST(QualityMeterTest, PstOutlastsAnInterruptionThatEndsJustBeforeATick) {
  const auto wave = [](double t) { return t > 590 && t < 599.95 ? Sample{} : Steady(t); };
  Results results = Meter({{.wave = wave, .to_seconds = 1200, .rate_hz = 400}});
  const std::vector<Interval>& intervals = results.intervals[kTenMinutes];
  ASSERT_THAT(Each(intervals, &Interval::IsFlagged), ElementsAre(true, false));
  EXPECT_GT(intervals[0][kVaPst].value().value, 1);
  EXPECT_LT(intervals[1][kVaPst].value().value, 0.02);
}

TEST(QualityMeterTest, AnIntervalOutlastsAGapAndIsIncomplete) {
  Results results = Meter(
      {{.wave = Steady, .to_seconds = 304, .rate_hz = 400},
       {.wave = Steady, .from_seconds = 304.01, .to_seconds = 1201, .rate_hz = 400, .epoch = 1}});
  const std::vector<Interval>& intervals = results.intervals[kTenMinutes];
  ASSERT_THAT(Each(intervals, &Interval::complete), ElementsAre(false, true, false));
  EXPECT_THAT(intervals[0].remarks, HasSubstr("after_gap"));
  EXPECT_NEAR(intervals[0].covered_seconds, 599.99, 1e-3);
  EXPECT_FALSE(intervals[0][kVaPst]);
  EXPECT_LT(intervals[1][kVaPst].value().value, 0.02);
  const std::vector<Interval>& frequencies = results.intervals[kTenSeconds];
  ASSERT_EQ(frequencies.size(), 121);
  EXPECT_EQ(std::ranges::count_if(frequencies, &Interval::IsFlagged), 2);
  EXPECT_FALSE(frequencies[30].complete);
  EXPECT_NEAR(frequencies[30][kFrequency].value().value, 50, 1e-4);
}

TEST(QualityMeterTest, TimeThatStepsBackIsNotCountedTwiceInAnInterval) {
  Results results = Meter({{.wave = Steady, .to_seconds = 6},
                           {.wave = Steady, .from_seconds = 2, .to_seconds = 5, .epoch = 1}});
  for (const IntervalKind kind : {kTenSeconds, kTenMinutes, kTwoHours}) {
    EXPECT_THAT(Each(results.intervals[kind], &Interval::covered_seconds),
                ElementsAre(testing::DoubleNear(6, 1e-3), testing::DoubleNear(3, 1e-3)));
  }
}

TEST(QualityMeterTest, AMissingSampleLeavesItsIntervalIncompleteAndFinite) {
  const auto wave = [](double t) {
    Sample sample = Steady(t);
    if (std::abs(t - 4.1) < 1e-4) sample[1] = std::numeric_limits<double>::quiet_NaN();
    return sample;
  };
  Results results = Meter({{.wave = wave, .to_seconds = 10}});
  const std::vector<Interval>& intervals = results.intervals[kThreeSeconds];
  ASSERT_THAT(Each(intervals, &Interval::complete), ElementsAre(true, false, true, false));
  EXPECT_NEAR(intervals[1][kVb].value().value, 230, 1e-3);
  EXPECT_NEAR(results.intervals[kTenSeconds].at(0)[kFrequency].value().value, 50, 1e-5);
}

TEST(QualityMeterTest, EnergyGoesToTheQuadrantOfItsWindow) {
  // 3, 6, 9 and 12 seconds in quadrants 1 to 4.
  const auto wave = [](double t) {
    return Mains(100 * kPi * t, 230, t < 3 || t >= 18 ? 10 : -10, t < 9 ? 4 : -4);
  };
  Results results = Meter({{.wave = wave, .to_seconds = 30, .rate_hz = 6400}});
  const Interval& interval = results.intervals[kTenMinutes].at(0);
  const auto expect = [&](Quantity quantity, double amperes, double seconds) {
    EXPECT_NEAR(interval[quantity].value().value, 690 * amperes * seconds / 3600, 1e-3);
  };
  expect(kImportEnergy, 10, 15);
  expect(kExportEnergy, 10, 15);
  expect(kQuadrant1Energy, 4, 3);
  expect(kQuadrant2Energy, 4, 6);
  expect(kQuadrant3Energy, 4, 9);
  expect(kQuadrant4Energy, 4, 12);
}

TEST(QualityMeterTest, LineToLineAddsTheSpectraOfTheLines) {
  // A zero-sequence third, which the lines do not have.
  const auto wave = [](double t) {
    Sample sample = Steady(t);
    for (std::size_t p = 0; p < kPhases; ++p) sample[p] += 9.2 * kSqrt2 * std::cos(300 * kPi * t);
    return sample;
  };
  Results results = Meter({{.wave = wave, .to_seconds = 3}}, {.line_to_line = true});
  const Interval& interval = results.intervals[kThreeSeconds].at(0);
  EXPECT_TRUE(interval.line_to_line);
  EXPECT_NEAR(interval[kVaThd].value().value, 4, 1e-4);
  EXPECT_NEAR(interval[kVabThd].value().value, 0, 1e-4);
  EXPECT_NEAR(interval.spectra[kFirstLineSpectrum].harmonics.at(0).value, 230 * kSqrt3, 1e-3);
}

}  // namespace
}  // namespace evenphase
