#include "common/export/comtrade_export.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <cmath>
#include <filesystem>
#include <limits>

#include "common/recording/recording_source.h"
#include "tests/support/files.h"
#include "tests/support/signals.h"

namespace evenphase {
namespace {

using ::testing::ElementsAre;
using ::testing::EndsWith;
using ::testing::HasSubstr;
using ::testing::IsEmpty;
using ::testing::StartsWith;

constexpr std::int64_t kMillisecond = 1'000'000;
constexpr std::int64_t kMarchFirst2026 = 1'772'323'200'000 * kMillisecond;

Event Dip(double rate_hz = 6400) {
  Signal signal = {
      .wave = [](double radians) { return Sinusoids(Balanced(230), Balanced(10, 30), radians); }};
  signal.format.sample_rate_hz = rate_hz;
  Event event = {.start_unix_ns = kMarchFirst2026 + 50 * kMillisecond,
                 .duration_seconds = 0.1,
                 .format = signal.format};
  event.waveform.push_back({kMarchFirst2026, Synthesize(signal).samples});
  return event;
}

void ExpectToReadBack(const std::string& path, StreamFormat format, const WaveformPiece& piece) {
  const auto source = OpenRecordingSource(path, {.nominal_volts = 230}, [](const std::string&) {});
  std::size_t n = 0;
  for (SampleBlock block; source->Read(block);) {
    ASSERT_DOUBLE_EQ(block.format.sample_rate_hz, format.sample_rate_hz);
    block.format.sample_rate_hz = format.sample_rate_hz;
    ASSERT_EQ(block.format, format);
    if (n == 0) {
      EXPECT_EQ(block.first_time_unix_ns, piece.start_unix_ns);
    }
    for (const Sample& sample : block.samples) {
      for (std::size_t c = 0; c < kChannels; ++c) {
        const double expected = format.present[c] ? piece.samples.at(n)[c] : 0;
        ASSERT_THAT(sample[c], ::testing::NanSensitiveDoubleNear(expected, 1e-6)) << n;
      }
      ++n;
    }
  }
  EXPECT_EQ(n, piece.samples.size());
}

TEST(ComtradeExportTest, ReadsBackWithItsTimeWiringAndMissingSamples) {
  std::vector<Event> events = {Dip(), Dip(7680.25), Dip(250'000), Dip(), Dip()};
  events[0].waveform[0].samples[700][1] = std::numeric_limits<double>::quiet_NaN();
  events[3].format.voltages_from_lines = events[3].format.third_current_derived = true;
  events[4].format.present = {true, false, false, true, false, false};
  for (const Event& event : events) {
    const ScratchFolder folder;
    const auto paths = WriteEventComtrade(event, "feeder-7", folder.Path("new/folder"));
    ASSERT_THAT(paths, ElementsAre(EndsWith("/feeder-7_20260301T000000.050Z_dip.cfg"),
                                   EndsWith("/feeder-7_20260301T000000.050Z_dip.dat")));
    ExpectToReadBack(paths[0], event.format, event.waveform[0]);
  }
}

TEST(ComtradeExportTest, TheEndOfALongEventIsARecordOfItsOwn) {
  Event event = Dip();
  event.duration_seconds = 3 * 86'400;
  event.waveform.push_back(
      {kMarchFirst2026 + kMillisecond * 3 * 86'400'000, event.waveform[0].samples});
  const ScratchFolder folder;
  const std::vector<std::string> paths = WriteEventComtrade(event, "x", folder.path());
  ASSERT_EQ(paths.size(), 4);
  EXPECT_THAT(paths[2], EndsWith("_dip_end.cfg"));
  ExpectToReadBack(paths[2], event.format, event.waveform[1]);
  EXPECT_THAT(ToComtrade(event, "x")[2].bytes,
              HasSubstr("\r\n04/03/2026,00:00:00.000000\r\n04/03/2026,00:00:00.050000\r\n"));
}

TEST(ComtradeExportTest, KeepsAnotherFileOfTheSameName) {
  const ScratchFolder folder;
  const Event first = Dip();
  Event second = Dip();
  second.waveform[0].samples[5][0] += 1;
  const std::vector<std::string> paths = WriteEventComtrade(first, "x", folder.path());
  EXPECT_THAT(WriteEventComtrade(second, "x", folder.path()),
              ElementsAre(EndsWith("_dip-2.cfg"), EndsWith("_dip-2.dat")));
  ExpectToReadBack(paths[0], first.format, first.waveform[0]);
  EXPECT_EQ(WriteEventComtrade(first, "x", folder.path()), paths);
}

TEST(ComtradeExportTest, AnyStationMakesASafeNameAndOneField) {
  const ComtradeFile cfg = ToComtrade(Dip(), "../Süd, bay/2\n")[0];
  EXPECT_THAT(cfg.name, StartsWith("S_d_bay_2_2026"));
  EXPECT_THAT(cfg.bytes, StartsWith("../Süd_ bay/2_,evenphase,2013\r\n"));
  EXPECT_THAT(ToComtrade(Dip(), "")[0].name, StartsWith("2026"));
  const std::string letters(63, 'a');
  EXPECT_THAT(ToComtrade(Dip(), letters + "üü")[0].bytes, StartsWith(letters + ","));
}

TEST(ComtradeExportTest, SaysWhenTheFolderIsAFileAndWritesNothingWithoutAWaveform) {
  const ScratchFolder folder;
  EXPECT_THAT(InputErrorOf([&] { WriteEventComtrade(Dip(), "x", folder.Write("taken", "")); }),
              HasSubstr("taken: cannot be made a folder"));
  EXPECT_THAT(WriteEventComtrade(Event{}, "x", folder.path()), IsEmpty());
}

}  // namespace
}  // namespace evenphase
