#include <gtest/gtest.h>

#include <numeric>
#include <random>

#include "common/base/error.h"
#include "common/filter/priming.h"
#include "tests/common/filter/controller_rig.h"

namespace evenphase::filter_test {
namespace {

const SequencePhasors kVoltSequences = {PolarDegrees(7, 70), 230, PolarDegrees(9, -40)};
const SequencePhasors kLoadSequences = {PolarDegrees(6, 10), PolarDegrees(30, -35),
                                        PolarDegrees(8, 100)};
const Series kVolts = {ToPhases(kVoltSequences), Fifth(PolarDegrees(10, 20))};
const Series kLoad = {ToPhases(kLoadSequences), Fifth(PolarDegrees(5, -30))};

double Sum(const PhaseValues& x) { return x[0] + x[1] + x[2]; }
double Inner(const PhaseValues& x, const PhaseValues& y) {
  return std::inner_product(x.begin(), x.end(), y.begin(), 0.0);
}
PhaseValues MeanProducts(const Series& x, const Series& y) {
  PhaseValues means;
  for (std::size_t p = 0; p < kPhases; ++p)
    means[p] = std::real(x.first[p] * std::conj(y.first[p]) + x.fifth[p] * std::conj(y.fifth[p]));
  return means;
}

// The filter's current, from the source current that defines each strategy.
Wave ClosedForm(Strategy strategy) {
  return [strategy](double radians) {
    const PhaseValues watts = MeanProducts(kVolts, kLoad);
    const PhaseValues squares = MeanProducts(kVolts, kVolts);
    const PhaseValues v = kVolts(radians);
    const PhaseValues positive = Series{Balanced(230)}(radians);
    PhaseValues amperes = kLoad(radians);
    for (std::size_t p = 0; p < kPhases; ++p) {
      if (strategy == Strategy::kPq)
        amperes[p] -= Sum(watts) * (v[p] - Sum(v) / 3) / (Inner(v, v) - Sum(v) * Sum(v) / 3);
      if (strategy == Strategy::kFryze) amperes[p] -= Sum(watts) / Sum(squares) * v[p];
      if (strategy == Strategy::kSinusoidal)
        amperes[p] -= Sum(watts) / (3 * 230 * 230) * positive[p];
      if (strategy == Strategy::kSinglePhase) amperes[p] -= watts[p] / squares[p] * v[p];
    }
    return amperes;
  };
}

Rig RigFor(const FilterPlan& plan, double frequency_hz = 49.5) {
  return {{kRateHz, frequency_hz > 55 ? 60.0 : 50.0, plan}, kVolts, kLoad, frequency_hz};
}

double LargestStep(const std::vector<PhaseValues>& amperes) {
  double largest = 0;
  for (std::size_t n = 1; n < amperes.size(); ++n) {
    for (std::size_t p = 0; p < kPhases; ++p)
      largest = std::max(largest, std::abs(amperes[n][p] - amperes[n - 1][p]));
  }
  return largest;
}

TEST(FilterControllerTest, PaperFivesStrategiesCarryNoPowerAtAnyInstant) {
  std::mt19937 random(5);
  std::uniform_real_distribution<double> any(-400, 400);
  for (const Strategy strategy : {Strategy::kMapping, Strategy::kPseudo}) {
    for (const bool three_wire : {false, true}) {
      FilterController controller(kRateHz, 50, {.law = {strategy}, .three_wire = three_wire});
      for (int n = 0; n < 3000; ++n) {
        const double zero_volts = 3 * any(random);
        const PhaseValues v = {any(random) + zero_volts, any(random) + zero_volts,
                               any(random) + zero_volts};
        const PhaseValues load = {any(random), any(random), any(random)};
        const PhaseValues filter = controller.Step(v, load);
        const double size = std::sqrt(Inner(filter, filter));
        ASSERT_GT(size, 0);
        ASSERT_NEAR(Inner(v, filter), 0, 1e-10 * size * std::sqrt(Inner(v, v)));
        if (three_wire) {
          ASSERT_EQ(Sum(filter), 0);
          continue;
        }
        ASSERT_EQ(filter, FilterReference({strategy}, v, load));
        if (strategy == Strategy::kPseudo) {
          ASSERT_NEAR(Sum(filter), Sum(load), 1e-10 * size);
        }
      }
    }
  }
}

TEST(FilterControllerTest, EachStrategyMeetsItsClosedFormOffNominalFrequency) {
  for (const Strategy strategy :
       {Strategy::kPq, Strategy::kFryze, Strategy::kSinusoidal, Strategy::kSinglePhase}) {
    for (const double hz : {49.5, 60.3, 44.0}) {
      SCOPED_TRACE(NameOf(strategy) + " at " + std::to_string(hz));
      Rig rig = RigFor(PlanFor(strategy), hz);
      rig.Run(4);
      EXPECT_LT(rig.ErrorFrom(ClosedForm(strategy)), 0.3);
      rig.Run(2);
      EXPECT_LT(rig.ErrorFrom(ClosedForm(strategy)), 1e-3);
      EXPECT_NEAR(rig.controller.frequency_hz(), hz, 1e-4);
    }
  }
}

TEST(FilterControllerTest, ASupplyThatRotatesBackwardsIsFollowed) {
  const auto swapped = [](const Wave& wave) {
    return [wave](double radians) {
      const PhaseValues x = wave(radians);
      return PhaseValues{x[0], x[2], x[1]};
    };
  };
  Rig rig = {{kRateHz, 50, PlanFor(Strategy::kSinusoidal)}, swapped(kVolts), swapped(kLoad), 50.4};
  rig.Run(8);
  EXPECT_LT(rig.ErrorFrom(swapped(ClosedForm(Strategy::kSinusoidal))), 1e-3);
}

TEST(FilterControllerTest, AThreeWireFilterLeavesTheZeroSequence) {
  FilterPlan plan = PlanFor(Strategy::kSinusoidal);
  plan.three_wire = true;
  Rig rig = RigFor(plan);
  rig.volts = Series{Balanced(230)};
  rig.Run(6);
  const Complex reactive(0, kLoadSequences.positive.imag());
  EXPECT_LT(rig.ErrorFrom(Series{ToPhases({0, reactive, kLoadSequences.negative}), kLoad.fifth}),
            1e-3);
}

TEST(FilterControllerTest, EachGoalTakesOnlyItsOwnPart) {
  // 30 A at 35 degrees, raised to 0.95.
  const double excess =
      30 * (std::sin(ToRadians(35)) - std::cos(ToRadians(35)) * std::tan(std::acos(0.95)));
  for (const auto& [goals, expected] : std::vector<std::pair<SelectiveGoals, Series>>{
           {{.power_factor = 0.95}, {Balanced(excess, 90)}},
           {{.power_factor = 0.8}, {}},
           {{.negative_sequence = true}, {ToPhases({.negative = kLoadSequences.negative})}},
           {{.zero_sequence = true}, {ToPhases({.zero = kLoadSequences.zero})}},
           {{.harmonics = ToFilterOrders({5, 11})}, {.fifth = kLoad.fifth}},
           {{.harmonics = ToFilterOrders({7})}, {}}}) {
    FilterPlan plan = PlanFor(Strategy::kSelective);
    plan.goals = goals;
    Rig rig = RigFor(plan);
    rig.volts = Series{Balanced(230)};
    rig.Run(6);
    EXPECT_LT(rig.ErrorFrom(expected), 5e-3);
  }
}

TEST(FilterControllerTest, AllGoalsTogetherAreTheSinusoidalStrategy) {
  FilterPlan plan = PlanFor(Strategy::kSelective);
  plan.goals = {1.0, true, true, ToFilterOrders({5})};
  Rig rig = RigFor(plan, 60.3);
  rig.Run(7);
  EXPECT_LT(rig.ErrorFrom(ClosedForm(Strategy::kSinusoidal)), 5e-3);
}

// The command x must give x(t - delay) = i + tau * di/dt.
TEST(FilterControllerTest, TheCommandLeadsByTheDelayAndTheLag) {
  for (const double bandwidth_hz : {kNoFilterLimit, 2000.0}) {
    FilterPlan plan = PlanFor(Strategy::kSinusoidal);
    plan.delay_seconds = 2.37 / kRateHz;
    plan.bandwidth_hz = bandwidth_hz;
    Rig rig = RigFor(plan);
    rig.Run(8);
    const Wave wanted = ClosedForm(Strategy::kSinusoidal);
    const double error = rig.ErrorFrom([&](double radians) {
      PhaseValues command = wanted(radians + rig.Radians(2.37));
      const PhaseValues later = wanted(radians + rig.Radians(2.37) + 1e-6);
      for (std::size_t p = 0; p < kPhases; ++p)
        command[p] += 49.5 / bandwidth_hz * (later[p] - command[p]) / 1e-6;
      return command;
    });
    EXPECT_LT(error, 5e-3) << bandwidth_hz;
  }
}

TEST(FilterControllerTest, APlanChangesWithoutAJump) {
  FilterPlan limited = PlanFor(Strategy::kSelective);
  limited.goals = {1.0, false, false, ToFilterOrders({5})};
  limited.limits.phase_rms_amperes = 6;
  limited.three_wire = true;
  limited.delay_seconds = 0.002;
  for (int offset = 0; offset < 129; offset += 16) {
    Rig rig = RigFor(PlanFor(Strategy::kSinusoidal));
    rig.Run(6 + offset / 129.0);
    const double steady = LargestStep(rig.Run(2));
    std::vector<PhaseValues> amperes = {rig.Step()};
    for (const FilterPlan& plan :
         {limited, PlanFor(Strategy::kMapping), PlanFor(Strategy::kFryze)}) {
      rig.controller.SetPlan(plan);
      std::ranges::copy(rig.Run(7), std::back_inserter(amperes));
      EXPECT_EQ(rig.controller.state(), FilterState::kRunning);
    }
    EXPECT_LT(LargestStep(amperes), 1.3 * steady) << offset;
    EXPECT_LT(rig.ErrorFrom(ClosedForm(Strategy::kFryze)), 1e-3);
  }
}

TEST(FilterControllerTest, ItIdlesOnBadInputAndThenRecovers) {
  Rig rig = RigFor(PlanFor(Strategy::kSinusoidal));
  rig.Run(6);
  EXPECT_EQ(rig.controller.Step({1, std::nan(""), 3}, {}), PhaseValues{});
  EXPECT_EQ(rig.controller.state(), FilterState::kValueMissing);
  rig.Run(3);
  EXPECT_LT(rig.ErrorFrom(ClosedForm(Strategy::kSinusoidal)), 1e-2);
  rig.volts = Series{Balanced(5)};
  EXPECT_EQ(rig.ErrorFrom(Series{}), 0);
  EXPECT_EQ(rig.controller.state(), FilterState::kVoltageCollapsed);
  rig.volts = kVolts;
  rig.Run(3);
  EXPECT_LT(rig.ErrorFrom(ClosedForm(Strategy::kSinusoidal)), 1e-2);
}

TEST(FilterControllerTest, ABadPlanIsRefusedAndChangesNothing) {
  FilterController controller(kRateHz, 50, {});
  for (const FilterPlan& plan :
       std::vector<FilterPlan>{{.law = {Strategy::kSelective}},
                               {.limits = {.phase_rms_amperes = std::nan("")}},
                               {.limits = {.slew_amperes_per_second = 0}},
                               {.priority = {}},
                               {.delay_seconds = -1e-4},
                               {.bandwidth_hz = 0}}) {
    EXPECT_THROW(controller.SetPlan(plan), InputError);
    EXPECT_EQ(controller.plan(), FilterPlan{});
  }
}

TEST(SettledFilterTest, TheFirstSampleIsSettledAndAStretchUnderACycleHasNoResult) {
  const auto radians = [](std::size_t n) {
    return 2 * kPi * 49.5 * static_cast<double>(n) / kRateHz;
  };
  std::vector<Sample> samples(800);
  for (std::size_t n = 0; n < samples.size(); ++n) {
    std::ranges::copy(kVolts(radians(n)), samples[n].begin());
    std::ranges::copy(kLoad(radians(n)), samples[n].begin() + kFirstCurrent);
  }
  samples[400][1] = samples[700][4] = std::nan("");
  FilterPlan plan = PlanFor(Strategy::kSinusoidal);
  plan.delay_seconds = 3e-4;
  const std::vector<FilterSample> results = SettledCurrents(Signal().format, plan, samples);
  ASSERT_EQ(results.size(), samples.size());
  for (std::size_t n = 0; n < samples.size(); ++n) {
    ASSERT_EQ(results[n].amperes.has_value(), n != 400 && n < 700) << n;
    const PhaseValues expected = ClosedForm(Strategy::kSinusoidal)(radians(n));
    ASSERT_NEAR(results[n].amperes.value_or(expected)[1], expected[1], 1e-3) << n;
  }
}

}  // namespace
}  // namespace evenphase::filter_test
