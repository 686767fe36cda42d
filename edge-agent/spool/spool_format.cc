#include "edge-agent/spool/spool_format.h"

#include <fmt/core.h>

#include <array>
#include <bit>
#include <cstring>

#include "common/base/crc32.h"
#include "common/base/error.h"

namespace evenphase {
namespace {

static_assert(std::endian::native == std::endian::little, "numbers are copied without swapping");

constexpr std::string_view kFileMagic = "EVPSPOOL";
constexpr std::size_t kNameBytes = 64;

template <typename Number>
void Put(std::string& bytes, Number number) {
  bytes.append(std::bit_cast<std::array<char, sizeof(number)>>(number).data(), sizeof(number));
}

template <typename Number>
Number Get(std::string_view bytes, std::size_t offset) {
  Number number;
  std::memcpy(&number, bytes.data() + offset, sizeof(number));
  return number;
}

void PutMark(std::string& bytes, const SpoolMark& mark) {
  for (const std::uint64_t field : {mark.position, mark.number, mark.signal_ns}) Put(bytes, field);
}

SpoolMark GetMark(std::string_view bytes, std::size_t offset) {
  return {Get<std::uint64_t>(bytes, offset), Get<std::uint64_t>(bytes, offset + 8),
          Get<std::uint64_t>(bytes, offset + 16)};
}

// The first `size` bytes end with the CRC of the rest of them.
bool IsSealed(std::string_view bytes, std::size_t size) {
  return bytes.size() >= size &&
         Get<std::uint32_t>(bytes, size - 4) == Crc32(bytes.substr(0, size - 4));
}

// After a power cut a file can hold old blocks of the disk, and so records of an earlier spool.
std::uint32_t HeadCrc(std::uint64_t spool_id, std::string_view head) {
  std::string bytes;
  Put(bytes, spool_id);
  return Crc32(bytes.append(head.substr(0, kRecordHeadBytes - 4)));
}

}  // namespace

std::string EncodeSpoolHeader(const SpoolHeader& header) {
  std::string bytes(kFileMagic);
  Put(bytes, kSpoolFormat);
  Put(bytes, Crc32(bytes));
  Put(bytes, header.id);
  Put(bytes, header.next_position);
  PutMark(bytes, header.mark);
  bytes += header.stream;
  bytes.resize(kSpoolHeaderBytes - 4);
  Put(bytes, Crc32(bytes));
  return bytes;
}

std::optional<SpoolHeader> DecodeSpoolHeader(std::string_view bytes, const std::string& file) {
  // The version has a CRC of its own, so that a flipped bit does not pass for a newer format.
  if (!bytes.starts_with(kFileMagic) || !IsSealed(bytes, 16)) return std::nullopt;
  if (const auto format = Get<std::uint32_t>(bytes, 8); format != kSpoolFormat) {
    throw InputError(
        {.file = file,
         .cause = fmt::format("the spool has format {}, and this release reads only format {}",
                              format, kSpoolFormat),
         .remedy = "run the newer agent that wrote it, or give another folder with --spool"});
  }
  if (!IsSealed(bytes, kSpoolHeaderBytes)) return std::nullopt;
  const std::string_view name = bytes.substr(56, kNameBytes);
  return SpoolHeader{.id = Get<std::uint64_t>(bytes, 16),
                     .next_position = Get<std::uint64_t>(bytes, 24),
                     .mark = GetMark(bytes, 32),
                     .stream = std::string(name.substr(0, name.find('\0')))};
}

std::string EncodeRecord(std::uint64_t spool_id, const SpoolMark& mark, std::string_view payload) {
  std::string bytes(kRecordMagic);
  bytes.reserve(kRecordHeadBytes + payload.size());
  Put(bytes, static_cast<std::uint32_t>(payload.size()));
  PutMark(bytes, mark);
  Put(bytes, Crc32(payload));
  Put(bytes, HeadCrc(spool_id, bytes));
  bytes += payload;
  return bytes;
}

std::optional<RecordHead> DecodeRecordHead(std::uint64_t spool_id, std::string_view bytes) {
  if (!bytes.starts_with(kRecordMagic) || bytes.size() < kRecordHeadBytes ||
      Get<std::uint32_t>(bytes, 36) != HeadCrc(spool_id, bytes)) {
    return std::nullopt;
  }
  return RecordHead{.mark = GetMark(bytes, 8),
                    .payload_bytes = Get<std::uint32_t>(bytes, 4),
                    .payload_crc = Get<std::uint32_t>(bytes, 32)};
}

}  // namespace evenphase
