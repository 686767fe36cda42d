#include "edge-agent/filter_drive.h"

#include <gtest/gtest.h>

#include <cmath>

#include "edge-agent/simulator/simulator.h"
#include "tests/support/windows.h"

namespace evenphase {
namespace {

constexpr int kCycle = 128;
constexpr StreamFormat kFormat = {6400, 50, 230, {true, true, true, true, true, true}};

// A resistor on phase a alone, which takes 100 A at the crest.
Sample SampleAt(int n) {
  Sample sample = {};
  for (std::size_t p = 0; p < kPhases; ++p)
    sample[p] = 230 * kSqrt2 * std::cos(2 * kPi * (1.0 * n / kCycle - static_cast<double>(p) / 3));
  sample[kFirstCurrent] = 100 * std::cos(2 * kPi * n / kCycle);
  return sample;
}

double NeutralOf(const PhaseValues& amperes) { return amperes[0] + amperes[1] + amperes[2]; }

TEST(FilterDriveTest, RampsInAndOutInStraightLines) {
  FilterDrive drive({.ramp_seconds = 0.04}, kFormat);
  drive.Follow(FilterPlan{});
  for (int n = 0; n < 6 * kCycle; ++n) {
    if (n == 3 * kCycle) drive.Follow(std::nullopt);
    const double gain = std::clamp(std::min(n + 1, 5 * kCycle - n - 1) / (2.0 * kCycle), 0.0, 1.0);
    // Pseudo takes all of the neutral current.
    ASSERT_NEAR(NeutralOf(drive.Step(SampleAt(n), 0)), gain * SampleAt(n)[kFirstCurrent], 1e-9)
        << n;
  }
  EXPECT_TRUE(drive.IsOff());
}

TEST(FilterDriveTest, EachFaultRampsToZeroAndIsCountedOnce) {
  using enum FilterFault;
  for (const auto& [fault, quality, scale] : {std::tuple{kVoltage, 0U, 0.4},
                                              {kClipped, kQualityClipped, 1.0},
                                              {kSuspect, kQualitySuspect, 1.0},
                                              {kMissing, 0U, std::nan("")},
                                              {kGap, kQualityOverrun, 1.0}}) {
    FilterDrive drive({}, kFormat);
    drive.Follow(FilterPlan{});
    int n = 0;
    for (; n <= 2 * kCycle; ++n) drive.Step(SampleAt(n), 0);
    for (int bad = 1; bad <= kCycle; ++bad, ++n) {
      Sample sample = SampleAt(n);
      for (double& value : sample) value *= scale;
      ASSERT_NEAR(NeutralOf(drive.Step(sample, quality)), 100 * std::max(0.0, 1 - bad / 12.8),
                  1e-9);
    }
    for (; fault != kGap && n < 5 * kCycle; ++n)
      ASSERT_EQ(drive.Step(SampleAt(n), 0), PhaseValues{});
    for (; n < 7 * kCycle; ++n) drive.Step(SampleAt(n), 0);
    EXPECT_NEAR(NeutralOf(drive.Step(SampleAt(n), 0)), 100, 1e-9);
    DriveNews expected;
    expected.stops[static_cast<std::size_t>(fault)] = 1;
    EXPECT_EQ(drive.TakeNews().stops, expected.stops);
  }
}

TEST(FilterDriveTest, TheWaitGrowsWhileFaultsFollowEachStart) {
  FilterDrive drive({}, kFormat);
  drive.Follow(FilterPlan{});
  int n = 0;
  for (const auto& [cycles_run, cycles_held] : {std::pair{3, 2}, {3, 8}, {3, 32}, {60, 2}}) {
    for (int k = 0; k < cycles_run * kCycle; ++k) drive.Step(SampleAt(n++), 0);
    drive.Step(SampleAt(n++), kQualityClipped);
    const int from = n;
    while (drive.IsHeld()) drive.Step(SampleAt(n++), 0);
    EXPECT_EQ((n - from) / kCycle, cycles_held);
  }
}

TEST(FilterDriveTest, NoPlanLiftsTheFiltersOwnLimitsOrGivesItANeutral) {
  FilterDrive drive(
      {.limits = {.phase_peak_amperes = 10, .slew_amperes_per_second = 6400}, .three_wire = true},
      kFormat);
  PhaseValues last = {};
  double highest = 0;
  for (int n = 0; n < 36 * kCycle; ++n) {
    drive.Follow(FilterPlan{.law = {static_cast<Strategy>(n / (6 * kCycle))},
                            .limits = {.phase_peak_amperes = 1000}});
    const PhaseValues amperes = drive.Step(SampleAt(n), n == 28 * kCycle ? kQualityClipped : 0);
    ASSERT_NEAR(NeutralOf(amperes), 0, 1e-9);
    for (std::size_t p = 0; p < kPhases; ++p) {
      highest = std::max(highest, std::abs(amperes[p]));
      ASSERT_LE(std::abs(amperes[p] - last[p]), 1 + 1e-9);
    }
    last = amperes;
  }
  EXPECT_LE(highest, 10);
  EXPECT_GT(highest, 8);
}

std::vector<SampleBlock> Simulate(const std::string& text, std::optional<FilterLoop> loop) {
  Simulator simulator(ReadSimulatorSettings(ConfigTable::Parse(
                          "duration_s = 0.41\nvoltage_v = 230\nresistance_ohm = 0.3\n"
                          "inductance_h = 0.002\n" +
                              text,
                          "test")),
                      std::move(loop));
  std::vector<SampleBlock> blocks;
  for (SampleBlock block; simulator.Read(block);) blocks.push_back(block);
  return blocks;
}

TEST(ClosedLoopTest, AnIdleFilterChangesNoBit) {
  const std::string load = "load = [{ kind = 'rectifier', phases = 'abc', resistance_ohm = 20 }]";
  const auto idle = [](const Sample&, std::uint32_t, const PhaseValues&) { return PhaseValues{}; };
  EXPECT_EQ(Simulate(load, FilterLoop{3e-4, 2000, idle}).back().samples,
            Simulate(load, std::nullopt).back().samples);
}

TEST(ClosedLoopTest, ACommandArrivesLateAndFlowsThroughTheSourceImpedance) {
  constexpr double kRadiansPerSecond = 2 * kPi * 50;
  int n = 0;
  const auto command = [&](const Sample&, std::uint32_t, const PhaseValues&) {
    return PhaseValues{10 * kSqrt2 * std::cos(2 * kPi * n++ / kCycle), 0, 0};
  };
  std::array<Complex, kChannels> phasors = {};
  const std::vector<Sample> cycle = Simulate("", FilterLoop{4e-4, 500, command}).at(10).samples;
  for (int k = 0; k < kCycle; ++k) {
    for (std::size_t c = 0; c < kChannels; ++c)
      phasors[c] += cycle[k][c] * std::polar(kSqrt2 / kCycle, -2 * kPi * k / kCycle);
  }
  const Complex injected = std::polar(10.0, -kRadiansPerSecond * 4e-4) / Complex(1, 50.0 / 500);
  EXPECT_LT(std::abs(phasors[kFirstCurrent] + injected), 0.005);
  EXPECT_LT(std::abs(phasors[0] - 230.0 - injected * Complex(0.3, kRadiansPerSecond * 0.002)),
            0.03);
}

TEST(ClosedLoopTest, CompensatingTheDelayIsWhatRemovesTheNeutralCurrent) {
  const auto neutral_share = [](bool compensate) {
    FilterDrive drive({.delay_seconds = 5e-4, .compensate_delay = compensate}, kFormat);
    drive.Follow(FilterPlan{.law = {Strategy::kSinusoidal}});
    const auto command = [&](const Sample& sample, std::uint32_t quality, const PhaseValues&) {
      return drive.Step(sample, quality);
    };
    const Measurement after =
        MeasureAll(Simulate("load = [{ kind = 'resistive', phases = 'a', resistance_ohm = 100 }]",
                            FilterLoop{5e-4, kNoFilterLimit, command}))
            .at(1);
    return after.neutral_current.value().rms / 2.3;
  };
  // A sinusoid less itself half a millisecond later.
  EXPECT_NEAR(neutral_share(false), 2 * std::sin(kPi * 50 * 5e-4), 0.005);
  EXPECT_LT(neutral_share(true), 0.005);
}

}  // namespace
}  // namespace evenphase
