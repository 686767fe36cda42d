#include "edge-agent/spool/spool.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>
#include <sys/resource.h>
#include <unistd.h>

#include <cstdlib>
#include <cstring>
#include <filesystem>
#include <fstream>
#include <map>
#include <random>
#include <sstream>

#include "common/base/crc32.h"
#include "tests/support/files.h"

namespace evenphase {
namespace {

namespace fs = std::filesystem;
using testing::HasSubstr;
using Files = std::map<std::string, std::string>;  // The bytes of each name.
using Texts = std::vector<std::string>;

constexpr std::uint64_t kFirst = 1000;  // The first position.
constexpr std::uint64_t kFrameNs = 20'000'000;
constexpr std::size_t kTextBytes = 10;
constexpr std::size_t kRecordBytes = kRecordHeadBytes + kTextBytes;
// A segment is a sixteenth of the limit, and here holds three records.
constexpr std::uint64_t kSegmentBytes = kSpoolHeaderBytes + 3 * kRecordBytes;
constexpr std::uint64_t kLimitBytes = 16 * kSegmentBytes;

// It holds the magic of a record, to mislead a reader that searches for one.
std::string Text(std::size_t n) { return "EVPR" + std::to_string(100'000 + n); }

Texts Range(std::size_t from, std::size_t to) {
  Texts texts;
  for (std::size_t n = from; n < to; ++n) texts.push_back(Text(n));
  return texts;
}

void Add(Spool& spool, std::size_t from, std::size_t to) {
  for (const std::string& text : Range(from, to)) spool.Append(text, kFrameNs);
}

Texts ReadAll(Spool& spool, std::uint64_t after = 0) {
  Texts texts;
  for (const SpooledFrame& frame : spool.Read(after, SIZE_MAX, SIZE_MAX))
    texts.push_back(frame.payload);
  return texts;
}

// While it lives, no file of this process can grow beyond so many bytes.
class FileSizeLimit {
 public:
  explicit FileSizeLimit(rlim_t bytes) {
    getrlimit(RLIMIT_FSIZE, &before_);
    const rlimit limit = {bytes, before_.rlim_max};
    setrlimit(RLIMIT_FSIZE, &limit);
  }
  ~FileSizeLimit() { setrlimit(RLIMIT_FSIZE, &before_); }

 private:
  rlimit before_ = {};
};

class SpoolTest : public testing::Test {
 protected:
  // Opening a spool waits for the disk, and these tests do so hundreds of times.
  static void SetUpTestSuite() {
    if (access("/dev/shm", W_OK) == 0) setenv("TMPDIR", "/dev/shm", 1);
  }

  Files Snapshot() const {
    Files files;
    for (const auto& entry : fs::directory_iterator(folder_.path())) {
      std::ostringstream bytes;
      bytes << std::ifstream(entry.path()).rdbuf();
      files[entry.path().filename()] = bytes.str();
    }
    return files;
  }

  void Restore(const Files& files) const {
    for (const auto& entry : fs::directory_iterator(folder_.path())) fs::remove(entry.path());
    for (const auto& [name, bytes] : files) folder_.Write(name, bytes);
  }

  // The files after one run with so many frames.
  Files Fill(std::size_t count) {
    Spool spool(options_);
    Add(spool, 0, count);
    return Snapshot();
  }

  static std::string Segment(std::size_t first_frame) {
    return std::string(16, '0') + std::to_string(kFirst + first_frame) + ".segment";
  }

  ScratchFolder folder_;
  SpoolOptions options_ = {.stream = "main",
                           .folder = folder_.path(),
                           .limit_bytes = kLimitBytes,
                           .now_unix_us = kFirst};
};

TEST_F(SpoolTest, ReadsAfterAPositionUpToEitherLimit) {
  Spool spool(options_);
  Add(spool, 0, 10);
  EXPECT_EQ(ReadAll(spool, kFirst + 3), Range(4, 10));
  EXPECT_EQ(spool.Read(kFirst, 5, SIZE_MAX).back().position, kFirst + 5);
  EXPECT_EQ(spool.Read(0, 5, 2 * kTextBytes).size(), 2);
  EXPECT_EQ(ReadAll(spool, spool.newest_position()), Texts());
  EXPECT_EQ(spool.Uncommitted().signal_ns, 10 * kFrameNs);
}

TEST_F(SpoolTest, TrimsWholeSegmentsAndNeverGivesWhatIsCommitted) {
  {
    Spool spool(options_);
    Add(spool, 0, 9);
    spool.Commit(kFirst + 3);
    spool.Commit(kFirst);
    EXPECT_EQ(spool.bytes(), 2 * kSegmentBytes);
    EXPECT_FALSE(Snapshot().contains(Segment(0)));
  }
  Spool spool(options_);
  EXPECT_EQ(ReadAll(spool), Range(4, 9));
  EXPECT_EQ(spool.Uncommitted().frames, 5);
  spool.Commit(UINT64_MAX);
  EXPECT_TRUE(Snapshot().contains(Segment(6)));
  Add(spool, 9, 10);
  EXPECT_EQ(ReadAll(spool), Range(9, 10)) << "a commit covers no frame that is yet to come";
  EXPECT_EQ(spool.tally().dropped_frames, 0);
}

TEST_F(SpoolTest, AFullSpoolDropsItsOldestSegmentAndCountsWhatWasNotCommitted) {
  Spool spool(options_);
  Add(spool, 0, 21);
  EXPECT_FALSE(spool.IsHalfFull());
  Add(spool, 21, 24);
  EXPECT_TRUE(spool.IsHalfFull());
  Add(spool, 24, 46);
  spool.Commit(kFirst);
  EXPECT_FALSE(spool.HasRoomFor(kTextBytes));
  Add(spool, 46, 47);
  EXPECT_EQ(ReadAll(spool), Range(3, 47));
  EXPECT_EQ(spool.tally().dropped_frames, 2);
}

TEST_F(SpoolTest, AFrameLargerThanTheLimitIsKeptAlone) {
  Spool spool(options_);
  const std::string large(2 * kLimitBytes, 'x');
  EXPECT_TRUE(spool.HasRoomFor(large.size()));
  Add(spool, 0, 1);
  spool.Append(large, kFrameNs);
  EXPECT_EQ(ReadAll(spool), Texts{large});
}

TEST_F(SpoolTest, TheIdOfADiskSpoolLastsAndThatOfAMemorySpoolDoesNot) {
  const std::uint64_t id = Spool(options_).id();
  EXPECT_EQ(Spool(options_).id(), id);
  options_.folder.reset();
  const std::uint64_t other = Spool(options_).id();
  EXPECT_NE(Spool(options_).id(), other);
}

TEST_F(SpoolTest, PositionsNeverRepeatThoughPowerCutsTakeEveryFrameAndTheClockStandsStill) {
  std::uint64_t published = 0;
  for (int run = 0; run < 3; ++run) {
    Files synced;
    {
      Spool spool(options_);
      synced = Snapshot();
      EXPECT_GT(spool.next_position(), published);
      Add(spool, 0, 5);
      published = spool.newest_position();
    }
    Restore(synced);
  }
  options_.now_unix_us = 100 * kSpoolRestartLeap;
  {
    Spool spool(options_);
    EXPECT_EQ(spool.next_position(), options_.now_unix_us);
    spool.SkipPast(200 * kSpoolRestartLeap);
    EXPECT_GT(spool.next_position(), 200 * kSpoolRestartLeap);
  }
  EXPECT_GT(Spool(options_).next_position(), 200 * kSpoolRestartLeap);
}

TEST_F(SpoolTest, ATailCutAtAnyByteLosesOnlyWhatIsCut) {
  const Files whole = Fill(6);
  for (std::size_t size = 0; size <= kSegmentBytes; ++size) {
    SCOPED_TRACE(size);
    Files files = whole;
    files[Segment(3)].resize(size);
    Restore(files);
    const std::size_t kept = (std::max(size, kSpoolHeaderBytes) - kSpoolHeaderBytes) / kRecordBytes;
    const std::size_t kept_bytes = kept == 0 ? 0 : kSpoolHeaderBytes + kept * kRecordBytes;
    Spool spool(options_);
    EXPECT_EQ(spool.tally().damaged_records, size == kept_bytes ? 0 : 1);
    EXPECT_EQ(Snapshot()[Segment(3)].size(), kept_bytes);
    EXPECT_EQ(spool.inherited_payload(), Text(2 + kept));
    Add(spool, 3 + kept, 7);
    EXPECT_EQ(ReadAll(spool), Range(0, 7));
  }
}

TEST_F(SpoolTest, AFlippedBitInAnyByteLosesOnlyItsRecord) {
  const Files whole = Fill(9);
  const std::uint64_t id = Spool(options_).id();
  for (std::size_t at = 0; at < kSegmentBytes; ++at) {
    SCOPED_TRACE(at);
    Files files = whole;
    char& byte = files[Segment(3)][at];
    byte = static_cast<char>(static_cast<unsigned char>(byte) ^ (1U << at % 8));
    Restore(files);
    Texts expected = Range(0, 9);
    if (at >= kSpoolHeaderBytes)
      std::erase(expected, Text(3 + (at - kSpoolHeaderBytes) / kRecordBytes));
    Spool spool(options_);
    EXPECT_EQ(spool.id(), id);
    EXPECT_EQ(ReadAll(spool), expected);
    EXPECT_EQ(ReadAll(spool), expected);
    EXPECT_EQ(spool.tally().damaged_records, 9 - expected.size());
  }
}

TEST_F(SpoolTest, FindsTheRecordsBehindLongDamageAndBeforeATailOfZeros) {
  options_.limit_bytes = kDiskSpoolBytes;
  Files files = Fill(2000);
  std::string& bytes = files[Segment(0)];
  bytes.replace(kSpoolHeaderBytes + 10 * kRecordBytes, 500 * kRecordBytes, 500 * kRecordBytes, 0);
  bytes.append(100'000, 0);
  files["spool.state"] = "torn";
  Restore(files);
  Spool spool(options_);
  Texts expected = Range(0, 2000);
  expected.erase(expected.begin() + 10, expected.begin() + 510);
  EXPECT_EQ(ReadAll(spool), expected);
  EXPECT_EQ(spool.tally().damaged_records, 501);
}

TEST_F(SpoolTest, OldBlocksOfAnotherSpoolAreNotTakenForFrames) {
  const std::string other = Fill(3)[Segment(0)];
  Restore({});
  Files files = Fill(1);
  files[Segment(0)] += other.substr(kSpoolHeaderBytes + kRecordBytes);
  Restore(files);
  Spool spool(options_);
  EXPECT_EQ(ReadAll(spool), Range(0, 1));
}

TEST_F(SpoolTest, RefusesWhatIsNotItsOwnAndLeavesItUntouched) {
  const std::string foreign = Fill(1)[Segment(0)];
  Restore({});
  Files files = Fill(6);
  files[Segment(0)].pop_back();  // A spool that it takes, it would repair.
  const auto refusal = [&](const Files& given) {
    Restore(given);
    std::string error = InputErrorOf([&] { const Spool spool(options_); });
    EXPECT_EQ(Snapshot(), given);
    return error;
  };
  Files newer = files;
  newer[Segment(3)][8] = 2;
  const std::uint32_t crc = Crc32(newer[Segment(3)].substr(0, 12));
  std::memcpy(&newer[Segment(3)][12], &crc, sizeof(crc));
  EXPECT_THAT(refusal(newer), HasSubstr("has format 2, and this release reads only format 1"));
  Files mixed = files;
  mixed[Segment(50)] = foreign;
  EXPECT_THAT(refusal(mixed), HasSubstr("two spools"));
  options_.stream = "other";
  EXPECT_THAT(refusal(files), HasSubstr("the spool of stream \"main\", not of \"other\""));
}

TEST_F(SpoolTest, RefusesASecondAgentAndAFolderThatIsAFile) {
  const Spool first(options_);
  EXPECT_THAT(InputErrorOf([&] { const Spool second(options_); }), HasSubstr("another agent"));
  options_.folder = folder_.Write("notes.txt", "text");
  EXPECT_THROW(const Spool spool(options_), UnwritableSpool);
}

TEST_F(SpoolTest, FramesWaitInMemoryWhileTheDiskFailsAndThenGoToIt) {
  {
    Spool spool(options_);
    Add(spool, 0, 1);
    {
      const FileSizeLimit limit(kSpoolHeaderBytes + kRecordBytes + 7);
      Add(spool, 1, 10);
      spool.Tend();
    }
    EXPECT_FALSE(spool.IsOnDisk());
    EXPECT_EQ(spool.tally().last_errno, EFBIG);
    EXPECT_EQ(spool.UncommittedFramesInMemory(), 9);
    EXPECT_EQ(ReadAll(spool), Range(0, 10));
    spool.Tend();
    EXPECT_TRUE(spool.IsOnDisk());
    Add(spool, 10, 12);
  }
  Spool spool(options_);
  EXPECT_EQ(ReadAll(spool), Range(0, 12));
  EXPECT_EQ(spool.tally().damaged_records, 0);
}

TEST_F(SpoolTest, AFolderThatIsDeletedIsMadeAgain) {
  options_.folder = folder_.Path("inner");
  {
    Spool spool(options_);
    Add(spool, 0, 4);
    fs::remove_all(*options_.folder);
    spool.Tend();
    Add(spool, 4, 6);
    spool.Tend();
    EXPECT_EQ(ReadAll(spool), Range(4, 6));
    EXPECT_EQ(spool.tally().damaged_records, 4);
    EXPECT_THAT(InputErrorOf([&] { const Spool second(options_); }), HasSubstr("another agent"));
  }
  Spool spool(options_);
  EXPECT_EQ(ReadAll(spool), Range(4, 6));
}

// The list does not know segments. It holds the spool to giving up only what it counts, and to
// doing so only when it said that it had no room, from the old end unless the disk fails.
TEST_F(SpoolTest, AgreesWithAPlainListUnderRandomUse) {
  for (unsigned seed = 0; seed < 6; ++seed) {
    SCOPED_TRACE(seed);
    std::mt19937 random(seed);
    const bool on_disk = seed % 3 != 0;
    const bool fails = seed % 3 == 2;
    Restore({});
    SpoolOptions options = options_;
    options.limit_bytes = 10'000;
    options.fallback_bytes = 5000;
    if (!on_disk) options.folder.reset();
    std::optional<Spool> spool(options);
    std::map<std::uint64_t, std::string> list;
    std::uint64_t all_dropped = 0;
    for (std::size_t step = 0; step < 800; ++step) {
      const std::uint64_t some =
          list.empty() ? 0 : std::next(list.begin(), random() % list.size())->first;
      const auto choice = random() % 100;
      if (choice < 70) {
        const std::string text = Text(step) + std::string(random() % 200, 'x');
        const bool had_room = spool->HasRoomFor(text.size());
        std::uint64_t dropped = spool->tally().dropped_frames;
        ASSERT_GT(spool->next_position(), spool->newest_position());
        list[spool->next_position()] = text;
        {
          std::optional<FileSizeLimit> limit;
          if (fails && step % 200 > 100) limit.emplace(random() % 300);
          spool->Append(text, text.size());
        }
        dropped = spool->tally().dropped_frames - dropped;
        ASSERT_TRUE(!had_room || dropped == 0);
        all_dropped += dropped;
        if (fails && dropped > 0) {
          std::map<std::uint64_t, std::string> left;
          for (const SpooledFrame& frame : spool->Read(0, SIZE_MAX, SIZE_MAX))
            left[frame.position] = list.at(frame.position);
          ASSERT_EQ(left.size() + dropped, list.size());
          list = left;
        } else {
          list.erase(list.begin(), std::next(list.begin(), dropped));
        }
      } else if (choice < 71) {
        spool->Commit(some);
        list.erase(list.begin(), list.upper_bound(some));
      } else if (choice < 73 && on_disk) {
        spool->Tend();
        spool.emplace(options);
      } else {
        const std::size_t count = 1 + random() % 8;
        auto expected = list.upper_bound(some);
        const auto frames = spool->Read(some, count, SIZE_MAX);
        ASSERT_EQ(frames.size(), std::min<std::size_t>(count, std::distance(expected, list.end())));
        for (const SpooledFrame& frame : frames) {
          ASSERT_EQ(frame.position, expected->first);
          ASSERT_EQ(frame.payload, (expected++)->second);
        }
      }
      std::uint64_t signal_ns = 0;
      for (const auto& [position, text] : list) signal_ns += text.size();
      ASSERT_EQ(spool->Uncommitted().frames, list.size());
      ASSERT_EQ(spool->Uncommitted().signal_ns, signal_ns);
      ASSERT_LE(spool->bytes(), options.limit_bytes);
      ASSERT_EQ(spool->tally().damaged_records, 0);
    }
    EXPECT_GT(all_dropped, 0) << "the spool was never full";
    if (!on_disk) continue;
    spool->Tend();
    std::uint64_t file_bytes = 0;
    for (const auto& [name, bytes] : Snapshot()) file_bytes += bytes.size();
    EXPECT_EQ(file_bytes, spool->bytes() + kSpoolHeaderBytes);
  }
}

}  // namespace
}  // namespace evenphase
