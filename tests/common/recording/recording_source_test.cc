#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <random>

#include "tests/common/recording/fixtures.h"

namespace evenphase {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using testing::Not;

std::vector<double> Mains(double seconds) {
  return {Wave(230, 50, 0, seconds), Wave(230, 50, 1, seconds), Wave(230, 50, 2, seconds)};
}

std::vector<double> Joined(std::vector<double> first, const std::vector<double>& second) {
  first.insert(first.end(), second.begin(), second.end());
  return first;
}

// The largest error of the voltages as a share of their peak, away from both ends.
double LargestError(const Epoch& epoch, std::size_t ends = 0) {
  double largest = 0;
  for (std::size_t i = ends; i + ends < epoch.samples.size(); ++i) {
    for (std::size_t phase = 0; phase < kPhases; ++phase) {
      const double error = epoch.samples[i][phase] - Wave(230, 50, phase, epoch.SecondsAt(i));
      if (!(std::abs(error) <= largest)) largest = std::abs(error);
    }
  }
  return largest / (230 * kSqrt2);
}

class RecordingSourceTest : public RecordingTest {
 protected:
  std::vector<Epoch> ReadMains(const std::vector<double>& times, int decimals = 12) {
    return ReadEpochs(WriteCsv(CsvOf("time,Va,Vb,Vc", times, Mains, decimals)));
  }
  StreamFormat FormatOf(const std::function<double(double)>& va,
                        const RecordingOptions& options = {}) {
    const auto row = [&](double seconds) { return std::vector{va(seconds)}; };
    return ReadEpochs(WriteCsv(CsvOf("time,Va", EvenTimes(4000, 2000), row)), options).at(0).format;
  }
  // Three voltages whose second and third are sampled `skew_us` and twice that late.
  std::string WriteMains(const std::string& frequency_and_rates, const std::vector<double>& times,
                         double skew_us = 0) const {
    std::string config = "Station,Relay,2013\n3,3A,0D\n";
    for (int c = 0; c < 3; ++c) {
      config += fmt::format("{},V{},,,V,1,0,{},-400,400,1,1,P\n", c + 1, "abc"[c], c * skew_us);
    }
    std::string data;
    for (std::size_t i = 0; i < times.size(); ++i) {
      data += fmt::format("{},{:.0f}", i + 1, times[i] * 1e6);
      for (int c = 0; c < 3; ++c)
        data += fmt::format(",{}", Mains(times[i] + c * skew_us / 1e6)[c]);
      data += '\n';
    }
    return WriteComtrade(
        config + frequency_and_rates + "\n01/01/1970,00:01:00.0\n01/01/1970,00:01:00.0\nASCII\n1\n",
        data);
  }
};

TEST_F(RecordingSourceTest, RoundedTimesGiveTheRateAndLeaveTheSamplesUntouched) {
  for (const auto& [rate_hz, decimals] : {std::pair(960.0, 6),
                                          {7680.0, 5},
                                          {3200.37, 6},
                                          {6400.0, 4},
                                          {4000.0, 3},
                                          {960.0, 3},
                                          {1000.0, 3}}) {
    SCOPED_TRACE(fmt::format("{} S/s to {} decimals", rate_hz, decimals));
    const std::vector<double> times = EvenTimes(rate_hz, 5000);
    const std::vector<Epoch> epochs = ReadMains(times, decimals);
    ASSERT_EQ(epochs.size(), 1);
    EXPECT_NEAR(epochs[0].format.sample_rate_hz, rate_hz, 1e-7 * rate_hz);
    EXPECT_EQ(epochs[0].first_time_unix_ns, 0);
    EXPECT_THAT(epochs[0].format.present, ElementsAre(true, true, true, false, false, false));
    EXPECT_TRUE(std::ranges::equal(epochs[0].samples, times, [](const Sample& sample, double t) {
      return sample[1] == Mains(t)[1];
    }));
  }
}

TEST_F(RecordingSourceTest, TimesThatLoseADecimalAtAPowerOfTenMakeNoGap) {
  const std::vector<double> times = EvenTimes(6400, 12'800, 99);
  std::string text = "t,Va\n";
  for (const double t : times) text += fmt::format("{:g},{}\n", t, Mains(t)[0]);
  const std::vector<Epoch> epochs = ReadEpochs(WriteCsv(text));
  ASSERT_EQ(epochs.size(), 1);
  EXPECT_EQ(epochs[0].samples.size(), times.size());
  EXPECT_EQ(epochs[0].format.sample_rate_hz, 6400);
}

TEST_F(RecordingSourceTest, JitteredTimesAreNotResampled) {
  std::mt19937 random(1);
  std::vector<double> times = EvenTimes(2000, 4000);
  for (double& time : times) time += std::uniform_real_distribution(-5e-5, 5e-5)(random);
  int row = 0;
  const auto even = [&row](double) { return Mains(row++ / 2000.0); };
  const std::vector<Epoch> epochs = ReadEpochs(WriteCsv(CsvOf("t,Va,Vb,Vc", times, even)));
  ASSERT_EQ(epochs.size(), 1);
  EXPECT_EQ(LargestError(epochs[0]), 0);
}

TEST_F(RecordingSourceTest, ADriftingRateIsResampledWithoutTheRoundingOfItsTimestamps) {
  std::vector<double> times = {0};
  while (times.size() < 5000)
    times.push_back(times.back() + 1 / (1600 + 3 * std::sin(times.back())));
  const std::vector<Epoch> epochs = ReadEpochs(WriteMains("50\n0\n0,5000", times));
  ASSERT_EQ(epochs.size(), 1);
  EXPECT_EQ(epochs[0].samples.size(), 5000);
  EXPECT_THAT(notes, HasSubstr("the sample rate drifts"));
  // Half a microsecond of rounding would be 1.6e-4. Where the period is near a whole number of
  // microseconds the rounding hardly changes, and no average removes it.
  EXPECT_LT(LargestError(epochs[0], 16), 1.6e-4);
  double squares = 0;
  for (std::size_t i = 0; i < 5000; ++i) {
    squares += std::pow(epochs[0].samples[i][0] - Mains(epochs[0].SecondsAt(i))[0], 2);
  }
  const double rounding_noise = 2 * kPi * 50 * 1e-6 / std::sqrt(12);
  EXPECT_LT(std::sqrt(squares / 5000) / 230, rounding_noise / 3);
}

TEST_F(RecordingSourceTest, DeclaredRatesThatDifferALittleMakeOneEpoch) {
  const std::vector<double> times = Joined(EvenTimes(2400, 3000), EvenTimes(2410, 3000, 1.25));
  const std::vector<Epoch> epochs = ReadEpochs(WriteMains("50\n2\n2400,3000\n2410,6000", times));
  ASSERT_EQ(epochs.size(), 1);
  EXPECT_LT(LargestError(epochs[0]), 1e-4);
}

TEST_F(RecordingSourceTest, SkewIsRemoved) {
  const std::vector<Epoch> epochs =
      ReadEpochs(WriteMains("50\n1\n2000,5000", EvenTimes(2000, 5000), 150));
  EXPECT_LT(LargestError(epochs.at(0), 17), 2e-5);
  EXPECT_LT(LargestError(epochs.at(0)), 1e-4);
  EXPECT_EQ(epochs[0].first_time_unix_ns, 60'000'000'000);
  EXPECT_THAT(
      InputErrorOf([&] { ReadEpochs(WriteMains("50\n1\n2000,9", EvenTimes(2000, 9), 1e6)); }),
      HasSubstr("the skew of \"Vb\" is above 0.1 s"));
}

TEST_F(RecordingSourceTest, SkewOfSeveralRowsTrimsTheEndAndLeavesNoHole) {
  for (const double skew_us : {1300.0, -1300.0}) {
    const Epoch epoch =
        ReadEpochs(WriteMains("50\n1\n2000,500", EvenTimes(2000, 500), skew_us)).at(0);
    EXPECT_EQ(epoch.samples.size(), 495);
    EXPECT_LT(LargestError(epoch), 1e-4);
    EXPECT_THAT(notes, HasSubstr("skew of up to 2600 us is removed"));
  }
}

TEST_F(RecordingSourceTest, GapsStepsBackAndNewRatesStartEpochs) {
  const std::vector<std::pair<std::vector<double>, std::string>> cases = {
      {EvenTimes(1000, 500, 3.001), "there is a gap from 2.999000 s to 3.001000 s"},
      {EvenTimes(1000, 500, 1), "the time steps back from 2.999000 s to 1.000000 s"},
      {EvenTimes(1250, 500, 3), "the rate changes from 1000 to 1250 S/s"},
      {EvenTimes(4000, 500, 3), "the rate changes from 1000 to 4000 S/s"}};
  for (const auto& [later, note] : cases) {
    const std::vector<Epoch> epochs = ReadMains(Joined(EvenTimes(1000, 3000), later));
    ASSERT_EQ(epochs.size(), 2) << note;
    EXPECT_EQ(epochs[0].samples.size() + epochs[1].samples.size(), 3500);
    EXPECT_LT(std::max(LargestError(epochs[0]), LargestError(epochs[1])), 1e-9);
    EXPECT_THAT(notes, HasSubstr(note));
  }
}

TEST_F(RecordingSourceTest, ScatteredLostRowsAreNotTakenForRounding) {
  std::vector<double> times = EvenTimes(1000, 1000);
  for (const int row : {900, 420, 400, 130, 100}) times.erase(times.begin() + row);
  const std::vector<Epoch> epochs = ReadMains(times, 3);
  EXPECT_EQ(epochs.size(), 6);
  for (const Epoch& epoch : epochs) EXPECT_LT(LargestError(epoch), 1e-9);
}

TEST_F(RecordingSourceTest, SlowSegmentsAreSkipped) {
  const std::vector<double> times =
      Joined(Joined(EvenTimes(1000, 200), EvenTimes(50, 40, 0.2)), EvenTimes(1000, 200, 1));
  const std::vector<Epoch> epochs =
      ReadEpochs(WriteMains("50\n3\n1000,200\n50,240\n1000,440", times));
  ASSERT_EQ(epochs.size(), 2);
  EXPECT_EQ(epochs[0].samples.size(), 200);
  EXPECT_EQ(epochs[1].samples.size(), 200);
  EXPECT_NEAR(epochs[1].epoch_start_seconds, 1, 1e-12);
  EXPECT_THAT(notes, HasSubstr("is skipped: 50 S/s is too slow"));
}

TEST_F(RecordingSourceTest, UnusableTimesAreRefused) {
  std::mt19937 random(2);
  std::vector<double> uneven = {0};
  while (uneven.size() < 500) {
    uneven.push_back(uneven.back() + std::exponential_distribution(2000.0)(random));
  }
  for (const auto& [times, message] : std::vector<std::pair<std::vector<double>, std::string>>{
           {uneven, "the times keep to no steady rate"},
           {EvenTimes(4, 50), "4 S/s is too slow for a waveform"},
           {EvenTimes(210, 500), "210 S/s is too slow for a waveform at 50 Hz"},
           {Joined(EvenTimes(1000, 50), {1e12}), "the times span more than 30 years"},
           {{0}, "there are no two samples in a row with rising times"}}) {
    EXPECT_THAT(InputErrorOf([&, &given = times] { ReadMains(given); }), HasSubstr(message));
  }
}

TEST_F(RecordingSourceTest, InfersTheNominalValuesOffNominalAndUnderDistortion) {
  for (const auto& [actual_hz, nominal_hz] :
       {std::pair(48.0, 50.0), {51.5, 50.0}, {59.5, 60.0}, {16.67, 16.7}, {402.0, 400.0}}) {
    const StreamFormat format = FormatOf(
        [hz = actual_hz](double t) { return 10 + Wave(225, hz, 1, t) + Wave(7, 3 * hz, 0, t); });
    EXPECT_EQ(format.nominal_frequency_hz, nominal_hz);
    EXPECT_NEAR(format.nominal_volts.value(), 225, 0.5) << actual_hz;
    EXPECT_THAT(notes, HasSubstr(fmt::format("inferred --frequency {:g}", nominal_hz)));
  }
}

TEST_F(RecordingSourceTest, NominalVoltageIsThatBeforeAFault) {
  const auto switched = [this](double before, double after) {
    return FormatOf([=](double t) { return Wave(t < 0.123 ? before : after, 50, 0, t); })
        .nominal_volts.value();
  };
  EXPECT_NEAR(switched(0, 230), 230, 1e-6);
  EXPECT_NEAR(switched(2, 230), 230, 1e-6);
  EXPECT_NEAR(switched(230, 120), 230, 1e-6);
  EXPECT_NEAR(switched(230, 390), 230, 1e-6);
}

TEST_F(RecordingSourceTest, NoiseGivesNoNominalValues) {
  std::mt19937 random(3);
  const auto noise = [&](double) { return std::normal_distribution(0.0, 5.0)(random); };
  EXPECT_THAT(InputErrorOf([&] { FormatOf(noise); }), HasSubstr("or give --frequency"));
  EXPECT_FALSE(FormatOf(noise, {.nominal_frequency_hz = 50}).nominal_volts);
  EXPECT_THAT(notes, HasSubstr("no live voltage"));
}

TEST_F(RecordingSourceTest, TheFrequencyIsFoundAfterALongDeadStart) {
  for (const auto& [idle_volts, rows] : {std::pair(0.0, 7500), {0.2, 9000}}) {
    const auto row = [idle = idle_volts](double t) {
      return std::vector{t < 12 ? idle : Wave(120, 60, 0, t)};
    };
    const StreamFormat format =
        ReadEpochs(WriteCsv(CsvOf("t,Va", EvenTimes(600, rows), row))).at(0).format;
    EXPECT_EQ(format.nominal_frequency_hz, 60);
    EXPECT_NEAR(format.nominal_volts.value(), 120, 1e-6);
  }
}

TEST_F(RecordingSourceTest, ZerosAndAHalfCycleAreNamedAsTheCause) {
  EXPECT_THAT(InputErrorOf([&] { FormatOf([](double) { return 0.0; }); }),
              HasSubstr("every voltage and current is zero or missing"));
  EXPECT_THAT(InputErrorOf([&] { ReadMains(EvenTimes(6400, 64)); }),
              HasSubstr("no run of samples lasts for one cycle"));
}

TEST_F(RecordingSourceTest, AFlagOutranksTheHeaderAndTheHeaderTheSignal) {
  const auto format = [this](const std::string& declared, const RecordingOptions& options) {
    return ReadEpochs(WriteMains(declared + "\n1\n1000,300", EvenTimes(1000, 300)), options)[0]
        .format;
  };
  EXPECT_EQ(format("0", {}).nominal_frequency_hz, 50);
  EXPECT_EQ(format("59.98", {}).nominal_frequency_hz, 60);
  EXPECT_THAT(notes, HasSubstr("given as 60 Hz, but the signal is nearer 50 Hz"));
  const StreamFormat given = format("60", {.nominal_frequency_hz = 50, .nominal_volts = 240});
  EXPECT_EQ(given.nominal_frequency_hz, 50);
  EXPECT_EQ(given.nominal_volts, 240);
  EXPECT_THAT(notes, Not(HasSubstr("nominal")));
  EXPECT_THAT(InputErrorOf([&] { format("50", {.nominal_volts = -1}); }),
              HasSubstr("nominal voltage: it is not a number above zero"));
}

TEST_F(RecordingSourceTest, TheUnitOfALoneChannelIsNotAPhase) {
  const auto row = [](double t) { return std::vector{Wave(230, 50, 0, t), Wave(10, 50, 0, t)}; };
  for (const char* header :
       {"t,voltage_v,current_a", "t,Voltage (V),Current (A)", "t,U (В),I (А)", "t,u_V,i_A"}) {
    const Epoch epoch = ReadEpochs(WriteCsv(CsvOf(header, EvenTimes(1000, 300), row))).at(0);
    EXPECT_THAT(epoch.samples[0], ElementsAre(row(0)[0], 0, 0, row(0)[1], 0, 0)) << header;
  }
  const Epoch uvw = ReadEpochs(WriteCsv(CsvOf("t,V_U,V_V,V_W", EvenTimes(1000, 300), Mains))).at(0);
  EXPECT_LT(LargestError(uvw), 1e-9);
}

TEST_F(RecordingSourceTest, AMissingValueStaysInItsChannelAndIsNotedOnce) {
  const auto row = [](double t) {
    std::vector<double> values = Mains(t);
    if (t == 0.01) values[1] = NAN;
    return values;
  };
  const Epoch epoch = ReadEpochs(WriteCsv(CsvOf("t,Va,Vb,Vc", EvenTimes(1000, 300), row))).at(0);
  const Sample& sample = epoch.samples[10];
  EXPECT_THAT(std::vector(sample.begin(), sample.end()), Near(Joined(row(0.01), {0, 0, 0})));
  EXPECT_THAT(notes, HasSubstr(":12: column 3"));
  EXPECT_EQ(notes.find("first cell"), notes.rfind("first cell"));
}

TEST_F(RecordingSourceTest, NominalVoltagePassesOverDipsAndSwells) {
  // Each level lasts until its time.
  const auto inferred = [this](const std::vector<std::pair<double, double>>& levels) {
    const auto row = [&](double t) {
      const auto level = std::ranges::find_if(levels, [t](const auto& l) { return t < l.second; });
      return std::vector{Wave(level->first, 50, 0, t)};
    };
    const auto times = EvenTimes(400.0, static_cast<int>(400 * levels.back().second));
    return ReadEpochs(WriteCsv(CsvOf("t,Va", times, row))).at(0).format.nominal_volts.value();
  };
  for (const double volts : {230, 6350}) {
    for (const double share : {0.1, 0.3, 0.6, 0.85}) {
      EXPECT_NEAR(inferred({{share * volts, 0.7}, {volts, 1}}), volts, 0.01) << share;
      EXPECT_NEAR(inferred({{volts, 0.2}, {share * volts, 1}}), volts, 0.01) << share;
    }
    EXPECT_NEAR(inferred({{volts, 0.2}, {1.3 * volts, 1}, {volts, 1.2}}), volts, 0.01);
    EXPECT_NEAR(inferred({{volts, 2}, {0.8 * volts, 32}, {volts, 34}}), volts, 0.01);
    EXPECT_NEAR(inferred({{1.2 * volts, 2}, {volts, 32}}), volts, 0.01);
    EXPECT_NEAR(inferred({{0.5 * volts, 0.2}, {volts, 1}, {0.7 * volts, 1.2}}), volts, 0.01);
    EXPECT_NEAR(inferred({{0.5 * volts, 1}, {volts, 32}, {0.5 * volts, 33}}), volts, 0.01);
  }
  EXPECT_NEAR(inferred({{115, 0.2}, {230, 1}, {115, 1.2}}), 230, 0.01);
  EXPECT_NEAR(inferred({{276, 0.3}, {230, 1}}), 230, 0.01);
  EXPECT_THAT(notes, Not(HasSubstr("declared")));
  EXPECT_NEAR(inferred({{243, 1}}), 243, 0.01);
  EXPECT_THAT(notes, HasSubstr("if the supply is declared as 230 V, give --nominal-voltage 230"));
}

TEST_F(RecordingSourceTest, ATimeOfDayWithoutADateStartsOnATick) {
  std::string text = "time,Va\n";
  for (int ms = 0; ms < 100; ++ms) {
    text += fmt::format("13:47:11.{:03},{}\n", ms, Wave(230, 50, 0, ms / 1e3));
  }
  EXPECT_EQ(ReadEpochs(WriteCsv(text)).at(0).first_time_unix_ns, 0);
}

class ClippingTest : public RecordingTest {
 protected:
  // The first and the last time that is marked as clipped. The limits are the data's extremes.
  std::vector<double> ClippedSeconds(double rate_hz, const std::function<double(double)>& stored) {
    std::vector<double> values;
    std::string data;
    for (const double t : EvenTimes(rate_hz, static_cast<int>(0.4 * rate_hz))) {
      values.push_back(stored(t));
      data += fmt::format("{},,{}\n", values.size(), values.back());
    }
    const auto [lowest, highest] = std::ranges::minmax(values);
    const std::string config = fmt::format(
        "Station,Relay,1999\n1,1A,0D\n1,Ia,,,A,1,0,0,{},{},1,1,P\n50\n1\n{},{}\n"
        "01/02/2024,10:00:00\n01/02/2024,10:00:00\nASCII\n",
        lowest, highest, rate_hz, values.size());
    const auto source = OpenRecordingSource(WriteComtrade(config, data), {}, nullptr);
    std::vector<double> span;
    for (SampleBlock block; source->Read(block);) {
      if ((block.quality & kQualityClipped) == 0) continue;
      span = {span.empty() ? block.SecondsAt(0) : span[0], block.SecondsAt(block.samples.size())};
    }
    return span;
  }
};

TEST_F(ClippingTest, AWaveThatRunsIntoALimitIsClippedThereOnly) {
  for (const double rate_hz : {1000, 12800}) {
    const auto counts = [](double t) {
      const double rms = t > 0.095 && t < 0.195 ? 2000 : 500;
      return std::clamp(std::round(Wave(rms, 50, 0, t)), -2048.0, 2047.0);
    };
    EXPECT_THAT(ClippedSeconds(rate_hz, counts), Near({0.1, 0.192}, 0.003));
    const auto amperes = [&](double t) { return counts(t) / 1000; };
    EXPECT_THAT(ClippedSeconds(rate_hz, amperes), Near({0.1, 0.192}, 0.003));
  }
}

TEST_F(ClippingTest, LimitsThatAreTheExtremesOfTheDataAreNoClipping) {
  for (const double rate_hz : {1000, 12800}) {
    for (const double rms : {0, 2, 30, 700, 23169}) {
      const auto sine = [=](double t) { return std::round(Wave(rms, 50, 0, t)); };
      const auto halves = [=](double t) { return std::max(0.0, sine(t)); };
      const auto square = [=](double t) { return std::copysign(rms, sine(t)); };
      const auto tenths = [=](double t) { return sine(t) / 10; };
      for (const auto& wave :
           std::vector<std::function<double(double)>>{sine, halves, square, tenths}) {
        EXPECT_THAT(ClippedSeconds(rate_hz, wave), ElementsAre()) << rms << " at " << rate_hz;
      }
    }
  }
}

}  // namespace
}  // namespace evenphase
