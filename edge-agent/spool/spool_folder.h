#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "common/base/error.h"
#include "edge-agent/spool/descriptor.h"
#include "edge-agent/spool/file_syncer.h"
#include "edge-agent/spool/spool_format.h"

namespace evenphase {

// The folder is no place for this user to write, as opposed to a disk that is full or fails.
class UnwritableSpool : public InputError {
 public:
  UnwritableSpool(const std::string& folder, int error);
};

// A run of one or more records, in a file or in memory.
struct SpoolSegment {
  std::uint64_t name = 0;  // The position of its first record.
  SpoolMark before;
  SpoolMark last;
  std::uint64_t bytes = 0;
  std::string memory;  // What its file would hold. Empty when it has a file.
};

// What earlier runs have left.
struct SpoolRemains {
  std::uint64_t id = 0;  // 0 if there is no spool.
  std::uint64_t highest_position = 0;
  SpoolMark committed;
  std::vector<SpoolSegment> segments;
  std::string newest_payload;
  std::uint64_t damaged_records = 0;
};

// The files of a disk spool, under a lock. The calls that give an int give an errno, or 0.
class SpoolFolder {
 public:
  SpoolFolder(std::string path, std::string stream);

  // Makes and locks the folder, and cuts off damaged tails. Throws InputError, with nothing
  // changed, if another agent has the folder, or it is of another stream or a newer format.
  SpoolRemains Recover();

  std::string PathOf(std::uint64_t segment) const;
  int WriteState(const SpoolHeader& header);
  // Waits until the state is on the disk.
  int SyncState();
  // The new segment is the one that Append adds to. Neither leaves a part of its bytes behind.
  int Create(std::uint64_t spool_id, std::uint64_t segment, std::string_view bytes);
  int Append(std::string_view bytes);
  void Remove(std::uint64_t segment);
  // Whether something has failed behind the writes that succeeded.
  int Check();

 private:
  struct Listed {
    std::optional<std::uint64_t> segment;  // Absent for the state file.
    std::optional<SpoolHeader> header;     // Absent if it is damaged.
  };

  int Lock();
  int Reclaim(std::uint64_t spool_id);
  std::vector<Listed> List() const;
  void RecoverSegment(const Listed& file, SpoolRemains& remains);

  std::string path_;
  std::string state_path_;
  std::string stream_;
  Descriptor lock_;
  Descriptor active_;
  std::string active_path_;
  std::uint64_t active_bytes_ = 0;
  FileSyncer syncer_;
};

}  // namespace evenphase
