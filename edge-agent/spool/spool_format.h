#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

// The bytes of a spool's files, which docs/spool.md sets out.
namespace evenphase {

inline constexpr std::uint32_t kSpoolFormat = 1;
inline constexpr std::size_t kSpoolHeaderBytes = 124;
inline constexpr std::size_t kRecordHeadBytes = 40;
inline constexpr std::string_view kRecordMagic = "EVPR";

// A frame's place in its spool. Two marks tell how much lies between them, without reading it.
struct SpoolMark {
  std::uint64_t position = 0;
  std::uint64_t number = 0;     // Counts frames from 1.
  std::uint64_t signal_ns = 0;  // The length of all frames up to and with this one.
};

// Starts each segment, and is all of the state file.
struct SpoolHeader {
  std::uint64_t id = 0;
  std::uint64_t next_position = 0;
  // The frame before the segment's first. In the state file, the last that is committed.
  SpoolMark mark;
  std::string stream;
};

struct RecordHead {
  SpoolMark mark;
  std::uint32_t payload_bytes = 0;
  std::uint32_t payload_crc = 0;
};

std::string EncodeSpoolHeader(const SpoolHeader& header);
// Absent if it is damaged. Throws InputError, naming `file`, for a newer format.
std::optional<SpoolHeader> DecodeSpoolHeader(std::string_view bytes, const std::string& file);

std::string EncodeRecord(std::uint64_t spool_id, const SpoolMark& mark, std::string_view payload);
// Absent if it is damaged, or of another spool.
std::optional<RecordHead> DecodeRecordHead(std::uint64_t spool_id, std::string_view bytes);

}  // namespace evenphase
