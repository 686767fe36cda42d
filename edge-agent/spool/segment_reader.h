#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "edge-agent/spool/descriptor.h"
#include "edge-agent/spool/spool_format.h"

namespace evenphase {

struct FoundRecord {
  RecordHead head;
  std::uint64_t payload_offset = 0;

  std::uint64_t end_offset() const { return payload_offset + head.payload_bytes; }
};

// Finds the records of one segment, among whatever damage. It holds one record at most.
class SegmentReader {
 public:
  // A file that is gone, or a part that the disk cannot read, counts as damage. Any other failure
  // may pass, and throws std::system_error.
  static SegmentReader OfFile(std::uint64_t spool_id, const std::string& path);
  static SegmentReader OfMemory(std::uint64_t spool_id, std::string_view bytes);

  std::uint64_t size() const { return size_; }
  // Fewer at the end, or where the disk fails.
  std::string Bytes(std::uint64_t offset, std::size_t count) const;
  // The first record at or after `offset` whose head is sound.
  std::optional<FoundRecord> Find(std::uint64_t offset) const;
  // Absent if it is damaged.
  std::optional<std::string> Payload(const FoundRecord& record) const;

 private:
  explicit SegmentReader(std::uint64_t spool_id) : spool_id_(spool_id) {}

  std::uint64_t spool_id_;
  Descriptor file_;
  std::string_view memory_;
  std::uint64_t size_ = 0;
};

}  // namespace evenphase
