#include <gmock/gmock.h>

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <cstring>
#include <fstream>
#include <iterator>
#include <map>
#include <random>
#include <utility>

#include "common/base/archive.h"
#include "common/base/crc32.h"
#include "common/base/error.h"
#include "services/sequence/engine/quality_meter.h"
#include "tests/services/sequence/engine/troubled_supply.h"
#include "tests/support/files.h"
#include "tests/support/signals.h"

namespace evenphase {
namespace {

using testing::HasSubstr;

// All that a meter gives out, in its order and with every bit.
struct Results {
  template <typename Value>
  void Add(std::string_view name, Value value) {
    all.push_back(Archive::Write({.magic = name}, [&](Archive& archive) { archive(value); }));
    ++counts[std::string(name)];
  }

  QualityMeter::Sinks Sinks() {
    return {.live_window = [this](const Measurement& window) { Add("live", window); },
            .window = [this](const Measurement& window) { Add("window", window); },
            .interval = [this](const Interval& interval) { Add(NameOf(interval.kind), interval); },
            .event =
                [this](const Event& event) {
                  Add(NameOf(event.kind), event);
                  if (event.waveform.size() > 1) ++counts["two pieces"];
                },
            .half_cycle = [this](const HalfCycleValue& value) { Add("half cycle", value); },
            .flicker = [this](const RunClock&, const FlickerPoint& point) { Add("pinst", point); }};
  }

  std::vector<std::string> all;
  std::map<std::string, int> counts;
};

void ExpectSame(const Results& results, const Results& expected) {
  EXPECT_EQ(results.counts, expected.counts);
  const auto [one, other] = std::ranges::mismatch(results.all, expected.all);
  if (one == results.all.end() || other == expected.all.end()) return;
  ADD_FAILURE() << "result " << one - results.all.begin() << " differs: " << other->c_str();
}

// Moves to a new meter after that share of the blocks.
Results Measure(const std::vector<SampleBlock>& blocks, const QualitySettings& settings,
                double share_moved) {
  std::mt19937 random(1);
  Results results;
  QualityMeter meter(settings, results.Sinks());
  for (const SampleBlock& block : blocks) {
    meter.Push(block);
    if (std::bernoulli_distribution(share_moved)(random)) {
      meter = QualityMeter::Restore(meter.Save(), results.Sinks());
    }
  }
  meter.Finish();
  results.Add("left out", meter.seconds_left_out());
  return results;
}

StreamFormat Format(double rate_hz, double nominal_hz) {
  return {.sample_rate_hz = rate_hz,
          .nominal_frequency_hz = nominal_hz,
          .nominal_volts = 230,
          .present = kAllChannels};
}

struct Case {
  std::string name;
  TroubledSupply supply;
  QualitySettings settings;
  double share_moved = 1;
  // The results without which the case would prove too little.
  std::vector<std::string> must_give;
};

std::vector<Case> Cases() {
  StreamFormat three_wire = Format(960, 60);
  three_wire.voltages_from_lines = three_wire.third_current_derived = true;
  StreamFormat unknown_volts = Format(800, 50);
  unknown_volts.nominal_volts.reset();
  unknown_volts.present = {true, false, false, true, false, false};
  const std::vector<std::string> events = {"dip", "swell", "interruption", "rvc", "two pieces"};
  return {
      {"Defaults", {Format(800, 50), 1, 7180, 36}, {}, 1, events},
      {"ThreeWireAtSixtyHertz",
       {.format = three_wire,
        .seed = 2,
        .from_unix_seconds = 590,
        .seconds = 34,
        .in_counts = true},
       {.rvc_pct = 2, .sliding_reference = true, .lamp_volts = 120, .demand_amperes = 20},
       0.5,
       {"dip", "rvc", "pinst"}},
      {"ShortCaptures",
       {Format(600, 50), 3, 7195, 40, 40},
       {.overcurrent_amperes = 18, .capture_margin_seconds = 0, .longest_capture_seconds = 0.1},
       1,
       {"dip", "rvc", "overcurrent", "two pieces"}},
      {"LongMargins",
       {Format(500, 50), 4, 0, 36},
       {.capture_margin_seconds = 0.7, .longest_capture_seconds = 0.3},
       1,
       events},
      {"Breaks",
       {.format = Format(800, 50),
        .seed = 5,
        .from_unix_seconds = 7170,
        .seconds = 40,
        .breaks = true},
       {},
       1,
       {"dip", "10min", "2h"}},
      // The calm voltage lies on the threshold, so one dip follows hard on another.
      {"Chatter", {Format(500, 50), 8, 0, 10}, {.dip_pct = 97.49, .hysteresis_pct = 0}, 1, {"dip"}},
      // Such a step passes as steady again before its second is over.
      {"BarelyARapidChange",
       {Format(500, 50), 16, 0, 9},
       {.rvc_pct = 4.5, .rvc_hysteresis_pct = 0},
       1,
       {"rvc"}},
      {"SampleBySample", {Format(400, 50), 0, 598.7, 2.5, 1}, {}, 1, {"dip"}},
      {"AtAUsualRate", {Format(6400, 50), 1, 597, 7, 500}, {}, 0.3, {"dip"}},
      {"OnePhaseWithoutANominalVoltage",
       {unknown_volts, 8, 0, 12},
       {.overcurrent_amperes = 18},
       1,
       {"overcurrent"}}};
}

class MovedMeterTest : public testing::TestWithParam<Case> {};

TEST_P(MovedMeterTest, GivesTheResultsOfAnUnbrokenOne) {
  const Case& test = GetParam();
  const std::vector<SampleBlock> blocks = BlocksOf(test.supply);
  const Results unbroken = Measure(blocks, test.settings, 0);
  for (const std::string& name : test.must_give)
    EXPECT_TRUE(unbroken.counts.contains(name)) << name;
  ExpectSame(Measure(blocks, test.settings, test.share_moved), unbroken);
}

INSTANTIATE_TEST_SUITE_P(Supplies, MovedMeterTest, testing::ValuesIn(Cases()),
                         [](const auto& test) { return test.param.name; });

TEST(MeterStateTest, FlickerSeverityOutlastsMovesThroughTwoHours) {
  constexpr std::int64_t kRateHz = 400;
  constexpr std::int64_t kBlockSeconds = 7;
  SampleBlock block = Synthesize({.wave =
                                      [](double radians) {
                                        const double volts = 325 + std::sin(radians * 9 / 50);
                                        return Sample{volts * std::cos(radians)};
                                      },
                                  .cycles = 50 * kBlockSeconds,
                                  .format = {kRateHz, 50, 230, {true}}});
  std::vector<Interval> unbroken;
  std::vector<Interval> moved;
  const auto keep_in = [](std::vector<Interval>& kept) {
    return QualityMeter::Sinks{.interval = [&kept](Interval interval) {
      if (interval.kind >= IntervalKind::kTenMinutes) kept.push_back(std::move(interval));
    }};
  };
  QualityMeter one({}, keep_in(unbroken));
  QualityMeter other({}, keep_in(moved));
  for (std::int64_t seconds = 0; seconds < 7200; seconds += kBlockSeconds) {
    block.first_index = seconds * kRateHz;
    one.Push(block);
    other.Push(block);
    if (seconds % 10 == 0) other = QualityMeter::Restore(other.Save(), keep_in(moved));
  }
  ASSERT_EQ(unbroken.size(), 12 + 1);
  EXPECT_TRUE(unbroken.back()[Quantity::kVaPlt]);
  EXPECT_TRUE(moved == unbroken);
}

TEST(MeterStateTest, SavingAndFinishingACopyLeaveTheOriginalAlone) {
  const std::vector<SampleBlock> blocks = BlocksOf({Format(800, 50), 1, 595, 8, 400});
  Results results;
  QualityMeter meter({}, results.Sinks());
  for (const SampleBlock& block : blocks) {
    meter.Push(block);
    const std::string state = meter.Save();
    Results of_copy;
    QualityMeter copy = QualityMeter::Restore(state, of_copy.Sinks());
    EXPECT_TRUE(of_copy.all.empty());
    EXPECT_TRUE(copy.Save() == state);
    copy.Finish();
    EXPECT_FALSE(of_copy.all.empty());
  }
  meter.Finish();
  results.Add("left out", meter.seconds_left_out());
  ExpectSame(results, Measure(blocks, {}, 0));
}

TEST(MeterStateTest, ACopyFinishesAsTheOriginalWouldHave) {
  std::vector<SampleBlock> so_far;
  for (const SampleBlock& block : BlocksOf({Format(400, 50), 1, 598, 2.3, 20})) {
    so_far.push_back(block);
    Results results;
    QualityMeter meter({}, results.Sinks());
    for (const SampleBlock& each : so_far) meter.Push(each);
    QualityMeter copy = QualityMeter::Restore(meter.Save(), results.Sinks());
    results = {};
    copy.Finish();
    const Results of_copy = std::exchange(results, {});
    meter.Finish();
    ExpectSame(of_copy, results);
  }
}

TEST(MeterStateTest, HasOpenWorkFromTheFirstSampleUntilFinish) {
  Results results;
  QualityMeter meter({}, results.Sinks());
  const auto expect_open = [&](bool open) {
    EXPECT_EQ(meter.has_open_work(), open);
    results.all.clear();
    QualityMeter copy = QualityMeter::Restore(meter.Save(), results.Sinks());
    EXPECT_EQ(copy.has_open_work(), open);
    copy.Finish();
    EXPECT_EQ(!results.all.empty(), open);
  };
  expect_open(false);
  meter.Push({.format = Format(800, 50)});
  expect_open(false);
  meter.Push({.format = Format(800, 50), .samples = {Sample{}}});
  expect_open(true);
  // This ends the run, but not its interval.
  EXPECT_THROW(meter.Push({.format = Format(1, 50)}), InputError);
  expect_open(true);
  meter.Finish();
  expect_open(false);
}

TEST(MeterStateTest, TheEventSinkMayBeDroppedButNotAdded) {
  const SampleBlock block = BlocksOf({Format(800, 50), 0, 0, 1, 800})[0];
  Results results;
  QualityMeter with({}, results.Sinks());
  QualityMeter without({}, {});
  with.Push(block);
  without.Push(block);
  EXPECT_TRUE(QualityMeter::Restore(with.Save(), {}).has_open_work());
  EXPECT_THAT(InputErrorOf([&] { QualityMeter::Restore(without.Save(), results.Sinks()); }),
              HasSubstr("kept no samples for events"));
}

// A state with some of everything: it is saved in a dip, just after a tick of ten minutes.
class KeptStateTest : public testing::Test {
 protected:
  static constexpr std::size_t kVersionAt = 8;
  static constexpr QualitySettings kSettings = {91,   109, 6,  1.5, 2.5,  1,  true,
                                                true, 230, 20, 18,  0.15, 0.5};

  static constexpr double kSavedAtSeconds = 2.9;

  KeptStateTest() {
    for (SampleBlock& block : BlocksOf({.format = Format(400, 50),
                                        .seed = 1,
                                        .from_unix_seconds = 597.8,
                                        .seconds = 8,
                                        .longest_block = 20,
                                        .in_counts = true})) {
      if (block.SecondsAt(0) < kSavedAtSeconds) {
        meter_.Push(block);
      } else {
        rest_.push_back(std::move(block));
      }
    }
    state_ = meter_.Save();
  }

  // Of the rest of the samples: a number or more that rests on each part of the state.
  std::vector<double> GoOnFrom(const std::string& state) const {
    std::vector<double> numbers;
    const auto add = [&](auto... values) { (numbers.push_back(static_cast<double>(values)), ...); };
    const auto add_list = [&](const std::vector<Statistic>& list) {
      for (const Statistic& one : list) add(one.value, one.lowest, one.highest);
    };
    QualityMeter meter = QualityMeter::Restore(
        state, {.window =
                    [&](const Measurement& one) {
                      add(one.window.start_seconds, one.window.duration_seconds, one.disturbed,
                          one.window.remarks.size(), one.highest_pinst[0].value_or(-1));
                    },
                .interval =
                    [&](const Interval& one) {
                      add(one.kind, one.start_seconds, one.covered_seconds, one.complete,
                          one.disturbed, one.lead_ns / 1e9, one.trail_ns / 1e9);
                      for (const auto& value : one.quantities)
                        add_list({value.value_or(Statistic{})});
                      for (const auto& spectrum : one.spectra) add_list(spectrum.harmonics);
                    },
                .event =
                    [&](const Event& one) {
                      add(one.kind, one.start_seconds, one.duration_seconds, one.diagnosis.cause,
                          one.reference_volts.value_or(-1), one.extreme_volts.value_or(-1),
                          one.highest_amperes.value_or(-1));
                      for (const WaveformPiece& piece : one.waveform) {
                        for (const Sample& sample : piece.samples) add(sample[0], sample[5]);
                      }
                    },
                .half_cycle = [&](const HalfCycleValue& one) { add(one.start_seconds, one.rms); }});
    EXPECT_EQ(meter.settings(), kSettings);
    for (const SampleBlock& block : rest_) meter.Push(block);
    meter.Finish();
    return numbers;
  }

  static std::string WithChecksum(std::string state) {
    const std::size_t size = state.size() - sizeof(std::uint32_t);
    const std::uint32_t crc = Crc32({state.data(), size});
    std::memcpy(&state[size], &crc, sizeof(crc));
    return state;
  }

  static std::string RefusalOf(const std::string& state) {
    return InputErrorOf([&] { QualityMeter::Restore(state, {}); });
  }

  QualityMeter meter_{kSettings, {.event = [](const Event&) {}}};
  std::vector<SampleBlock> rest_;
  std::string state_;
};

// The file was written when its version was new. Never write it again: raise the version.
TEST_F(KeptStateTest, TheLayoutDoesNotChangeWithoutTheVersion) {
  const std::string path = SourcePath("tests/services/sequence/engine/meter_state_" +
                                      std::to_string(state_[kVersionAt]) + ".bin");
  if (std::getenv("EVENPHASE_KEEP_STATE") != nullptr && !std::ifstream(path)) {
    std::ofstream(path, std::ios::binary) << state_;
  }
  std::ifstream file(path, std::ios::binary);
  ASSERT_TRUE(file) << "a new version needs " << path << "; run with EVENPHASE_KEEP_STATE=1";
  const std::string kept(std::istreambuf_iterator<char>(file), {});
  SCOPED_TRACE("the state has changed; raise the version in quality_meter.cc");
  ASSERT_EQ(RefusalOf(kept), "no error");
  EXPECT_TRUE(QualityMeter::Restore(kept, {}).Save() == kept);
  // Another machine's mathematical library may have rounded otherwise.
  const std::vector<double> expected = GoOnFrom(state_);
  const std::vector<double> numbers = GoOnFrom(kept);
  ASSERT_EQ(numbers.size(), expected.size());
  for (std::size_t n = 0; n < numbers.size(); ++n) {
    if (std::isnan(numbers[n]) && std::isnan(expected[n])) continue;  // A missing sample.
    ASSERT_NEAR(numbers[n], expected[n], 1e-6 * (1 + std::abs(expected[n]))) << n;
  }
}

TEST_F(KeptStateTest, AnotherVersionIsRefused) {
  state_[kVersionAt] = 99;
  EXPECT_THAT(RefusalOf(WithChecksum(state_)), HasSubstr("meter state: it has version 99"));
}

TEST_F(KeptStateTest, DamageIsRefused) {
  std::mt19937 random(2);
  EXPECT_THAT(RefusalOf(""), HasSubstr("cut short"));
  for (std::size_t n = 0; n < 200; ++n) {
    const std::size_t at = n < 20 ? n : random() % state_.size();
    std::string flipped = state_;
    flipped[at] = static_cast<char>(static_cast<unsigned char>(flipped[at]) ^ (1U << (n % 8)));
    EXPECT_THAT(RefusalOf(flipped), HasSubstr("meter state")) << at;
    EXPECT_THAT(RefusalOf(state_.substr(0, at)), HasSubstr("meter state")) << at;
    if (at < 20) continue;
    EXPECT_THAT(RefusalOf(WithChecksum(state_.substr(0, at))), HasSubstr("meter state")) << at;
  }
}

// Most bytes are of samples and sums, which may have any value.
TEST_F(KeptStateTest, DamageUnderARightChecksumDoesNotCrashTheReader) {
  std::mt19937 random(3);
  int refused = 0;
  for (int n = 0; n < 500; ++n) {
    std::string damaged = state_;
    damaged[random() % damaged.size()] = static_cast<char>(random());
    if (RefusalOf(WithChecksum(damaged)) != "no error") ++refused;
  }
  EXPECT_GT(refused, 0);
}

}  // namespace
}  // namespace evenphase
