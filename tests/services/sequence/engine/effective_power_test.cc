#include <gmock/gmock.h>

#include <cmath>

#include "tests/support/signals.h"
#include "tests/support/windows.h"

namespace evenphase {
namespace {

TEST(EffectivePowerTest, OneResistorOnFourWires) {
  const auto wave = [](double radians) { return Sinusoids(Balanced(230), {10, 0, 0}, radians); };
  const EffectivePower power = MeasureFirst(Synthesize({.wave = wave})).effective_power.value();
  EXPECT_NEAR(power.volts, 230, 1e-6);
  EXPECT_NEAR(power.amperes, 10 * std::sqrt(2.0 / 3), 1e-6);
  EXPECT_NEAR(power.apparent_va, 2300 * std::sqrt(6), 1e-4);
  EXPECT_NEAR(std::abs(power.positive_va - 2300.0), 0, 1e-4);
  EXPECT_NEAR(power.unbalance_va, 2300 * std::sqrt(5), 1e-4);
  EXPECT_NEAR(power.power_factor.value(), 1 / std::sqrt(6), 1e-8);
  EXPECT_NEAR(power.positive_power_factor.value(), 1, 1e-8);
  EXPECT_NEAR(power.nonfundamental_va, 0, 0.01);
}

TEST(EffectivePowerTest, OneResistorBetweenTwoLinesOfThree) {
  const Complex amperes = PolarDegrees(10, 30);
  Signal signal = {.wave = [&](double radians) {
    return Sinusoids(Balanced(230), {amperes, -amperes, 0}, radians);
  }};
  signal.format.voltages_from_lines = signal.format.third_current_derived = true;
  const EffectivePower power = MeasureFirst(Synthesize(signal)).effective_power.value();
  EXPECT_NEAR(power.volts, 230, 1e-6);
  EXPECT_NEAR(power.power_factor.value(), 1 / kSqrt2, 1e-8);
  EXPECT_NEAR(power.unbalance_va, 2300 * kSqrt3, 1e-4);
}

// Ve^2 = V1^2 + V2^2 + V0^2 / 2 and Ie^2 = I1^2 + I2^2 + 4 I0^2, at each order.
TEST(EffectivePowerTest, AgreesWithTheSequenceFormUnderUnbalanceAndDistortion) {
  const auto wave = [](double radians) {
    Sample sample =
        Sinusoids(ToPhases({6, 230, 8}), ToPhases({2, PolarDegrees(20, -30), 3}), radians);
    const Sample third = Sinusoids({10, 10, 10}, {4, 4, 4}, 3 * radians);
    const Sample fifth = Sinusoids(Balanced(12), Balanced(5), 5 * radians);
    for (std::size_t c = 0; c < kChannels; ++c) sample[c] += third[c] + fifth[c];
    return sample;
  };
  const Measurement result = MeasureFirst(Synthesize({.wave = wave}));
  const EffectivePower power = result.effective_power.value();
  const double ve1 = std::sqrt(230 * 230 + 8 * 8 + 6 * 6 / 2.0);
  const double veh = std::sqrt(12 * 12 + 10 * 10 / 2.0);
  const double ie1 = std::sqrt(20 * 20 + 3 * 3 + 4 * 2 * 2);
  const double ieh = std::sqrt(5 * 5 + 4 * 4 * 4);
  EXPECT_NEAR(power.fundamental_va, 3 * ve1 * ie1, 1e-3);
  EXPECT_NEAR(power.apparent_va, 3 * std::hypot(ve1, veh) * std::hypot(ie1, ieh), 1e-3);
  EXPECT_NEAR(power.current_distortion_va, 3 * ve1 * ieh, 1e-3);
  EXPECT_NEAR(power.voltage_distortion_va, 3 * veh * ie1, 1e-3);
  EXPECT_NEAR(power.harmonic_va, 3 * veh * ieh, 1e-3);
  EXPECT_NEAR(power.nonfundamental_va, 3 * std::hypot(ve1 * ieh, veh * ie1, veh * ieh), 1e-3);
  EXPECT_NEAR(power.voltage_thd_ratio.value(), veh / ve1, 1e-7);
  EXPECT_NEAR(power.current_thd_ratio.value(), ieh / ie1, 1e-7);
  EXPECT_NEAR(power.positive_va.imag(), 3 * 230 * 10, 1e-3);
  EXPECT_NEAR(result.fundamental_vars.value(), 3 * 230 * 10, 1e-3);
}

TEST(EffectivePowerTest, NeedsAllSixChannels) {
  Signal signal = {.wave = [](double x) { return Sinusoids(Balanced(230), Balanced(10), x); }};
  signal.format.present[kFirstCurrent + 2] = false;
  EXPECT_FALSE(MeasureFirst(Synthesize(signal)).effective_power);
}

}  // namespace
}  // namespace evenphase
