#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <iostream>
#include <limits>
#include <vector>

#include "services/sequence/engine/flicker/flicker_meter.h"
#include "services/sequence/engine/flicker/flicker_severity.h"
#include "tests/services/sequence/engine/flicker/flicker_bench.h"
#include "tests/services/sequence/engine/flicker/flicker_points.h"
#include "tests/support/signals.h"

namespace evenphase {
namespace {

constexpr double kNan = std::numeric_limits<double>::quiet_NaN();
constexpr double kRateHz = 2000;

double PeakPinst(FlickerCase test) {
  test.lead_in_seconds = 8;
  test.seconds = 8;
  return Read(test).peak_pinst;
}

// Exactly ten minutes from a cold start, with every change of the slow points inside them.
double Pst(const FlickerSupply& supply, double changes_per_minute, double change_percent) {
  return Read({.supply = supply,
               .modulation_hz = changes_per_minute / 120,
               .change_percent = change_percent,
               .delay_seconds = changes_per_minute < 10 ? 5.0 : 0,
               .rate_hz = changes_per_minute < 1000 ? 400.0 : 1600})
      .pst;
}

class FlickerSupplyTest : public testing::TestWithParam<std::size_t> {
 protected:
  const FlickerSupply supply_ = kSupplies[GetParam()];

  double Own(const Changes& values) const { return values[GetParam()]; }

  // Passes on a reading that should be 1. docs/conformance.md gives the worst errors printed here.
  double Noted(double reading) {
    worst_ = std::max(worst_, std::abs(reading - 1));
    return reading;
  }
  void TearDown() override { std::cout << "  worst error: " << 100 * worst_ << " %\n"; }

 private:
  double worst_ = 0;
};

TEST_P(FlickerSupplyTest, EveryPinstPointIsWithinTwoPercent) {
  for (const PinstPoint& point : kPinstPoints) {
    for (const Shape shape : {Shape::kSine, Shape::kRectangle}) {
      const double change = Own(shape == Shape::kSine ? point.sine : point.rectangle);
      if (change == 0) continue;
      EXPECT_NEAR(Noted(PeakPinst({supply_, shape, point.hz, change})), 1, 0.02)
          << point.hz << " Hz, " << change << " %";
    }
  }
}

TEST_P(FlickerSupplyTest, EveryPstPointIsWithinOnePercentWithoutALeadIn) {
  for (const PstPoint& point : kPstPoints) {
    if (Own(point.rectangle) == 0) continue;
    EXPECT_NEAR(Noted(Pst(supply_, point.changes_per_minute, Own(point.rectangle))), 1, 0.01)
        << point.changes_per_minute << " changes a minute";
  }
}

// The next four are the standard's further tests. Their figures were not checked against its text.
TEST_P(FlickerSupplyTest, ReadsFrequencyAndVoltageChangingTogether) {
  const double ratio = Own({228.812 / 230, 228.805 / 230, 119.270 / 120, 119.266 / 120});
  EXPECT_NEAR(Noted(PeakPinst({.supply = supply_, .swing_ratio = ratio})), 1, 0.02);
}

TEST_P(FlickerSupplyTest, ReadsAVoltageWithManyZeroCrossings) {
  FlickerCase test = {supply_, Shape::kSine, 8.8, Own({0.250, 0.250, 0.321, 0.321})};
  test.rate_hz = 6400;
  const std::vector<std::pair<int, double>> harmonics = {
      {3, 5},  {5, 6},     {7, 5},     {9, 1.5},   {11, 3.5},  {13, 3},
      {17, 2}, {19, 1.76}, {23, 1.41}, {25, 1.27}, {29, 1.06}, {31, 0.97}};
  for (const auto& [order, percent] : harmonics) {
    test.tones.push_back({order * supply_.frequency_hz, percent, 180});
  }
  EXPECT_NEAR(Noted(PeakPinst(test)), 1, 0.02);
}

TEST_P(FlickerSupplyTest, ReadsTheBeatOfAHarmonicAndAnInterharmonic) {
  const double percent = Own({3.611, 3.611, 4.126, 4.126});
  for (const int order : {3, 9, 40}) {
    const double hz = order * supply_.frequency_hz;
    const double peak = PeakPinst(
        {.supply = supply_, .tones = {{hz, percent}, {hz - 10, percent}}, .rate_hz = 6400});
    EXPECT_NEAR(Noted(peak), 1, 0.02) << "order " << order;
  }
}

// The standard allows 5 %. A jump that is sampled this slowly reads 1 % low.
TEST_P(FlickerSupplyTest, ReadsPhaseJumps) {
  const std::vector<std::pair<double, Changes>> jumps = {{30, {0.913, 0.760, 0.706, 0.587}},
                                                         {-45, {1.060, 0.882, 0.819, 0.681}}};
  for (const auto& [degrees, pst] : jumps) {
    EXPECT_NEAR(Noted(Read({.supply = supply_, .jump_degrees = degrees}).pst / Own(pst)), 1, 0.02)
        << degrees << " degrees";
  }
}

// Expected from the standard's blocks as SciPy's bilinear filters at 42,000 S/s.
TEST_P(FlickerSupplyTest, ReadsARectangleThatIsHighAFifthOfTheTime) {
  const double peak =
      PeakPinst({.supply = supply_, .modulation_hz = 28, .change_percent = 1.5, .duty = 0.2});
  EXPECT_NEAR(Noted(peak / Own({1.4641, 1.1773, 0.7587, 0.6183})), 1, 0.01);
}

INSTANTIATE_TEST_SUITE_P(LampsAndFrequencies, FlickerSupplyTest,
                         testing::Range<std::size_t>(0, kSupplies.size()));

// Under 7 changes a minute a Pst of 10 takes steps of over a fifth. The standard's own squaring
// and level control are not linear in those, so there the test ends at a Pst of 4.
TEST(FlickerMeterTest, PstIsProportionalFromAFifthToTen) {
  for (const PstPoint& point : kPstPoints) {
    if (point.rectangle[0] == 0) continue;
    for (const double pst : {0.2, point.changes_per_minute < 7 ? 4.0 : 10.0}) {
      EXPECT_NEAR(Pst(kSupplies[0], point.changes_per_minute, pst * point.rectangle[0]) / pst, 1,
                  0.02)
          << point.changes_per_minute << " changes a minute, Pst " << pst;
    }
  }
}

// Expected from the standard's blocks in SciPy, with a true half-cycle RMS.
TEST(FlickerMeterTest, HugeStepsBendAsTheStandardsBlocksDo) {
  const FlickerReading reading = Read({.modulation_hz = 1.0 / 120,
                                       .change_percent = 27.15,
                                       .delay_seconds = 5,
                                       .rate_hz = 400,
                                       .lead_in_seconds = 120});
  EXPECT_NEAR(reading.pst / 11.206, 1, 0.01);
}

TEST(FlickerMeterTest, TheSampleRateDoesNotMatter) {
  for (FlickerCase test : {FlickerCase{kSupplies[0], Shape::kSine, 8.8, 0.250},
                           FlickerCase{kSupplies[3], Shape::kSine, 40, 4.393}}) {
    test.lead_in_seconds = 3;
    test.seconds = 0.5;
    const double usual = Read(test).peak_pinst;
    for (const double rate_hz : {400.0, 555.5, 799.0, 800.0, 7680.0, 51200.0, 1e6}) {
      test.rate_hz = rate_hz;
      EXPECT_NEAR(Read(test).peak_pinst, usual, 0.001) << rate_hz << " S/s";
    }
  }
}

// The analog filters let 3.4e-5 of the ripple at 100 Hz through, which is a Pinst of 1.8e-4.
TEST(FlickerMeterTest, ASteadyVoltageIsQuietFromItsFirstSample) {
  for (const double hz : {49.5, 50.0, 50.2, 57.5, 60.0}) {
    const FlickerReading reading =
        Read({.supply = {Lamp::k230Volts, hz},
              .tones = {{3 * hz, 5, 40}, {5 * hz, 6, 10}, {7 * hz, 5, 70}},
              .rate_hz = 4000,
              .seconds = 5});
    EXPECT_LT(reading.peak_pinst, 3e-4) << hz << " Hz";
    EXPECT_LT(reading.pst, 0.012) << hz << " Hz";
  }
}

// Three phases, whose voltages are these multiples of nominal.
SampleBlock Scaled(double seconds, const std::function<PhaseValues(double seconds)>& scale) {
  Signal signal = {.wave =
                       [&](double radians) {
                         Sample sample = Sinusoids(Balanced(230), {}, radians);
                         const PhaseValues factors = scale(radians / (2 * kPi * 50));
                         for (std::size_t p = 0; p < kPhases; ++p) sample[p] *= factors[p];
                         return sample;
                       },
                   .cycles = 50 * seconds};
  signal.format.sample_rate_hz = kRateHz;
  return Synthesize(signal);
}

double Flickering(double seconds) { return 1 + 0.00125 * std::sin(2 * kPi * 8.8 * seconds); }

std::vector<FlickerPoint> Points(const SampleBlock& block, bool line_to_line = false,
                                 std::size_t cut = 400) {
  std::vector<FlickerPoint> points;
  FlickerMeter meter(block.format, Lamp::k230Volts, line_to_line);
  for (std::span<const Sample> rest = block.samples; !rest.empty();) {
    const std::size_t size = std::min(cut, rest.size());
    meter.Push(rest.first(size), [&](const FlickerPoint& point) { points.push_back(point); });
    rest = rest.subspan(size);
  }
  return points;
}

// Throws if a point of that time is absent.
double Peak(const std::vector<FlickerPoint>& points, std::size_t phase, double from, double to) {
  double peak = kNan;
  for (const FlickerPoint& point : points) {
    const double seconds = point.position / kRateHz;
    if (seconds >= from && seconds < to) peak = std::fmax(peak, point.pinst[phase].value());
  }
  return peak;
}

double SecondsAbsent(const std::vector<FlickerPoint>& points, std::size_t phase) {
  return std::ranges::count_if(points, [&](const auto& point) { return !point.pinst[phase]; }) *
         (points[1].position - points[0].position) / kRateHz;
}

TEST(FlickerMeterTest, PointsAreEvenAndDoNotDependOnTheCuts) {
  const SampleBlock block = Scaled(
      2, [](double t) { return PhaseValues{Flickering(t), t > 1 ? 0.5 : 1, t > 0.5 ? 1.0 : 0}; });
  const std::vector<FlickerPoint> whole = Points(block, false, block.samples.size());
  ASSERT_GT(whole.size(), 790);
  EXPECT_EQ(whole.back().position, block.samples.size() - 1);
  for (const std::size_t cut : {1, 7, 333}) {
    const std::vector<FlickerPoint> points = Points(block, false, cut);
    ASSERT_EQ(points.size(), whole.size());
    for (std::size_t n = 0; n < points.size(); ++n) {
      ASSERT_EQ(points[n].position, whole[0].position + 5 * n);
      ASSERT_EQ(points[n].pinst, whole[n].pinst);
    }
  }
}

TEST(FlickerMeterTest, MissingSamplesLeaveAShortHoleInTheirOwnChannel) {
  for (const double marker : {kNan, 1e16, std::numeric_limits<double>::infinity()}) {
    SampleBlock block = Scaled(7, [](double t) { return PhaseValues{Flickering(t), 1, 1}; });
    block.samples[3 * kRateHz][0] = marker;
    block.samples[10][1] = marker;
    const std::vector<FlickerPoint> points = Points(block);
    EXPECT_THAT(SecondsAbsent(points, 0), testing::DoubleNear(0.2, 0.15));
    EXPECT_NEAR(Peak(points, 0, 3.35, 7), 1, 0.01);
    EXPECT_LT(Peak(points, 1, 0.35, 7), 3e-4);
    EXPECT_EQ(SecondsAbsent(points, 2), 0);
  }
}

TEST(FlickerMeterTest, AChannelThatIsOffIsAbsentAndComesBackSettled) {
  SampleBlock block = Scaled(9, [](double t) {
    return PhaseValues{t > 1 && t < 5.013 ? 0.03 : Flickering(t), t > 2.007 ? 1.0 : 0, 1};
  });
  block.format.present[2] = false;
  const std::vector<FlickerPoint> points = Points(block);
  EXPECT_GT(Peak(points, 0, 1, 2), 1000);
  EXPECT_NEAR(SecondsAbsent(points, 0), 3.2, 0.2);
  EXPECT_NEAR(Peak(points, 0, 5.37, 9), 1, 0.01);
  EXPECT_NEAR(SecondsAbsent(points, 1), 2.2, 0.15);
  EXPECT_LT(Peak(points, 1, 2.36, 9), 0.01);
  EXPECT_NEAR(SecondsAbsent(points, 2), 9, 0.02);
}

// A change of one phase moves its two line voltages by half as much, and Pinst goes by the square.
TEST(FlickerMeterTest, MeasuresBetweenLines) {
  const std::vector<FlickerPoint> points = Points(
      Scaled(4, [](double t) { return PhaseValues{Flickering(t), 1, 1}; }), /*line_to_line=*/true);
  EXPECT_NEAR(Peak(points, 0, 0, 4), 0.25, 0.002);
  EXPECT_LT(Peak(points, 1, 0, 4), 3e-4);
  EXPECT_NEAR(Peak(points, 2, 0, 4), 0.25, 0.002);
}

TEST(FlickerMeterTest, ChoosesTheLampByVoltageAndThenByFrequency) {
  const auto lamp = [](std::optional<double> volts, double hz) {
    return DefaultLamp({.nominal_frequency_hz = hz, .nominal_volts = volts});
  };
  EXPECT_EQ(lamp(100, 50), Lamp::k120Volts);
  EXPECT_EQ(lamp(277, 60), Lamp::k230Volts);
  EXPECT_EQ(lamp(63.5, 50), Lamp::k230Volts);
  EXPECT_EQ(lamp(7200, 60), Lamp::k120Volts);
  EXPECT_EQ(lamp(std::nullopt, 60), Lamp::k120Volts);
}

TEST(FlickerMeterTest, NeedsMainsFrequencyAndEnoughSamples) {
  EXPECT_TRUE(CanMeasureFlicker({.sample_rate_hz = 400, .nominal_frequency_hz = 60}));
  EXPECT_FALSE(CanMeasureFlicker({.sample_rate_hz = 360, .nominal_frequency_hz = 50}));
  EXPECT_FALSE(CanMeasureFlicker({.sample_rate_hz = 6400, .nominal_frequency_hz = 16.7}));
  EXPECT_FALSE(CanMeasureFlicker({.sample_rate_hz = 6400, .nominal_frequency_hz = 400}));
}

// The standard's five weights sum to 0.5096.
TEST(PstClassifierTest, CostsUnderATenthOfAPercentAtAnyLevel) {
  for (int step = 0; step < 100; ++step) {
    const double pinst = 1e-5 * std::pow(1.41, step);
    PstClassifier classifier;
    classifier.Add(pinst);
    EXPECT_NEAR(*classifier.Pst() / std::sqrt(0.5096 * pinst), 1, 0.0005) << pinst;
  }
}

// Spread evenly from 0 to 100, Pinst exceeds 100 - x for x percent of the time.
TEST(PstClassifierTest, WeighsThePercentiles) {
  PstClassifier classifier;
  for (int n = 0; n < 100000; ++n) classifier.Add(n / 1000.0);
  const double square = 0.0314 * 99.9 + 0.0525 * (99.3 + 99 + 98.5) / 3 +
                        0.0657 * (97.8 + 97 + 96) / 3 + 0.28 * (94 + 92 + 90 + 87 + 83) / 5 +
                        0.08 * (70 + 50 + 20) / 3;
  EXPECT_NEAR(*classifier.Pst() / std::sqrt(square), 1, 0.0005);
}

TEST(PstClassifierTest, HasNoPstWithoutAValue) {
  PstClassifier classifier;
  classifier.Add(kNan);
  EXPECT_EQ(classifier.Pst(), std::nullopt);
  classifier.Add(0);
  EXPECT_EQ(classifier.Pst(), 0);
}

TEST(LongTermSeverityTest, IsTheCubeRootOfTheMeanCube) {
  EXPECT_NEAR(LongTermSeverity(std::vector{3.0, 4.0, 5.0}), 6 / std::cbrt(3), 1e-12);
}

}  // namespace
}  // namespace evenphase
