#include "services/compensation/engine/assessment.h"

#include <gtest/gtest.h>

#include <cmath>

#include "common/base/error.h"
#include "tests/support/signals.h"

namespace evenphase {
namespace {

Waveforms OneCycle(const PhasePhasors& volts, const PhasePhasors& amperes) {
  constexpr int kPoints = 1440;
  Waveforms cycle = {.cycles = 1, .highest_order = 50};
  for (int n = 0; n < kPoints; ++n)
    cycle.points.push_back(Sinusoids(volts, amperes, 2 * kPi * n / kPoints));
  return cycle;
}

Assessment AssessPaperLoad(Strategy strategy, double phase_c_volts) {
  PhasePhasors volts = Balanced(127);
  volts[2] *= phase_c_volts / 127;
  return Assess(MakeFilterLaw(strategy, 127),
                OneCycle(volts, {volts[0] / 3.87, volts[1] / 4.84, volts[2] / 4.84}))
      .value();
}

// Phases a, b and c and the neutral, to the printed 0.01 A.
void ExpectPeaks(const CurrentSet& set, const std::array<double, kConductors>& amperes) {
  for (std::size_t c = 0; c < kConductors; ++c) {
    EXPECT_NEAR(set.conductors[c].peak_amperes, amperes[c], 0.01) << "conductor " << c;
  }
}

TEST(AssessmentTest, Paper5Case1) {
  const Assessment result = AssessPaperLoad(Strategy::kMapping, 127);
  ExpectPeaks(result.source, {43.31, 39.08, 39.08, 0});
  ExpectPeaks(result.filter, {4.38, 4.20, 4.20, 9.30});
  EXPECT_NEAR(result.load.conductors[kNeutral].peak_amperes, 9.30, 0.01);
}

TEST(AssessmentTest, Paper5Case2) {
  const Assessment result = AssessPaperLoad(Strategy::kMapping, 101.6);
  ExpectPeaks(result.source, {43.72, 39.16, 31.87, 7.97});
  ExpectPeaks(result.filter, {4.35, 4.23, 3.98, 8.74});
  EXPECT_NEAR(result.load.conductors[kNeutral].peak_amperes, 14.51, 0.01);
}

TEST(AssessmentTest, Paper5Case3) {
  const Assessment result = AssessPaperLoad(Strategy::kPseudo, 101.6);
  ExpectPeaks(result.source, {42.35, 38.29, 34.92, 0});
  ExpectPeaks(result.filter, {6.23, 5.00, 6.67, 14.51});
  EXPECT_NEAR(result.rating.phase_peak_amperes, 6.67, 0.01);
  EXPECT_NEAR(result.rating.neutral_rms_amperes, 14.51 / kSqrt2, 0.01);
}

TEST(AssessmentTest, Paper5BothStrategiesDistortTheSourceOfAResistiveLoad) {
  for (const Assessment& result :
       {AssessPaperLoad(Strategy::kMapping, 127), AssessPaperLoad(Strategy::kMapping, 101.6),
        AssessPaperLoad(Strategy::kPseudo, 101.6)}) {
    for (std::size_t p = 0; p < kPhases; ++p) {
      EXPECT_NEAR(result.load.conductors[p].thd_ratio.value(), 0, 1e-12);
      EXPECT_NEAR(100 * result.source.conductors[p].thd_ratio.value(), 4, 1);
    }
  }
}

TEST(AssessmentTest, ABalancedLoadNeedsAFilterOfItsReactivePower) {
  const Assessment result =
      Assess(MakeFilterLaw(Strategy::kPseudo, 230), OneCycle(Balanced(230), Balanced(10, 30)))
          .value();
  EXPECT_NEAR(result.rating.ApparentVa(), 3 * 230 * 5, 1e-8);
  EXPECT_NEAR(result.source.conductors[1].rms_amperes, 5 * kSqrt3, 1e-11);
  EXPECT_NEAR(result.source.negative_ratio.value(), 0, 1e-12);
}

TEST(AssessmentTest, OneCycleGivesTheSettledResultOfARatedAndDelayedFilter) {
  const Waveforms cycle = OneCycle(Balanced(230), {30, 0, 0});
  FilterPlan plan = {.law = MakeFilterLaw(Strategy::kSinusoidal, 230), .delay_seconds = 1e-3};
  const Assessment whole = Assess(plan, cycle, 60).value();
  EXPECT_EQ(whole.idle_ratio, 0);
  EXPECT_NEAR(whole.source.conductors[2].rms_amperes, 10, 1e-6);
  EXPECT_NEAR(whole.energy_joules.value(), 230 * 30 / (2 * kPi * 60), 1e-3);
  // Phase a needs 10 A for the zero sequence, and 10 A more for the negative.
  plan.limits.phase_rms_amperes = 16;
  const Assessment rated = Assess(plan, cycle, 60).value();
  EXPECT_NEAR(rated.source.conductors[kNeutral].rms_amperes, 0, 1e-6);
  EXPECT_NEAR(rated.parts[static_cast<int>(FilterPart::kNegative)].uncorrected_amperes, 4, 0.01);
  EXPECT_THROW(Assess(plan, cycle, std::nullopt), InputError);
}

TEST(AssessmentTest, InAnInterruptionTheSourceKeepsTheLoad) {
  const Assessment result =
      Assess(MakeFilterLaw(Strategy::kMapping, 230), OneCycle(Balanced(11), Balanced(10, 30)))
          .value();
  EXPECT_EQ(result.idle_ratio, 1);
  EXPECT_EQ(result.rating.phase_peak_amperes, 0);
  EXPECT_NEAR(result.source.conductors[0].rms_amperes, 10, 1e-11);
}

TEST(AssessmentTest, AMissingSampleGivesNoAssessment) {
  Waveforms cycle = OneCycle(Balanced(230), Balanced(10));
  cycle.points[7][4] = std::nan("");
  EXPECT_FALSE(Assess({}, cycle));
}

TEST(AssessmentTest, TheRatingForTwoWindowsCoversTheWorstOfEach) {
  const Assessment worst = WorstOf(Assess({}, OneCycle(Balanced(240), Balanced(10, 90))).value(),
                                   Assess({}, OneCycle(Balanced(200), Balanced(30, 90))).value());
  EXPECT_NEAR(worst.rating.ApparentVa(), 3 * 240 * 30, 1e-7);
}

}  // namespace
}  // namespace evenphase
