#include <gtest/gtest.h>

#include <random>

#include "common/filter/filter_limiter.h"
#include "tests/common/filter/controller_rig.h"

namespace evenphase::filter_test {
namespace {

void ExpectWithin(const FilterLimits& limits, const std::vector<PhaseValues>& amperes) {
  constexpr std::size_t kCycle = 128;
  for (std::size_t c = 0; c <= kPhases; ++c) {
    const bool is_phase = c < kPhases;
    std::vector<double> wave = {0};
    for (const PhaseValues& x : amperes) wave.push_back(is_phase ? x[c] : x[0] + x[1] + x[2]);
    long double energy = 0;
    for (std::size_t n = 1; n < wave.size(); ++n) {
      energy += wave[n] * wave[n] - (n > kCycle ? wave[n - kCycle] * wave[n - kCycle] : 0);
      ASSERT_TRUE(std::isfinite(wave[n]));
      ASSERT_LE(std::abs(wave[n]),
                is_phase ? limits.phase_peak_amperes : limits.neutral_peak_amperes);
      const double rms = is_phase ? limits.phase_rms_amperes : limits.neutral_rms_amperes;
      ASSERT_LE(energy, rms * rms * kCycle) << "conductor " << c << ", sample " << n;
      ASSERT_TRUE(!is_phase ||
                  std::abs(wave[n] - wave[n - 1]) <= limits.slew_amperes_per_second / kRateHz);
    }
  }
}

// Stretches of mains, steps, noise, silence, huge values and NaN.
class WildInput {
 public:
  explicit WildInput(unsigned seed) : random_(seed) {}

  double Between(double low, double high) {
    return std::uniform_real_distribution<double>(low, high)(random_);
  }
  FilterLimits Limits() {
    const auto limit = [&](double most) {
      return Between(0, 1) < 0.25 ? kNoFilterLimit : Between(0.02, 1) * most;
    };
    return {Between(1, 30), limit(60), limit(40), limit(80),
            limit(Between(0, 1) < 0.5 ? 5e3 : 2e5)};
  }
  PhaseValues Next(const PhaseValues& usual) {
    if (left_-- <= 0) {
      kind_ = static_cast<int>(Between(0, 12));
      left_ = static_cast<int>(Between(1, kind_ < 5 ? 150 : 900));
      held_ = {Between(-500, 500), Between(-500, 500), Between(-500, 500)};
    }
    switch (kind_) {
      case 0:
        return held_;
      case 1:
        return {Between(-900, 900), Between(-900, 900), Between(-900, 900)};
      case 2:
        return {};
      case 3:
        return {std::pow(10, Between(0, 14)), usual[1], -std::pow(10, Between(0, 14))};
      case 4:
        return {usual[0], held_[0] > 0 ? std::nan("") : 1e300, held_[1] > 0 ? kNoFilterLimit : 0};
      default:
        return usual;
    }
  }

 private:
  std::mt19937 random_;
  int kind_ = 0;
  int left_ = 0;
  PhaseValues held_ = {};
};

// 10 A in each of the four parts, on a clean supply.
const Series kLoad = {ToPhases({10, Complex(40, -10), Complex(0, 10)}), Fifth(10)};

Rig RigFor(const FilterLimits& limits, const std::vector<std::string>& priority, double hz = 50) {
  FilterPlan plan = PlanFor(Strategy::kSinusoidal);
  plan.limits = limits;
  plan.priority = ParseFilterPriority(priority);
  Rig rig = {{kRateHz, 50, plan}, Series{Balanced(230)}, kLoad, hz};
  rig.Run(9);
  return rig;
}

TEST(FilterRatingTest, NoInputTakesTheControllerBeyondARating) {
  for (unsigned seed = 0; seed < 56; ++seed) {
    SCOPED_TRACE(seed);
    WildInput volts(seed);
    WildInput load(seed + 1000);
    FilterPlan plan = PlanFor(static_cast<Strategy>(seed % 7));
    plan.goals = {0.99, true, false, ToFilterOrders({3, 5})};
    plan.limits = load.Limits();
    plan.three_wire = seed % 4 == 0;
    plan.delay_seconds = seed % 3 == 0 ? load.Between(0, 0.005) : 0;
    if (seed % 5 == 0) plan.bandwidth_hz = 500;
    Rig rig = {{kRateHz, 50, plan},
               [&](double radians) { return volts.Next(Series{Balanced(230)}(radians)); },
               [&](double radians) { return load.Next(kLoad(radians)); },
               load.Between(45, 55)};
    const std::vector<PhaseValues> amperes = rig.Run(80);
    EXPECT_LT(std::ranges::count(amperes, PhaseValues{}), std::ssize(amperes));
    ExpectWithin(plan.limits, amperes);
  }
}

TEST(FilterRatingTest, NoInputTakesTheLimiterAloneBeyondARating) {
  for (unsigned seed = 0; seed < 60; ++seed) {
    SCOPED_TRACE(seed);
    WildInput input(seed);
    const FilterLimits limits = input.Limits();
    FilterLimiter limiter(kRateHz, 50, limits);
    std::vector<PhaseValues> amperes;
    for (int n = 0; n < 4000; ++n) {
      if (n % 700 == 699) limiter.RampTo(n % 1400 == 699 ? 0 : 1, input.Between(0, 0.01));
      amperes.push_back(limiter.Step(input.Next(kLoad(n * 0.05))));
    }
    ExpectWithin(limits, amperes);
  }
}

TEST(FilterRatingTest, TheLimiterRampsInAStraightLine) {
  FilterLimiter limiter(kRateHz, 50, {.phase_rms_amperes = 20});
  EXPECT_EQ(limiter.Step({10, 0.1, -3}), (PhaseValues{10, 0.1, -3}));
  limiter.RampTo(0, 64 / kRateHz);
  for (int n = 63; n >= 0; --n) EXPECT_NEAR(limiter.Step({10, 0, 0})[0], 10.0 * n / 64, 1e-12);
  EXPECT_TRUE(limiter.IsOff());
  limiter.RampTo(1, 64 / kRateHz);
  EXPECT_NEAR(limiter.Step({10, 0, 0})[0], 10.0 / 64, 1e-12);
}

// Harmonics and reactive current are orthogonal: 10^2 + 7.5^2 = 12.5^2.
TEST(FilterRatingTest, TheRatingGoesByPriority) {
  Rig rig = RigFor({.phase_rms_amperes = 12.5}, {"harmonics", "reactive"});
  const PartShares shares = rig.controller.Shares();
  for (const PartShare& share : shares) EXPECT_NEAR(share.wanted_amperes, 10, 1e-6);
  EXPECT_NEAR(shares[0].UncorrectedAmperes(), 2.5, 0.02);
  EXPECT_EQ(shares[3].share_ratio, 1);
  EXPECT_LT(rig.ErrorFrom(Series{Balanced(7.5, 90), Fifth(10)}), 0.03);
}

TEST(FilterRatingTest, ANeutralLimitScalesOnlyTheZeroSequence) {
  const Series expected = {ToPhases({4, Complex(0, -10), Complex(0, 10)}), Fifth(10)};
  EXPECT_LT(RigFor({.neutral_rms_amperes = 12}, {}).ErrorFrom(expected), 0.02);
  EXPECT_LT(RigFor({.neutral_peak_amperes = 12 * kSqrt2}, {}).ErrorFrom(expected), 0.02);
}

// Whatever the shares, the current must be their mix of the pure parts, with nothing clipped.
TEST(FilterRatingTest, ALimitedFilterAddsNoHarmonicsOfItsOwn) {
  for (const double hz : {50.0, 49.5, 50.6}) {
    for (const FilterLimits& limits : std::vector<FilterLimits>{{.phase_rms_amperes = 21},
                                                                {.phase_peak_amperes = 33},
                                                                {.slew_amperes_per_second = 12e3},
                                                                {15, 30, 20, 40, 9e3}}) {
      Rig rig = RigFor(limits, {}, hz);
      rig.Run(3);
      const auto [reactive, negative, zero, harmonics] = rig.controller.Shares();
      const double total =
          reactive.share_ratio + negative.share_ratio + zero.share_ratio + harmonics.share_ratio;
      EXPECT_GT(total, 1);
      EXPECT_LT(total, 3.9);
      const Series mix = {ToPhases({10 * zero.share_ratio, Complex(0, -10 * reactive.share_ratio),
                                    Complex(0, 10 * negative.share_ratio)}),
                          Fifth(10 * harmonics.share_ratio)};
      EXPECT_LT(rig.ErrorFrom(mix), 0.15) << hz << " Hz, shares sum to " << total;
    }
  }
}

TEST(FilterRatingTest, ALimitedFilterDrawsNoMeanPowerFromAPoorSupply) {
  for (const Strategy strategy : {Strategy::kPseudo, Strategy::kSinusoidal}) {
    FilterPlan plan = PlanFor(strategy);
    plan.limits.phase_rms_amperes = 11;
    const Series volts = {ToPhases({12, 230, Complex(0, 10)}), Fifth(14)};
    Rig rig = {{kRateHz, 50, plan}, volts, kLoad};
    rig.Run(8);
    double watts = 0;
    for (int n = 0; n < 128; ++n) {
      const PhaseValues v = volts(rig.Radians(rig.next));
      const PhaseValues i = rig.Step();
      watts += (v[0] * i[0] + v[1] * i[1] + v[2] * i[2]) / 128;
    }
    EXPECT_NEAR(watts, 0, 1e-3);  // The zero sequence alone carries 360 W.
  }
}

}  // namespace
}  // namespace evenphase::filter_test
