// What is written, read and deleted.
#include <cmath>
#include <random>

#include "common/base/crc32.h"
#include "common/store/blob.h"
#include "common/store/codec.h"
#include "tests/common/store/fixtures.h"
#include "tests/support/files.h"

namespace evenphase {
namespace {

using enum IntervalKind;
using enum EventKind;
using testing::HasSubstr;
using Times = std::vector<std::int64_t>;

StoreBatch Series(const std::string& stream, IntervalKind kind, std::int64_t first_ns, int count,
                  std::int64_t step_ns) {
  StoreBatch batch;
  for (int n = 0; n < count; ++n) {
    batch.intervals.push_back({stream, PlainInterval(kind, first_ns + n * step_ns)});
  }
  return batch;
}

void Put(Store& store, const Interval& interval) { store.Write({.intervals = {{"a", interval}}}); }
void Put(Store& store, const Event& event) { store.Write({.events = {{"a", event}}}); }

// Of the first interval of March. It imports 1 Wh a second.
Interval Part(IntervalKind kind, int from_seconds, int seconds, double volts = 230) {
  Interval part = PlainInterval(kind, kMarch);
  part.lead_ns = from_seconds * kSecond;
  part.trail_ns = NominalLengthNs(kind) - (from_seconds + seconds) * kSecond;
  part.covered_seconds = seconds;
  part.complete = false;
  part[Quantity::kVa] = Statistic{volts, volts - 1, volts + 1};
  part[Quantity::kP] = Statistic{volts, volts, volts};
  part[Quantity::kImportEnergy] = Statistic{1.0 * seconds, 1.0 * seconds, 1.0 * seconds};
  part.spectra[0].harmonics = {{volts, volts, volts}};
  return part;
}

template <typename Row>
Times StartsOf(const Page<Row>& page, std::int64_t unit_ns = kSecond) {
  Times starts;
  starts.reserve(page.rows.size());
  for (const Row& row : page.rows) starts.push_back((row.start_unix_ns - kMarch) / unit_ns);
  return starts;
}

TEST_P(StoreTest, GivesBackEveryField) {
  Open()->Write(Format1Rows());
  const auto store = Open(StoreAccess::kRead);
  ExpectFormat1Rows(*store);
  EXPECT_TRUE(store->ReadIntervals({"north"}, {}).rows.at(0).spectra[0].harmonics.empty());
  EXPECT_TRUE(store->ReadEvents({"north"}, {}).rows.at(0).waveform.empty());
  EXPECT_TRUE(store->ReadIntervals({"south"}, {}).rows.empty());
  EXPECT_NE(StoreErrorOf([&] { store->Write(Format1Rows()); }), "no error");
}

TEST_P(StoreTest, ListsStreamsByNameWithTheirSpan) {
  const auto store = Open();
  EXPECT_TRUE(store->Streams().empty());
  const std::string odd = "Zürich'; $1 --";
  store->Write(Series("a", kTenSeconds, kMarch, 3, 10 * kSecond));
  Put(*store, PlainEvent(kDip, kMarch - kSecond, 100));
  Put(*store, PlainEvent(kSwell, kMarch, 1));
  store->Write(Series(odd, kTenMinutes, kMarch, 2, 600 * kSecond));
  const std::vector<StoredStream> streams = store->Streams();
  ASSERT_EQ(streams.size(), 2U);
  EXPECT_EQ(streams[0].name, odd);
  EXPECT_EQ(streams[0].last_unix_ns, kMarch + 1200 * kSecond);
  EXPECT_EQ(streams[1].first_unix_ns, kMarch - kSecond);
  EXPECT_EQ(streams[1].last_unix_ns, kMarch + 99 * kSecond);
}

TEST_P(StoreTest, KeepsTheRowThatCoversMore) {
  const auto store = Open();
  store->Write(Format1Rows());
  store->Write(Format1Rows());
  ExpectFormat1Rows(*store);

  Interval interval = PlainInterval(kTenMinutes, kMarch);
  for (const auto& [seconds, name, kept] : {std::tuple(200, "first", "first"),
                                            {100, "less", "first"},
                                            {400, "more", "more"},
                                            {400, "same", "same"}}) {
    interval.covered_seconds = seconds;
    interval.remarks = name;
    Put(*store, interval);
    EXPECT_EQ(store->ReadIntervals({"a"}, {}).rows.at(0).remarks, kept);
  }
  for (const auto& [seconds, kept] : {std::pair(2, 2), {1, 2}, {3, 3}}) {
    Put(*store, PlainEvent(kDip, kMarch, seconds));
    const Page<Event> page = store->ReadEvents({.stream = "a", .with_waveforms = true}, {});
    ASSERT_EQ(page.rows.size(), 1U);
    EXPECT_EQ(page.rows[0].duration_seconds, kept);
    EXPECT_EQ(page.rows[0].waveform.at(0).samples.at(0)[0], kept);
  }
}

TEST_P(StoreTest, JoinsThePartsOfAnIntervalHoweverOftenTheyAreWritten) {
  const auto store = Open();
  Interval late = Part(kTenMinutes, 450, 150, 100);
  late.disturbed = true;
  late.remarks = "clipped";
  for (int round = 0; round < 2; ++round) {
    Put(*store, late);
    Put(*store, Part(kTenMinutes, 0, 450, 200));
    Put(*store, PlainInterval(kTenMinutes, kMarch + 600 * kSecond));
  }
  const IntervalQuery query = {.stream = "a", .with_spectra = true};
  const Page<Interval> page = store->ReadIntervals(query, {.size = 1});
  EXPECT_EQ(StartsOf(store->ReadIntervals(query, {1, page.next_token})), Times{600});
  ASSERT_EQ(page.rows.size(), 1U);
  const Interval& joined = page.rows[0];
  const double volts = std::sqrt(0.75 * 200 * 200 + 0.25 * 100 * 100);
  EXPECT_EQ(joined[Quantity::kVa], (Statistic{volts, 99, 201}));
  EXPECT_EQ(joined.spectra[0].harmonics.at(0), (Statistic{volts, 100, 200}));
  EXPECT_EQ(joined[Quantity::kP]->value, 175);
  EXPECT_EQ(joined[Quantity::kImportEnergy]->value, 600);
  EXPECT_EQ(std::tuple(joined.covered_seconds, joined.complete, joined.disturbed, joined.remarks),
            std::tuple(600, false, true, "clipped"));

  EXPECT_EQ(store->Erase("a", kMarch, kMarch + 450 * kSecond), 1);
  EXPECT_TRUE(store->ReadIntervals(query, {}).rows.at(0) == late);
  Put(*store, PlainInterval(kTenMinutes, kMarch));
  EXPECT_TRUE(store->ReadIntervals(query, {}).rows.at(0) == PlainInterval(kTenMinutes, kMarch));
}

TEST_P(SqliteStoreTest, DoesNotJoinPartsThatMayOverlapOrAreJudgedDifferently) {
  const auto store = Open();
  std::vector firsts(3, Part(kTenMinutes, 0, 400));
  firsts[0].trail_ns = 149 * kSecond;
  firsts[1].line_to_line = true;
  firsts[2].nominal_volts = 240;
  for (const Interval& first : firsts) {
    store->Erase("a", INT64_MIN, INT64_MAX);
    Put(*store, first);
    Put(*store, Part(kTenMinutes, 450, 150));
    EXPECT_TRUE(store->ReadIntervals({"a", kTenMinutes, {}, true}, {}).rows == std::vector{first});
  }
}

TEST_P(StoreTest, TwoHoursThatMeetOnATickAreCompleteAndHaveTheirPlt) {
  const auto store = Open();
  StoreBatch batch = Series("a", kTenMinutes, kMarch, 12, 600 * kSecond);
  for (auto& [stream, value] : batch.intervals) {
    const double pst = value.start_unix_ns == kMarch ? 2 : 1;
    value[Quantity::kVaPst] = Statistic{pst, pst, pst};
  }
  store->Write(batch);
  const auto read = [&] { return store->ReadIntervals({"a", kTwoHours}, {}).rows.at(0); };
  Put(*store, Part(kTwoHours, 0, 3600));
  EXPECT_FALSE(read().complete);
  Put(*store, Part(kTwoHours, 3600, 3600));
  EXPECT_TRUE(read().complete);
  EXPECT_DOUBLE_EQ(read()[Quantity::kVaPlt].value().value, std::cbrt((8 + 11) / 12.0));
  EXPECT_FALSE(read()[Quantity::kVbPlt]);
  batch.intervals[5].interval.complete = false;
  store->Write(batch);
  EXPECT_FALSE(read().complete);
}

TEST_P(StoreTest, WritesNothingOfABatchWithABadRow) {
  const auto store = Open();
  StoreBatch batch = Series("a", kTenSeconds, kMarch, 3, 10 * kSecond);
  batch.intervals[2].interval[Quantity::kVa] = Statistic{NAN, 0, 0};
  EXPECT_EQ(InputErrorOf([&] { store->Write(batch); }),
            "the 10s row of stream \"a\" at 2026-03-01T00:00:20.000Z cannot be stored: it holds a "
            "number that is not finite");
  batch.intervals[2] = {"", PlainInterval(kTenSeconds, kMarch)};
  EXPECT_THAT(InputErrorOf([&] { store->Write(batch); }), HasSubstr("name of a stream"));
  EXPECT_TRUE(store->Streams().empty());
  store->Write(Format1Rows());
  ExpectFormat1Rows(*store);
}

TEST_P(StoreTest, PagesNeitherRepeatNorSkipWhileRowsComeAndGo) {
  const auto store = Open();
  store->Write(Series("a", kTenSeconds, kMarch, 8, 10 * kSecond));
  store->Write(Series("b", kTenSeconds, kMarch + kSecond, 8, 10 * kSecond));
  const IntervalQuery query{"a", kTenSeconds, {kMarch + 10 * kSecond, kMarch + 70 * kSecond}};
  const Page<Interval> first = store->ReadIntervals(query, {.size = 3});
  EXPECT_EQ(StartsOf(first), (Times{10, 20, 30}));
  store->Erase("a", kMarch, kMarch + 40 * kSecond);
  Put(*store, PlainInterval(kTenSeconds, kMarch + 15 * kSecond));
  const Page<Interval> last = store->ReadIntervals(query, {3, first.next_token});
  EXPECT_EQ(StartsOf(last), (Times{40, 50, 60}));
  EXPECT_EQ(last.next_token, "");
}

TEST_P(StoreTest, PagesThroughEventsThatStartTogether) {
  const auto store = Open();
  for (const EventKind kind : {kSwell, kDip, kInterruption}) {
    for (const int second : {1, 0, 2}) Put(*store, PlainEvent(kind, kMarch + second * kSecond));
  }
  const auto list = [&](const EventQuery& query) {
    std::string text;
    PageRequest request{.size = 2};
    do {
      const Page<Event> page = store->ReadEvents(query, request);
      for (const Event& event : page.rows) {
        text += NameOf(event.kind)[0] + std::to_string((event.start_unix_ns - kMarch) / kSecond);
      }
      request.token = page.next_token;
    } while (!request.token.empty());
    return text;
  };
  EXPECT_EQ(list({"a"}), "d0i0s0d1i1s1d2i2s2");
  EXPECT_EQ(list({"a", {kSwell, kDip}, {kMarch + kSecond}}), "d1s1d2s2");
  EXPECT_EQ(list({"a", {kInterruption}, {kMarch, kMarch + 2 * kSecond}}), "i0i1");
}

TEST_P(SqliteStoreTest, CutsAPageOfLargeWaveformsShort) {
  const auto store = Open();
  Event large = PlainEvent(kDip, kMarch);
  large.waveform[0].samples.resize(1'400'000);  // 33.6 MB
  Put(*store, large);
  Put(*store, PlainEvent(kDip, kMarch + kSecond));
  const EventQuery query{.stream = "a", .with_waveforms = true};
  const Page<Event> first = store->ReadEvents(query, {});
  EXPECT_EQ(StartsOf(first), Times{0});
  EXPECT_EQ(StartsOf(store->ReadEvents(query, {.token = first.next_token})), Times{1});
}

TEST_P(StoreTest, RefusesBadQueries) {
  const auto store = Open();
  const auto error = [&](const IntervalQuery& query, const PageRequest& page) {
    return InputErrorOf([&] { store->ReadIntervals(query, page); });
  };
  EXPECT_THAT(error({"a"}, {.size = 0}), HasSubstr("page size"));
  EXPECT_THAT(error({"a", kTenMinutes, {2, 1}}, {}), HasSubstr("ends before it starts"));
  EXPECT_THAT(error({std::string("a\0b", 3)}, {}), HasSubstr("name of a stream"));
  for (const char* token : {"x", "2.0.10min", "1.0x.10min", "1..10min", "1.0.3s", "1.0.dip"}) {
    EXPECT_THAT(error({"a"}, {.token = token}), HasSubstr("page token")) << token;
  }
  EXPECT_THAT(InputErrorOf([&] { store->Prune({.event_days = -1}, 0); }), HasSubstr("0 or more"));
}

TEST_P(StoreTest, PrunesEachKindByItsOwnAge) {
  const auto store = Open();
  for (const IntervalKind kind : {kThreeSeconds, kTenSeconds, kTenMinutes, kTwoHours}) {
    store->Write(Series("a", kind, kMarch, 6, kDay));
  }
  for (int day = 0; day < 6; ++day) Put(*store, PlainEvent(kDip, kMarch + day * kDay));
  store->Write(Series("old", kThreeSeconds, 0, 2, kDay));

  // Ages count from day 5, the newest row, and not from now.
  const Retention retention{1, 2, 3, std::nullopt, 4, 1.5};
  EXPECT_EQ(store->Prune(retention, kMarch + 1000 * kDay), 4 + 3 + 2 + 1 + 3);
  EXPECT_EQ(StartsOf(store->ReadIntervals({"a", kThreeSeconds}, {}), kDay), (Times{4, 5}));
  EXPECT_EQ(StartsOf(store->ReadIntervals({"a", kTenSeconds}, {}), kDay), (Times{3, 4, 5}));
  EXPECT_EQ(StartsOf(store->ReadIntervals({"a", kTenMinutes}, {}), kDay), (Times{2, 3, 4, 5}));
  EXPECT_EQ(store->ReadIntervals({"a", kTwoHours}, {}).rows.size(), 6U);
  EXPECT_EQ(store->ReadIntervals({"old", kThreeSeconds}, {}).rows.size(), 2U);
  const Page<Event> events = store->ReadEvents({.stream = "a", .with_waveforms = true}, {});
  ASSERT_EQ(StartsOf(events, kDay), (Times{1, 2, 3, 4, 5}));
  EXPECT_TRUE(events.rows[2].waveform.empty());
  EXPECT_FALSE(events.rows[3].waveform.empty());
  EXPECT_EQ(RowsIn("waveforms"), 2);
  EXPECT_EQ(store->Prune(retention, kMarch + 1000 * kDay), 0);
}

TEST_P(StoreTest, ARowFromTheFutureAgesNothing) {
  const auto store = Open();
  store->Write(Series("a", kThreeSeconds, kMarch, 2, 3650 * kDay));
  EXPECT_EQ(store->Prune({}, kMarch + 15 * kDay), 0);
  EXPECT_EQ(store->Prune({.three_second_days = 1e30}, kMarch + 16 * kDay), 0);
  EXPECT_EQ(store->Prune({}, kMarch + 16 * kDay), 1);
}

TEST_P(StoreTest, PrunesMoreThanOneStepAndGivesTheRoomBack) {
  StoreBatch batch = Series("a", kThreeSeconds, kMarch, 2001, 3 * kSecond);
  for (int n = 0; n < 45; ++n) batch.events.push_back({"a", PlainEvent(kDip, kMarch + n)});
  Open()->Write(batch);
  const std::uintmax_t before = IsPostgres() ? 0 : std::filesystem::file_size(location);
  EXPECT_EQ(Open()->Prune({.three_second_days = 0, .event_days = 0}, INT64_MAX), 2045);
  EXPECT_EQ(RowsIn("intervals"), 1);
  EXPECT_EQ(RowsIn("waveforms"), 0);
  if (!IsPostgres()) {
    EXPECT_LT(std::filesystem::file_size(location), before / 3);
  }
}

TEST_P(StoreTest, ErasesOnlyWhatTheStretchCouldHaveFilled) {
  const auto store = Open();
  StoreBatch batch = Series("a", kTenMinutes, kMarch, 4, 600 * kSecond);
  batch.intervals[0].interval = Part(kTenMinutes, 500, 100);
  store->Write(batch);
  store->Write(Series("b", kTenMinutes, kMarch, 4, 600 * kSecond));
  for (const int second : {499, 500, 1300})
    Put(*store, PlainEvent(kDip, kMarch + second * kSecond));
  EXPECT_EQ(store->Erase("a", kMarch + 500 * kSecond, kMarch + 1300 * kSecond), 3);
  EXPECT_EQ(StartsOf(store->ReadIntervals({"a"}, {})), (Times{1200, 1800}));
  EXPECT_EQ(StartsOf(store->ReadEvents({"a"}, {})), (Times{499, 1300}));
  EXPECT_EQ(store->ReadIntervals({"b"}, {}).rows.size(), 4U);
}

TEST_P(StoreTest, NamesADamagedRowAndReadsTheOthers) {
  const auto store = Open();
  store->Write(Series("a", kTenMinutes, kMarch, 3, 600 * kSecond));
  std::string bytes = EncodeSummary(PlainInterval(kTenMinutes, kMarch));
  ++bytes[bytes.size() - 6];
  Connect()->Run("UPDATE intervals SET summary = $1 WHERE start_ns = $2", {SqlBlob{bytes}, kMarch});
  Connect()->Run("UPDATE intervals SET start_ns = start_ns + 1 WHERE start_ns > $1",
                 {kMarch + 600 * kSecond});
  const auto read = [&](const TimeRange& range) {
    return StoreErrorOf([&] { store->ReadIntervals({"a", kTenMinutes, range}, {}); });
  };
  EXPECT_THAT(read({}), HasSubstr("00:00:00.000Z is damaged: its checksum is wrong"));
  EXPECT_THAT(read({kMarch + 1}), HasSubstr("00:20:00.000Z is damaged: its time was changed"));
  EXPECT_EQ(read({kMarch + 1, kMarch + 601 * kSecond}), "no error");
}

TEST(StoreBlobTest, HasTheStandardChecksumAndAFixedByteOrder) {
  EXPECT_EQ(Crc32("123456789"), 0xCBF43926U);
  BlobWriter blob(1);
  blob.Count(300);
  blob.Fields(std::int64_t{-2}, 1.0, -2.0F);
  EXPECT_EQ(std::move(blob).Finish().substr(0, 16),
            std::string("\x01\xAC\x02\x03\0\0\0\0\0\0\xF0\x3F\0\0\0\xC0", 16));
}

TEST(StoreBlobTest, RefusesBytesThatNoWriterMade) {
  const StoreBatch rows = Format1Rows();
  const auto check = [](const std::string& good, const auto& decode) {
    // With a checksum that fits, so that the decoder itself meets the damage.
    const auto sealed = [](std::string body) {
      const std::uint32_t crc = Crc32(body);
      for (unsigned b = 0; b < 4; ++b) body += static_cast<char>(crc >> (8 * b));
      return body;
    };
    const std::string body = good.substr(0, good.size() - 4);
    EXPECT_NO_THROW(decode(sealed(body)));
    EXPECT_THROW(decode(sealed(body + 'x')), BlobError);
    EXPECT_THROW(decode(sealed('\x02' + body.substr(1))), BlobError);
    for (std::size_t size = 0; size < body.size(); ++size) {
      EXPECT_THROW(decode(good.substr(0, size)), BlobError);
      EXPECT_THROW(decode(sealed(body.substr(0, size))), BlobError);
    }
  };
  Interval interval;
  Event event;
  check(EncodeSummary(rows.intervals[0].interval),
        [&](const std::string& blob) { DecodeSummary(blob, interval); });
  check(EncodeSpectra(rows.intervals[0].interval),
        [&](const std::string& blob) { DecodeSpectra(blob, interval); });
  check(EncodeSummary(rows.events[0].event),
        [&](const std::string& blob) { DecodeSummary(blob, event); });
  check(EncodeWaveform(rows.events[0].event.waveform), DecodeWaveform);
}

TEST(StoreBlobTest, RoundsThreeSecondSpectraWithinHalfAMillionthAtAnyScale) {
  std::mt19937 random(4);
  std::uniform_real_distribution<double> unit(0, 1);
  for (const double fundamental : {1e-6, 1.0, 255.9, 256.0, 4e5}) {
    Interval written = PlainInterval(kThreeSeconds, 0);
    std::vector<Statistic>& harmonics = written.spectra[3].harmonics;
    harmonics.push_back({fundamental, fundamental / 2, fundamental * 3});
    while (harmonics.size() < 50) {
      const double value = fundamental * std::pow(10, -1 - 7 * unit(random));
      harmonics.push_back({value, value * unit(random), value * (1 + unit(random))});
    }
    Interval read;
    const std::string blob = EncodeSpectra(written);
    DecodeSpectra(blob, read);
    EXPECT_LT(blob.size(), 50U * 3 * 2);
    ASSERT_EQ(read.spectra[3].harmonics.size(), 50U);
    for (std::size_t h = 0; h < 50; ++h) {
      for (const auto part : {&Statistic::value, &Statistic::lowest, &Statistic::highest}) {
        EXPECT_NEAR(read.spectra[3].harmonics[h].*part, harmonics[h].*part, 0.5e-6 * fundamental);
      }
    }
  }
}

TEST(StoreBlobTest, KeepsExactWhatRoundingCannotHold) {
  Interval written = PlainInterval(kThreeSeconds, 0);
  written.spectra[0].harmonics = {{1.1, 1.2, 1.3}};
  written.spectra[1].harmonics = {{0, 0, 0.1}};
  written.spectra[2].harmonics = {{1e-9, 0, 1e9}};
  written.spectra[3].harmonics = {{0, 0, 0}};
  Interval read;
  DecodeSpectra(EncodeSpectra(written), read);
  EXPECT_TRUE(read.spectra == written.spectra);
}

}  // namespace
}  // namespace evenphase
