#include "services/sequence/engine/events/event_detector.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <random>

#include "common/history/interval.h"
#include "tests/services/sequence/engine/events/event_bench.h"

namespace evenphase {
namespace {

using enum EventKind;
using ::testing::ElementsAre;
using ::testing::IsEmpty;

constexpr double kCycle = 0.02;
constexpr double kDepthVolts = 0.002 * 230;
constexpr double kNan = std::numeric_limits<double>::quiet_NaN();

std::vector<EventKind> Kinds(const Scene& scene) {
  std::vector<EventKind> kinds;
  for (const Event& event : Detect(scene).events) kinds.push_back(event.kind);
  return kinds;
}

Event OnlyEvent(const Scene& scene) {
  const std::vector<Event> events = Detect(scene).events;
  EXPECT_EQ(events.size(), 1);
  return events.at(0);
}

TEST(HalfCycleTest, StartsAtEachChannelsZeroCrossingsAndIsExactOffNominal) {
  for (const double hz : {42.5, 49.3, 57.5}) {
    const Outcome outcome = Detect({.steps = {{0, {1, 1, 1}, All(PolarDegrees(1, -40))}},
                                    .frequency_hz = hz,
                                    .harmonics = 0.05});
    EXPECT_THAT(outcome.events, IsEmpty());
    EXPECT_NEAR(outcome.half_cycles.size(), 6 * (2 * hz - 2), 6);
    for (const HalfCycleValue& value : outcome.half_cycles) {
      const bool is_current = value.channel >= kFirstCurrent;
      EXPECT_NEAR(value.rms / (is_current ? 10 : 230) / std::sqrt(1.005), 1, 1e-4) << hz;
      const double lag_degrees = 120.0 * static_cast<double>(value.channel) + (is_current ? 40 : 0);
      EXPECT_NEAR(std::remainder(360 * hz * value.start_seconds - lag_degrees, 180), 0, 0.1);
      EXPECT_NEAR((value.end_seconds - value.start_seconds) * hz, 1, 2e-4);
    }
  }
}

TEST(HalfCycleTest, FollowsAFrequencyRamp) {
  for (const HalfCycleValue& value : Detect({.hertz_per_second = 1}).half_cycles) {
    if (value.channel >= kFirstCurrent || value.start_seconds < 3 * kCycle) continue;
    EXPECT_NEAR(value.rms, 230, 230 * 5e-4);
  }
}

TEST(HalfCycleTest, RunsFreeWhileDeadAndFindsTheCrossingsAgain) {
  const Outcome outcome = Detect({.steps = {{0.3, {0, 1, 1}}, {0.6, {PolarDegrees(1, 70), 1, 1}}}});
  int dead = 0;
  for (const HalfCycleValue& value : outcome.half_cycles) {
    if (value.channel != 0) continue;
    if (value.start_seconds > 0.305 && value.end_seconds < 0.595) dead += value.rms < 1e-3;
    if (value.start_seconds < 0.6 + 2 * kCycle) continue;
    EXPECT_NEAR(std::remainder(360 * 50 * value.start_seconds + 70, 180), 0, 0.1);
  }
  EXPECT_EQ(dead, 27);
}

TEST(HalfCycleTest, MissingAndAbsurdSamplesCostOnlyTheirOwnCycles) {
  for (const double bad : {kNan, 1e14, std::numeric_limits<double>::infinity()}) {
    const Outcome outcome = Detect({.seconds = 2, .alter = [bad](double seconds, Sample& sample) {
                                      if (seconds == 1.505) sample[0] = bad;
                                    }});
    EXPECT_THAT(outcome.events, IsEmpty());
    EXPECT_EQ(outcome.half_cycles.size(), Detect({.seconds = 2}).half_cycles.size() - 2);
  }
}

TEST(EventTest, DurationAndDepthHoldAtAnyDepthPointOnWaveFrequencyAndRate) {
  constexpr std::array kLevels = {0.0, 0.04, 0.06, 0.1, 0.4, 0.7, 0.85, 0.897, 1.103, 1.2, 2.0};
  constexpr std::array kRates = {1000.0, 3200.0, 7680.0, 12800.0, 51200.0};
  std::mt19937 random(4);
  const auto between = [&](double low, double high) {
    return std::uniform_real_distribution(low, high)(random);
  };
  double worst_cycles = 0;
  double worst_volts = 0;
  for (std::size_t trial = 0; trial < 1100; ++trial) {
    SCOPED_TRACE(trial);
    const double level = kLevels[trial % kLevels.size()];
    const bool all = trial % 4 < 2;
    Scene scene = {.seconds = 0.45, .settings = {.capture_margin_seconds = 0}};
    scene.format.sample_rate_hz = kRates[trial % kRates.size()];
    scene.format.nominal_frequency_hz = trial % 2 == 0 ? 50 : 60;
    const double hz = scene.frequency_hz = scene.format.nominal_frequency_hz * between(0.85, 1.15);
    const double start = between(0.1, 0.15);
    const double duration = between(2, 9) / hz;
    scene.steps = {{start, all ? All(level) : PhasePhasors{1, level, 1}}, {start + duration}};

    const Event event = OnlyEvent(scene);
    EXPECT_EQ(event.kind, level > 1 ? kSwell : all && level < 0.05 ? kInterruption : kDip);
    EXPECT_EQ(PhaseLetters(event.crossed), all ? "abc" : "b");
    EXPECT_NEAR(event.start_seconds, start, 0.25 / hz);
    EXPECT_NEAR(event.duration_seconds, duration, 0.5 / hz);
    EXPECT_NEAR(*event.extreme_volts, 230 * level, kDepthVolts);
    worst_cycles = std::max(worst_cycles, std::abs(event.duration_seconds - duration) * hz);
    worst_volts = std::max(worst_volts, std::abs(*event.extreme_volts - 230 * level));
  }
  RecordProperty("worst_duration_cycles", std::to_string(worst_cycles));
  RecordProperty("worst_depth_pct", std::to_string(worst_volts / 2.3));
}

TEST(EventTest, APhaseJumpIsNoEventAndDoesNotDeepenOne) {
  for (const double jump : {-150, -90, -60, -30, -10, 10, 30, 60, 90, 180}) {
    for (int degrees = 0; degrees < 180; degrees += 25) {
      SCOPED_TRACE(::testing::Message() << jump << " at " << degrees);
      const double start = 1.1 + kCycle * degrees / 360;
      Scene scene = {
          .steps = {{start, All(PolarDegrees(1, jump))}}, .seconds = 1.4, .frequency_hz = 50.4};
      EXPECT_THAT(Kinds(scene), IsEmpty());
      for (const double level : {0.3, 0.85}) {
        scene.steps = {{start - 1, All(PolarDegrees(level, jump))}, {start - 0.9}};
        scene.seconds = 0.3;
        const Event event = OnlyEvent(scene);
        EXPECT_NEAR(*event.extreme_volts, 230 * level, kDepthVolts);
        EXPECT_NEAR(event.duration_seconds, 0.1, kCycle);
      }
    }
  }
}

TEST(EventTest, TheNullOfABeatKeepsItsDepth) {
  // About the null the envelope is x = 0.1 (t - 0.5) / T, and x sin has this RMS over a cycle.
  const double null_volts = 230 * 0.1 * std::sqrt(1.0 / 12 - 1 / (8 * kPi * kPi));
  Scene scene = {.alter = [](double seconds, Sample& sample) {
    sample[0] *= std::clamp(0.1 * (seconds - 0.5) / kCycle, -1.0, 1.0);
  }};
  scene.format.sample_rate_hz = 1000;
  EXPECT_NEAR(*OnlyEvent(scene).extreme_volts, null_volts, kDepthVolts);
}

TEST(EventTest, AGapBeforeAPhaseJumpIsStillADip) {
  EXPECT_THAT(Kinds({.steps = {{0.2, All(0)}, {0.205, All(PolarDegrees(1, 60))}}}),
              ElementsAre(kDip));
}

TEST(EventTest, TheShortestDipsAreTimedWithinACycle) {
  for (const double cycles : {0.5, 1.0, 1.5}) {
    for (int degrees = 0; degrees < 180; degrees += 15) {
      const double start = 0.2 + kCycle * degrees / 360;
      const Event event =
          OnlyEvent({.steps = {{start, {0.4, 1, 1}}, {start + cycles * kCycle}}, .seconds = 0.4});
      EXPECT_NEAR(event.duration_seconds, cycles * kCycle, kCycle) << degrees;
      if (cycles == 1.5 || (cycles == 1 && degrees == 0)) {
        EXPECT_NEAR(*event.extreme_volts, 92, kDepthVolts) << cycles << " cycles at " << degrees;
      }
    }
  }
}

TEST(EventTest, ASlowSagIsTimedAtItsThresholds) {
  // Down at 20 % a second and up again: 90 % at 0.5 s, and 92 % at 1.6 s.
  const Event event = OnlyEvent({.seconds = 2, .alter = [](double seconds, Sample& sample) {
                                   sample[0] *= 0.8 + 0.2 * std::abs(seconds - 1);
                                 }});
  EXPECT_NEAR(event.start_seconds, 0.5, kCycle / 4);
  EXPECT_NEAR(event.duration_seconds, 1.1, kCycle / 4);
}

TEST(EventTest, APolyphaseDipLastsUntilEveryPhaseIsPastTheHysteresis) {
  const Event event = OnlyEvent({.steps = {{0.2, {0.5, 1, 1}},
                                           {0.3, {0.5, 0.7, 1}},
                                           {0.4, {1, 0.7, 0.91}},
                                           {0.5, {1, 1, 0.91}},
                                           {0.7}}});
  EXPECT_NEAR(event.duration_seconds, 0.5, kCycle / 2);
  EXPECT_EQ(CrossedChannels(event), "va vb");
  EXPECT_NEAR(*event.channel_extreme_volts[1], 161, kDepthVolts);
  EXPECT_EQ(event.reference_volts, 230);
  EXPECT_NEAR(*event.highest_amperes, 10, 0.01);
}

TEST(EventTest, ALowPhaseThatStaysOutOfADipDoesNotShortenIt) {
  const PhasePhasors uneven = {1.08, 0.93, 1};
  const Event event = OnlyEvent({.steps = {{0, uneven}, {0.2, {0.88, 0.93, 1}}, {0.3, uneven}}});
  EXPECT_NEAR(event.duration_seconds, 0.1, 0.15 * kCycle);
}

TEST(EventTest, ADipIsKeptOnlyWhereItExtendsBeyondItsInterruption) {
  EXPECT_THAT(Kinds({.steps = {{0.2, {0, 1, 1}}, {0.204, {0, 0, 1}}, {0.207, All(0)}, {0.5}}}),
              ElementsAre(kInterruption));
  const std::vector<Event> events = Detect({.steps = {{0.2, All(0.6)},
                                                      {0.3, All(0)},
                                                      {0.5, {0, 0.06, 0}},
                                                      {0.6, {0, 0.08, 0}},
                                                      {0.7}}})
                                        .events;
  ASSERT_EQ(events.size(), 2);
  EXPECT_TRUE(events[0].holds_interruption);
  EXPECT_NEAR(events[0].duration_seconds, 0.5, kCycle / 2);
  EXPECT_EQ(events[1].kind, kInterruption);
  EXPECT_NEAR(events[1].duration_seconds, 0.3, kCycle / 2);
}

TEST(EventTest, EventsAtTheEndsOfARunAreUnseen) {
  const std::vector<Event> events =
      Detect({.steps = {{0, All(0)}, {0.3}, {0.8, {1, 1.2, 1}}}}).events;
  ASSERT_EQ(events.size(), 2);
  EXPECT_EQ(events[0].kind, kInterruption);
  EXPECT_EQ(events[0].start_seconds, 0);
  EXPECT_TRUE(events[0].start_unseen && !events[0].end_unseen);
  EXPECT_EQ(events[0].diagnosis, Diagnosis{});
  EXPECT_TRUE(!events[1].start_unseen && events[1].end_unseen);
  EXPECT_NEAR(events[1].start_seconds + events[1].duration_seconds, 1, 1e-9);
}

TEST(EventTest, ADipOutlastsAMissingSampleButNotAMissingChannel) {
  Scene scene = {.steps = {{0.2, {0.5, 1, 1}}, {0.8}}};
  scene.alter = [](double seconds, Sample& sample) {
    sample[0] = seconds == 0.5 ? kNan : sample[0];
  };
  EXPECT_NEAR(OnlyEvent(scene).duration_seconds, 0.6, kCycle / 2);
  scene.alter = [](double seconds, Sample& sample) {
    sample[0] = seconds > 0.5 ? kNan : sample[0];
  };
  const Event event = OnlyEvent(scene);
  EXPECT_TRUE(event.end_unseen);
  EXPECT_NEAR(event.duration_seconds, 0.3, kCycle);
}

TEST(EventTest, LineVoltagesIgnoreAShiftedStarPoint) {
  Scene scene = {.steps = {{0.2, {0, 1.0 - kA, 1.0 - kA2}}, {0.4}}};
  EXPECT_THAT(Kinds(scene), ::testing::UnorderedElementsAre(kDip, kSwell));
  scene.settings.line_to_line = true;
  EXPECT_THAT(Kinds(scene), IsEmpty());

  scene.steps[0].volts = {0, 1, 1};
  const Event event = OnlyEvent(scene);
  EXPECT_EQ(CrossedChannels(event), "vab vca");
  EXPECT_NEAR(*event.extreme_volts, 230, kDepthVolts);
  EXPECT_NEAR(*event.reference_volts, 230 * kSqrt3, 1e-9);
  EXPECT_EQ(Detect(scene).half_cycles.front().channel / kFirstLineSpectrum, 1);
}

TEST(EventTest, OnePhaseIsJudgedAloneAndNoneWithoutANominalVoltage) {
  Scene scene = {.steps = {{0.2, {0, 1, 1}}, {0.4}}};
  scene.format.present = {true};
  EXPECT_THAT(Kinds(scene), ElementsAre(kInterruption));
  scene.format.nominal_volts.reset();
  EXPECT_THAT(Kinds(scene), IsEmpty());
}

TEST(EventTest, TheSlidingReferenceFollowsTheLastMinute) {
  Scene scene = {.steps = {{0, All(1.08)}, {60, All(0.93)}, {60.2, All(1.08)}}, .seconds = 61};
  scene.format.sample_rate_hz = 800;
  EXPECT_THAT(Kinds(scene), ElementsAre(kRapidVoltageChange));
  scene.settings.sliding_reference = true;
  const Event event = OnlyEvent(scene);
  EXPECT_EQ(event.kind, kDip);
  EXPECT_NEAR(*event.reference_volts, 230 * (1.08 - 0.08 * std::exp(-1)), 0.05);
}

TEST(EventTest, AnOvercurrentIsSoughtOnlyOnRequestAndFlagsNothing) {
  Scene scene = {.steps = {{0.2, All(1), {1, 8, 1}}, {0.3}}};
  EXPECT_THAT(Kinds(scene), IsEmpty());
  scene.settings.overcurrent_amperes = 30;
  scene.inspect = [](const EventDetector& detector, double count) {
    EXPECT_FALSE(detector.IsDisturbed(0, count));
  };
  const Event event = OnlyEvent(scene);
  EXPECT_EQ(CrossedChannels(event), "ib");
  EXPECT_NEAR(event.duration_seconds, 0.1, kCycle / 2);
  EXPECT_NEAR(*event.highest_amperes, 80, 0.1);
  EXPECT_EQ(event.diagnosis, (Diagnosis{EventCause::kPhaseToEarth, {false, true, false}, true}));
}

TEST(RapidChangeTest, GivesTheLargestAndTheLastingChange) {
  const Event event =
      OnlyEvent({.steps = {{1.5, {0.94, 0.96, 1}}, {1.9, {0.98, 0.97, 1}}}, .seconds = 3.5});
  EXPECT_EQ(event.kind, kRapidVoltageChange);
  EXPECT_NEAR(event.start_seconds, 1.5, kCycle);
  EXPECT_NEAR(event.duration_seconds, 0.4, kCycle);
  EXPECT_NEAR(*event.largest_change_volts, 0.06 * 230, kDepthVolts);
  EXPECT_NEAR(*event.lasting_change_volts, 0.03 * 230, kDepthVolts);
  EXPECT_NEAR(*event.extreme_volts, 0.94 * 230, kDepthVolts);
  EXPECT_EQ(CrossedChannels(event), "va vb");
}

TEST(RapidChangeTest, NeedsAStepOverTheThresholdAndNoDip) {
  EXPECT_THAT(Kinds({.steps = {{1.5, All(1.028)}}, .seconds = 3}), IsEmpty());
  const Event step = OnlyEvent({.steps = {{1.5, All(1.032)}}, .seconds = 3});
  EXPECT_LE(step.duration_seconds, kCycle);
  EXPECT_NEAR(*step.lasting_change_volts, 0.032 * 230, kDepthVolts);
  EXPECT_THAT(
      Kinds({.steps = {{1.5, All(0.95)}, {1.8, All(0.8)}, {3.5, All(0.85)}, {5}, {7, All(0.95)}},
             .seconds = 9}),
      ElementsAre(kDip, kRapidVoltageChange));
  EXPECT_THAT(
      Kinds({.seconds = 5,
             .alter = [](double seconds, Sample& sample) { sample[0] *= 1 - seconds / 60; }}),
      IsEmpty());
}

TEST(RapidChangeTest, NeedsASteadySecondBeforeItAndNoMore) {
  // A second with the step in its middle lies within 3 % of its mean, and is no steady state.
  EXPECT_THAT(Kinds({.steps = {{0.5, All(0.95)}}, .seconds = 3}), IsEmpty());
  EXPECT_THAT(Kinds({.steps = {{1.5, All(0.5)}, {1.6}, {2.1, All(0.95)}}, .seconds = 4}),
              ElementsAre(kDip));
  for (const double hz : {49.5, 50.0}) {
    const Event event = OnlyEvent({.steps = {{1, All(0.95)}}, .seconds = 3, .frequency_hz = hz});
    EXPECT_NEAR(event.start_seconds, 1, kCycle);
    EXPECT_NEAR(*event.largest_change_volts, 0.05 * 230, kDepthVolts);
  }
}

TEST(RapidChangeTest, HasNoLastingChangeWhenTheRunEndsFirst) {
  const Event event = OnlyEvent({.steps = {{1.5, All(0.95)}, {1.7}}, .seconds = 2});
  EXPECT_TRUE(event.end_unseen);
  EXPECT_NEAR(event.duration_seconds, 0.2, kCycle);
  EXPECT_EQ(event.lasting_change_volts, std::nullopt);
}

TEST(FlagTest, IsFinalWithinFiveCyclesAndRemembersAMinute) {
  Scene scene = {.steps = {{0.5, All(0.89)}, {0.7}}, .seconds = 60, .stretch_samples = 7};
  scene.format.sample_rate_hz = 800;
  int checked = 0;
  scene.inspect = [&](const EventDetector& detector, double count) {
    ASSERT_GE(detector.SettledUntil(), count - 5 * 16);
    for (; checked + 1 < detector.SettledUntil(); ++checked) {
      const bool disturbed = detector.IsDisturbed(checked, checked + 1);
      ASSERT_TRUE(disturbed ? checked > 392 && checked < 568 : checked < 399 || checked > 560)
          << checked;
    }
    ASSERT_TRUE(checked < 568 || detector.IsDisturbed(480, 481));
  };
  Detect(scene);
  EXPECT_GT(checked, 59 * 800);
}

void ExpectPiece(const Scene& scene, const WaveformPiece& piece, double from, double to) {
  const double rate_hz = scene.format.sample_rate_hz;
  const double start = static_cast<double>(piece.start_unix_ns) / 1e9;
  EXPECT_NEAR(start, from, kCycle);
  EXPECT_NEAR(start + static_cast<double>(piece.samples.size()) / rate_hz, to, kCycle);
  std::int64_t index = std::llround(start * rate_hz);
  for (const Sample& sample : piece.samples) ASSERT_EQ(sample, scene.At(index++));
}

TEST(WaveformTest, RunsFromBeforeToAfterAndALongEventLosesItsMiddle) {
  for (const double level : {0.5, 0.95}) {
    for (const double duration : {0.1, 0.9, 3.1, 3.3, 4.2, 12.0}) {
      SCOPED_TRACE(duration);
      // The level alternates, so that a rapid change does not settle.
      Scene scene = {.seconds = 4 + duration, .frequency_hz = 49.9};
      for (int n = 0; 0.5 * n < duration; ++n)
        scene.steps.push_back({2 + 0.5 * n, All(level - 0.04 * (n % 2))});
      scene.steps.push_back({2 + duration});
      const Event event = OnlyEvent(scene);
      const bool whole = duration < 3.2;
      ASSERT_EQ(event.waveform.size(), whole ? 1 : 2);
      ExpectPiece(scene, event.waveform[0], 1.8, whole ? 2.2 + duration : 5);
      if (!whole) ExpectPiece(scene, event.waveform[1], 1.8 + duration, 2.2 + duration);
    }
  }
}

TEST(WaveformTest, EachEventOfAStormHasItsOwn) {
  Scene scene = {.seconds = 21};
  for (int n = 0; n < 200; ++n) {
    scene.steps.push_back({0.5 + 0.1 * n, All(0.5)});
    scene.steps.push_back({0.55 + 0.1 * n});
  }
  const std::vector<Event> events = Detect(scene).events;
  ASSERT_EQ(events.size(), 200);
  for (int n = 0; n < 200; n += 9) {
    ExpectPiece(scene, events[n].waveform.at(0), 0.3 + 0.1 * n, 0.75 + 0.1 * n);
  }
}

}  // namespace
}  // namespace evenphase
