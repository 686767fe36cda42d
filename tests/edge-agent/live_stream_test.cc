#include "edge-agent/live/live_stream.h"

#include <gmock/gmock.h>

#include <cmath>

#include "tests/edge-agent/fake_board.h"
#include "tests/support/files.h"
#include "tests/support/signals.h"
#include "tests/support/windows.h"

namespace evenphase {
namespace {

using testing::Contains;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;

LiveSettings Settings(bool follow_clock = false) {
  return {.options = {.nominal_frequency_hz = 50, .nominal_volts = 230},
          .follow_clock = follow_clock};
}

const auto& Load() {
  static const auto kWave = Mains(Balanced(230), Balanced(10, 60));
  return kWave;
}

// The first current is a ramp of the true time, so each sample tells when it was taken.
FakeBoard TimedBoard(bool follow_clock = true) {
  return {Settings(follow_clock), 800, [](double seconds) {
            return Sample{325 * std::cos(2 * kPi * 50 * seconds), 0, 0, seconds, 0, 0};
          }};
}

double SecondsAhead(const SampleBlock& frame) {
  return static_cast<double>(frame.first_time_unix_ns - FakeBoard::kStartUnixNs) / 1e9 -
         frame.samples[0][kFirstCurrent];
}

// The most by which a second of frames, from `from_seconds` on, differs from a true second.
double WorstRateError(const std::vector<SampleBlock>& frames, std::size_t from_seconds) {
  double worst = 0;
  for (std::size_t i = 50 * from_seconds; i + 50 < frames.size(); i += 50) {
    if (frames[i].epoch != frames[i + 50].epoch) continue;
    worst = std::max(worst, std::abs(SecondsAhead(frames[i + 50]) - SecondsAhead(frames[i])));
  }
  return worst;
}

// The bits of the first frame of each later epoch. Checks that the frames of an epoch join up.
std::vector<std::uint32_t> Breaks(const std::vector<SampleBlock>& frames) {
  std::vector<std::uint32_t> breaks;
  const SampleBlock* origin = frames.data();
  std::int64_t index = 0;
  int misfits = 0;
  for (const SampleBlock& frame : frames) {
    const std::uint32_t bits = frame.quality & (kQualityOverrun | kQualityClockStep);
    if (frame.epoch != origin->epoch) {
      breaks.push_back(bits);
      origin = &frame;
      index = 0;
    }
    const std::int64_t counted_ns =
        std::llround(1e9 * static_cast<double>(index) / frame.format.sample_rate_hz);
    if (frame.first_index != index || (bits != 0 && index > 0) ||
        std::abs(frame.first_time_unix_ns - origin->first_time_unix_ns - counted_ns) > 1) {
      ++misfits;
    }
    index += std::ssize(frame.samples);
  }
  EXPECT_EQ(misfits, 0);
  return breaks;
}

struct Figures {
  double watts;
  double vars;
  double u2;
};

Figures FiguresOf(const Measurement& window) {
  const double absent = std::nan("");
  return {window.active_watts.value_or(absent), window.fundamental_vars.value_or(absent),
          std::abs(window.voltage_sequence.value_or(SequenceMeasurement())
                       .negative_factor.value_or(absent))};
}

TEST(ConditionerTest, RemovesWhatOneMultiplexedConverterDoesToPowerAndUnbalance) {
  constexpr double kSlotSeconds = 1.0 / 6400 / 6;
  const auto measure = [&](bool corrected) {
    LiveSettings settings = Settings();
    for (int c = 0; c < 6 && corrected; ++c)
      settings.calibrations.push_back(
          {.name = std::to_string(c + 1), .skew_seconds = c * kSlotSeconds});
    FakeBoard board(settings, 6400, Load());
    for (int c = 0; c < 6; ++c) board.skew_seconds[c] = c * kSlotSeconds;
    board.Run(0.5);
    return FiguresOf(MeasureAll(board.frames).at(1));
  };
  // Each channel seems to lead the one before by a slot, so a current gains three on its voltage.
  const double slot = 2 * kPi * 50 * kSlotSeconds;
  const Figures raw = measure(false);
  EXPECT_NEAR(raw.watts, 6900 * std::cos(kPi / 3 - 3 * slot), 0.01);
  EXPECT_NEAR(raw.vars, 6900 * std::sin(kPi / 3 - 3 * slot), 0.01);
  EXPECT_NEAR(raw.u2, std::abs(1 + 2 * std::cos(2 * kPi / 3 + slot)) / (1 + 2 * std::cos(slot)),
              1e-7);
  const Figures corrected = measure(true);
  constexpr double kInterpolationVa = 2e-5 * 6900;
  EXPECT_NEAR(corrected.watts, 3450, kInterpolationVa);
  EXPECT_NEAR(corrected.vars, 6900 * std::sin(kPi / 3), kInterpolationVa);
  EXPECT_LT(corrected.u2, 1e-6);
}

TEST(ConditionerTest, ASkewOfSeveralSamplesIsRemovedFromHighOrdersAndKeepsTheDates) {
  const auto wave = [](double seconds) {
    const double value = std::cos(2 * kPi * 49 * 50 * seconds);
    return Sample{value, value, value, value, value, value};
  };
  LiveSettings settings = Settings();
  settings.calibrations = {{.name = "VB", .skew_seconds = 400e-6},
                           {.name = "ic", .skew_seconds = -250e-6}};
  FakeBoard board(settings, 6400, wave);
  board.skew_seconds = {0, 400e-6, 0, 0, 0, -250e-6};
  board.Run(0.1);
  board.stream.End();
  EXPECT_THAT(Breaks(board.frames), IsEmpty());
  // Three instants at the start and two at the end have no row on one side.
  EXPECT_EQ(board.frames.back().first_index + std::ssize(board.frames.back().samples), 640 - 5);
  const SampleBlock& frame = board.frames.at(2);
  double seconds = static_cast<double>(frame.first_time_unix_ns - FakeBoard::kStartUnixNs) / 1e9;
  for (const Sample& sample : frame.samples) {
    EXPECT_THAT(sample, testing::Each(testing::DoubleNear(wave(seconds)[0], 5e-5)));
    seconds += 1.0 / 6400;
  }
}

TEST(ConditionerTest, CalibratesAnAronConnectionBeforeItDerivesThePhases) {
  LiveSettings settings = Settings();
  settings.options.voltage = {"1", "2"};
  settings.options.current = {"4", "6"};
  settings.options.wiring = "aron";
  settings.options.voltage_ratio = {100, 100, 100};
  settings.options.current_ratio = {20, 20, -20};
  settings.calibrations = {{.name = "2", .gain = 2, .offset = 1.5}, {.name = "4", .offset = -0.25}};
  FakeBoard board(settings, 6400, [](double seconds) {
    const Sample s = Load()(seconds);
    return Sample{(s[0] - s[1]) / 100, (s[2] - s[1]) / 200 + 1.5, 7, s[3] / 20 - 0.25, 7,
                  -s[5] / 20};
  });
  board.Run(0.02);
  const SampleBlock& frame = board.frames.at(0);
  EXPECT_THAT(frame.samples.at(9),
              testing::Pointwise(testing::DoubleNear(1e-9), Load()(9.0 / 6400)));
  EXPECT_TRUE(frame.format.voltages_from_lines && frame.format.third_current_derived);
  EXPECT_DOUBLE_EQ(frame.format.resolution_amperes, 20e-6);
}

TEST(ConditionerTest, RefusesACalibrationThatFitsNoChannel) {
  const auto error_of = [](const std::string& first, const std::string& second) {
    LiveSettings settings = Settings();
    settings.calibrations = {{.name = first}, {.name = second}};
    return InputErrorOf([&] { FakeBoard(settings, 6400, Load()).Run(0.02); });
  };
  EXPECT_THAT(error_of("va", "vn"), HasSubstr(R"(no channel "vn")"));
  EXPECT_THAT(error_of("va", "1"), HasSubstr("calibrated twice"));
}

TEST(LiveStreamTest, FlagsReachTheWindowsThatTheyTouch) {
  LiveSettings settings = Settings();
  settings.options.current = {"ia", "ib"};
  FakeBoard board(settings, 6400, Load());
  board.edit = [](RawBlock& block) {
    if (block.first_index == 640) block.clipped = {5};  // Of a channel that is not used.
    if (block.first_index == 1280 + 640) block.clipped = {4};
    if (block.first_index == 2560 + 640) block.values[3] = std::nan("");
    if (block.first_index == 3840 + 640) block.quality = kQualitySuspect;
  };
  board.Run(0.84);
  board.Lose(1);
  board.Run(0.02);  // Too short for a window, so its flag waits for the next.
  board.system_clock_error_ns = 1'000'000'000;
  board.Run(0.5);
  std::vector<std::string> remarks;
  for (Measurement window : MeasureAll(board.frames)) {
    window.window.remarks.erase(Remark::kFewerThanThreeCurrents);
    if (window.window.remarks.contains(Remark::kShortRecord)) continue;
    remarks.push_back(RemarkNames(window.window.remarks));
  }
  EXPECT_THAT(remarks,
              ElementsAre("", "clipped", "missing_samples", "suspect", "after_gap clock_step", ""));
}

TEST(LiveStreamTest, TheFlagOfARunWithoutAWindowGoesToTheNextWindow) {
  SampleBlock first =
      Synthesize({.wave = [](double radians) { return Load()(radians / kPi / 100); }});
  SampleBlock second = first;
  first.samples.resize(5);
  first.quality = kQualityOverrun;
  second.epoch = 1;
  EXPECT_THAT(MeasureAll({first, second}).at(0).window.remarks, Contains(Remark::kOverrun));
}

TEST(LiveStreamTest, NothingIsInterpolatedOverALoss) {
  LiveSettings settings = Settings(true);
  settings.calibrations = {{.name = "va", .skew_seconds = 300e-6}};
  double level = 100;
  FakeBoard board(settings, 800, [&](double) { return Sample{level, level, 0, 0, 0, 0}; });
  board.rate_error = 300e-6;
  board.Run(20);
  ASSERT_TRUE(board.stream.RateError());
  board.Lose(3);
  level = 200;
  board.Run(1);
  board.stream.End();
  EXPECT_THAT(Breaks(board.frames), ElementsAre(kQualityOverrun));
  EXPECT_EQ(board.stream.lost_samples(), 3);
  double worst = 0;
  for (const SampleBlock& frame : board.frames) {
    const double wanted = frame.epoch == board.frames[0].epoch ? 100 : 200;
    for (const Sample& sample : frame.samples)
      worst = std::max({worst, std::abs(sample[0] - wanted), std::abs(sample[1] - wanted)});
  }
  EXPECT_LT(worst, 1e-9);
}

TEST(LiveStreamTest, ACounterThatRestartsOrLeapsIsDatedByArrival) {
  FakeBoard board = TimedBoard();
  board.Run(1);
  board.Lose(400);
  board.Restart();
  board.Run(1);
  board.edit = [](RawBlock& block) { block.first_index += 1'000'000'000; };
  board.Run(1);
  EXPECT_THAT(Breaks(board.frames), ElementsAre(kQualityOverrun, kQualityOverrun));
  EXPECT_NEAR(SecondsAhead(board.frames.back()), 0, 1e-6);
  EXPECT_EQ(board.stream.lost_samples(), 0);
}

TEST(ClockTest, ACrystalThatIsOffGivesTheTrueFrequency) {
  const auto frequency_of = [](bool follow_clock) {
    FakeBoard board = TimedBoard(follow_clock);
    board.rate_error = 50e-6;
    board.jitter_seconds = 0.002;
    board.Run(90);
    EXPECT_THAT(Breaks(board.frames), IsEmpty());
    EXPECT_EQ(board.frames.front().quality, follow_clock ? kQualityClockUnsettled : 0);
    EXPECT_EQ(board.frames.back().quality, 0);
    return MeasureAll({board.frames.end() - 25, board.frames.end()}).at(1).window.frequency_hz;
  };
  EXPECT_THAT(frequency_of(false), testing::Optional(testing::DoubleNear(50 / (1 + 50e-6), 5e-5)));
  EXPECT_THAT(frequency_of(true), testing::Optional(testing::DoubleNear(50, 3e-4)));
}

TEST(ClockTest, KeepsToTheSystemClockThroughJitterAStallAndAChangeOfTemperature) {
  FakeBoard board = TimedBoard();
  board.rate_error = -50e-6;
  board.least_delay_seconds = 0.001;
  board.Run(0.02);  // It dates the epoch. Its jitter would take up to an hour to slew away.
  board.jitter_seconds = 0.005;
  board.Run(200);
  board.stalled_until_seconds = board.true_seconds() + 12;
  for (int minute = 0; minute < 20; ++minute) {
    board.Run(60);
    if (minute < 10) board.rate_error += 0.3e-6;
  }
  EXPECT_THAT(Breaks(board.frames), IsEmpty());
  EXPECT_LT(WorstRateError(board.frames, 90), 10e-6);
  // Left alone, it would be 67 ms behind. No arrival can reveal the least delay.
  EXPECT_NEAR(SecondsAhead(board.frames.back()), 0.001, 0.001);
  EXPECT_NEAR(board.stream.RateError().value_or(0), -47e-6, 1e-6);
}

TEST(ClockTest, AStepOfTheSystemClockMovesTheDatesAndNotTheRate) {
  FakeBoard board = TimedBoard();
  board.rate_error = 50e-6;
  board.jitter_seconds = 0.001;
  board.Run(60);
  for (const double error_seconds : {3600.0, -0.1, -86400.0}) {
    board.system_clock_error_ns = std::llround(1e9 * error_seconds);
    board.Run(20);
    EXPECT_NEAR(SecondsAhead(board.frames.back()), error_seconds, 0.003);
  }
  EXPECT_THAT(Breaks(board.frames),
              ElementsAre(kQualityClockStep, kQualityClockStep, kQualityClockStep));
  EXPECT_LT(WorstRateError(board.frames, 45), 10e-6);
  // Every sample lies one period after the one before, so a step loses and repeats none.
  double worst = 0;
  for (std::size_t i = 1; i < board.frames.size(); ++i) {
    const double apart = board.frames[i].samples.front()[kFirstCurrent] -
                         board.frames[i - 1].samples.back()[kFirstCurrent];
    worst = std::max(worst, std::abs(apart * 800 - 1));
  }
  EXPECT_LT(worst, 1e-3);
}

TEST(ClockTest, ASmallStepOrAChangeOfTheDelayIsSlewedAway) {
  FakeBoard board = TimedBoard();
  board.jitter_seconds = 0.0005;
  board.Run(60);
  board.least_delay_seconds = 0.005;
  board.Run(200);
  board.system_clock_error_ns = -4'000'000;
  board.Run(600);
  EXPECT_THAT(Breaks(board.frames), IsEmpty());
  EXPECT_LT(WorstRateError(board.frames, 30), 10e-6);
  EXPECT_NEAR(SecondsAhead(board.frames.back()), 0.001, 0.0002);
}

TEST(ClockTest, ALossThatNoCounterShowsBecomesAStep) {
  FakeBoard board = TimedBoard();
  board.jitter_seconds = 0.001;
  board.Run(60);
  board.Lose(80);
  board.edit = [](RawBlock& block) { block.first_index -= 80; };
  board.Run(40);
  EXPECT_THAT(Breaks(board.frames), ElementsAre(kQualityClockStep));
  EXPECT_NEAR(SecondsAhead(board.frames.back()), 0, 0.001);
  EXPECT_NEAR(board.stream.RateError().value_or(1), 0, 10e-6);
}

TEST(ClockTest, AnOscillatorFarOffIsCorrectedAndAWrongRateStaysFlagged) {
  FakeBoard rough = TimedBoard();
  rough.rate_error = -0.01;
  rough.Run(40);
  EXPECT_THAT(Breaks(rough.frames), ElementsAre(kQualityClockStep));
  EXPECT_NEAR(SecondsAhead(rough.frames.back()), 0, 1e-4);
  FakeBoard wrong = TimedBoard();
  wrong.rate_error = -0.5;
  wrong.Run(40);
  EXPECT_EQ(wrong.frames.back().quality, kQualityClockUnsettled);
  EXPECT_THAT(wrong.notes, Contains(HasSubstr("800 S/s, but about 400")));
}

TEST(ClockTest, WithoutResamplingADriftIsSteppedAwayAtHalfASecond) {
  FakeBoard board = TimedBoard(false);
  board.rate_error = 0.005;
  board.Run(110);
  EXPECT_THAT(Breaks(board.frames), ElementsAre(kQualityClockStep));
  EXPECT_NEAR(SecondsAhead(board.frames.back()), 0.005 * 9.5, 0.005);
}

TEST(ClockTest, ASynchronisedInputKeepsItsOwnSamplesAndDates) {
  FakeBoard board = TimedBoard();
  board.jitter_seconds = 0.01;
  std::int64_t start_unix_ns = FakeBoard::kStartUnixNs;
  board.edit = [&](RawBlock& block) {
    block.first_time_unix_ns = start_unix_ns + block.first_index * 1'250'000;
  };
  board.Run(30);
  board.system_clock_error_ns = 5'000'000'000;
  board.Run(1);
  EXPECT_NEAR(SecondsAhead(board.frames.back()), 0, 1e-9);
  EXPECT_EQ(board.frames.front().quality, 0);
  start_unix_ns += 1'000'000'000;
  board.Run(1);
  EXPECT_NEAR(SecondsAhead(board.frames.back()), 1, 1e-9);
  board.edit = nullptr;
  board.Run(1);
  EXPECT_THAT(Breaks(board.frames), ElementsAre(kQualityClockStep, kQualityClockStep));
  EXPECT_EQ(board.frames.back().quality, kQualityClockUnsettled);
}

}  // namespace
}  // namespace evenphase
