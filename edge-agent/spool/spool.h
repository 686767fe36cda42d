#pragma once

#include <cstdint>
#include <deque>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "edge-agent/spool/segment_reader.h"
#include "edge-agent/spool/spool_folder.h"

namespace evenphase {

// With more, the agent would pass 30 MB of resident memory.
inline constexpr std::uint64_t kMemorySpoolBytes = 6'000'000;
inline constexpr std::uint64_t kDiskSpoolBytes = 1'000'000'000;
// More frames than a power cut can take from the disk after they were published.
inline constexpr std::uint64_t kSpoolRestartLeap = std::uint64_t{1} << 24U;

struct SpoolOptions {
  std::string stream;
  std::optional<std::string> folder;  // Without one, the spool is in memory.
  std::uint64_t limit_bytes = kMemorySpoolBytes;
  std::uint64_t fallback_bytes = kMemorySpoolBytes;  // In memory, while the disk fails.
  std::uint64_t now_unix_us = 0;
};

struct SpooledFrame {
  std::uint64_t position = 0;
  std::string payload;
};

struct SpoolBacklog {
  std::uint64_t frames = 0;
  std::uint64_t signal_ns = 0;
};

// Since the spool was opened.
struct SpoolTally {
  std::uint64_t dropped_frames = 0;  // For lack of room, before they were committed.
  std::uint64_t damaged_records = 0;
  std::uint64_t write_errors = 0;
  int last_errno = 0;
};

// Keeps frames in order until they are committed, or until newer ones need their room. It belongs
// to one thread.
class Spool {
 public:
  // Throws InputError as SpoolFolder::Recover does. A disk that is full or fails is no error.
  explicit Spool(SpoolOptions options);

  const SpoolOptions& options() const { return options_; }
  std::uint64_t id() const { return id_; }
  std::uint64_t next_position() const { return next_position_; }
  std::uint64_t newest_position() const { return newest_.position; }
  std::uint64_t committed_position() const { return committed_.position; }
  // Of the last frame that the earlier runs left, committed or not. Empty if they left none.
  const std::string& inherited_payload() const { return inherited_payload_; }

  // Gives the frame next_position(). It never fails, and never waits for room.
  void Append(std::string_view payload, std::uint64_t signal_ns);
  // These two throw std::system_error, with nothing lost, if a file cannot be opened for now.
  // Read gives the uncommitted frames after a position, until either limit is reached.
  std::vector<SpooledFrame> Read(std::uint64_t after, std::size_t most_frames,
                                 std::size_t most_bytes);
  void Commit(std::uint64_t position);
  // Someone has seen this position, so no new frame may have it.
  void SkipPast(std::uint64_t position);
  // Looks at the disk, and returns to one that has failed. Call it about once a second.
  void Tend();

  // Whether Append would drop nothing.
  bool HasRoomFor(std::size_t payload_bytes) const;
  bool IsHalfFull() const;
  bool IsCommitted() const { return committed_.position >= newest_.position; }
  bool IsOnDisk() const { return folder_ && !failing_; }
  std::uint64_t bytes() const { return bytes_; }
  SpoolBacklog Uncommitted() const;
  std::uint64_t UncommittedFramesInMemory() const;
  const SpoolTally& tally() const { return tally_; }

 private:
  // Just behind a record.
  struct Place {
    std::uint64_t segment = 0;
    std::uint64_t offset = 0;
    SpoolMark mark;
  };

  void Inherit(SpoolRemains remains);
  bool Succeeds(int error);
  bool SaveState();
  void MakeRoom(std::uint64_t bytes);
  bool Store(const std::string& record, const SpoolMark& mark, bool in_memory);
  void MoveToDisk();
  void Remove(const std::deque<SpoolSegment>::iterator& segment);
  void Trim();
  SpoolBacklog UncommittedOf(const SpoolSegment& segment) const;
  SegmentReader ReaderOf(const SpoolSegment& segment) const;
  Place Seek(const SpoolSegment& segment, const SegmentReader& reader,
             std::uint64_t position) const;
  void CountDamage(std::uint64_t after_number, std::uint64_t last_number);

  SpoolOptions options_;
  std::optional<SpoolFolder> folder_;
  std::uint64_t id_ = 0;
  std::uint64_t next_position_ = 0;
  SpoolMark newest_;
  SpoolMark committed_;
  std::string inherited_payload_;
  // Those in memory come after those on disk.
  std::deque<SpoolSegment> segments_;
  bool last_is_open_ = false;
  std::uint64_t bytes_ = 0;
  std::uint64_t memory_bytes_ = 0;
  bool failing_ = false;
  std::uint64_t freed_bytes_ = 0;  // Given up to a full disk since it last took a segment.
  // So that the next commit and the next batch need not search from the start of their segment.
  Place commit_place_;
  Place read_place_;
  std::uint64_t last_damaged_number_ = 0;
  SpoolTally tally_;
};

}  // namespace evenphase
