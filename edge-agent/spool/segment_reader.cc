#include "edge-agent/spool/segment_reader.h"

#include <fcntl.h>
#include <sys/stat.h>

#include <algorithm>
#include <cerrno>
#include <system_error>

#include "common/base/crc32.h"

namespace evenphase {

SegmentReader SegmentReader::OfFile(std::uint64_t spool_id, const std::string& path) {
  SegmentReader reader(spool_id);
  reader.file_ = Descriptor(open(path.c_str(), O_RDONLY | O_CLOEXEC));
  struct stat status = {};
  if (reader.file_.is_open() && fstat(reader.file_.get(), &status) == 0) {
    reader.size_ = status.st_size;
  } else if (errno != ENOENT && errno != EIO && errno != EUCLEAN && errno != EBADMSG) {
    throw std::system_error(errno, std::generic_category(), "cannot read " + path);
  }
  return reader;
}

SegmentReader SegmentReader::OfMemory(std::uint64_t spool_id, std::string_view bytes) {
  SegmentReader reader(spool_id);
  reader.memory_ = bytes;
  reader.size_ = bytes.size();
  return reader;
}

std::string SegmentReader::Bytes(std::uint64_t offset, std::size_t count) const {
  if (offset >= size_) return {};
  if (!file_.is_open()) return std::string(memory_.substr(offset, count));
  std::string bytes(std::min<std::uint64_t>(count, size_ - offset), '\0');
  const ssize_t got = pread(file_.get(), bytes.data(), bytes.size(), static_cast<off_t>(offset));
  bytes.resize(std::max<ssize_t>(got, 0));
  return bytes;
}

std::optional<FoundRecord> SegmentReader::Find(std::uint64_t offset) const {
  constexpr std::size_t kSearchBytes = 4096;
  // In a sound segment the first look finds it.
  for (std::size_t span = 1; offset < size_; offset += span, span = kSearchBytes) {
    const std::string bytes = Bytes(offset, span + kRecordHeadBytes - 1);
    for (std::size_t at = bytes.find(kRecordMagic); at < span;
         at = bytes.find(kRecordMagic, at + 1)) {
      if (const auto head = DecodeRecordHead(spool_id_, std::string_view(bytes).substr(at)))
        return FoundRecord{*head, offset + at + kRecordHeadBytes};
    }
  }
  return std::nullopt;
}

std::optional<std::string> SegmentReader::Payload(const FoundRecord& record) const {
  std::string payload = Bytes(record.payload_offset, record.head.payload_bytes);
  if (payload.size() != record.head.payload_bytes || Crc32(payload) != record.head.payload_crc)
    return std::nullopt;
  return payload;
}

}  // namespace evenphase
