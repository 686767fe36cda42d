#include "common/recording/capture_file.h"

#include <fmt/core.h>

#include <cmath>
#include <filesystem>
#include <utility>

#include "common/recording/line_reader.h"

namespace evenphase {
namespace {

constexpr std::uint64_t kPcapMicroseconds = 0xA1B2C3D4;
constexpr std::uint64_t kPcapNanoseconds = 0xA1B23C4D;
// Some routers write eight more bytes before each packet.
constexpr std::uint64_t kPcapModified = 0xA1B2CD34;

constexpr std::uint64_t kSectionBlock = 0x0A0D0D0A;
constexpr std::uint64_t kInterfaceBlock = 1;
constexpr std::uint64_t kOldPacketBlock = 2;
constexpr std::uint64_t kSimplePacketBlock = 3;
constexpr std::uint64_t kPacketBlock = 6;

constexpr std::uint64_t kLongestPacket = 1U << 18U;
constexpr std::uint64_t kLongestBlock = 1U << 24U;
constexpr std::size_t kMostInterfaces = 1U << 16U;

std::optional<ByteOrder> PcapOrder(std::string_view start) {
  for (const ByteOrder order : {ByteOrder::kLittle, ByteOrder::kBig}) {
    const std::uint64_t magic = UnsignedAt(start, 0, 4, order);
    if (magic == kPcapMicroseconds || magic == kPcapNanoseconds || magic == kPcapModified)
      return order;
  }
  return std::nullopt;
}

std::optional<ByteOrder> SectionOrder(std::string_view start) {
  for (const ByteOrder order : {ByteOrder::kLittle, ByteOrder::kBig}) {
    if (UnsignedAt(start, 8, 4, order) == 0x1A2B3C4D) return order;
  }
  return std::nullopt;
}

std::optional<std::int64_t> PlausibleTime(long double unix_ns) {
  constexpr long double kLatestNs = 5e18;
  if (unix_ns < 0 || unix_ns > kLatestNs) return std::nullopt;
  return static_cast<std::int64_t>(unix_ns);
}

}  // namespace

bool IsCapture(std::string_view start) { return PcapOrder(start) || SectionOrder(start); }

CaptureFile::CaptureFile(std::string path, NoteSink notes)
    : path_(std::move(path)),
      notes_(std::move(notes)),
      file_(OpenBytes(path_)),
      file_size_(std::filesystem::file_size(path_)) {
  if (!Load(24)) {
    throw InputError({.file = path_,
                      .cause = "the capture ends within its header",
                      .remedy = "copy or save it again"});
  }
  if (const std::optional<ByteOrder> order = PcapOrder(record_)) {
    order_ = *order;
    record_header_size_ = Number(0) == kPcapModified ? 24 : 16;
    interfaces_.push_back({.link_type = static_cast<int>(Number(20) & 0xFFFFU),
                           .ns_per_tick = Number(0) == kPcapNanoseconds ? 1.0L : 1000.0L});
  } else {
    record_.clear();
    file_.seekg(0);
  }
}

bool CaptureFile::Load(std::size_t size) {
  if (record_offset_ + size > file_size_) return false;
  const std::size_t held = record_.size();
  record_.resize(size);
  return file_.read(record_.data() + held, static_cast<std::streamsize>(size - held)).good();
}

std::uint64_t CaptureFile::Number(std::size_t offset, std::size_t size) const {
  return UnsignedAt(record_, offset, size, order_);
}

bool CaptureFile::Stop(std::string_view fault) {
  ended_ = true;
  if (record_offset_ < file_size_) {
    notes_(
        fmt::format("{}: the capture is {} after packet {}; its last {} bytes of {} are left out",
                    path_, fault, packets_, file_size_ - record_offset_, file_size_));
  }
  return false;
}

bool CaptureFile::NextRecord(Packet& packet) {
  if (!Load(record_header_size_)) return Stop("cut short");
  const std::uint64_t kept = Number(8);
  if (kept > kLongestPacket || Number(12) > kLongestBlock) return Stop("damaged");
  if (!Load(record_header_size_ + kept)) return Stop("cut short");
  packet = {
      .link_type = interfaces_[0].link_type,
      .time_unix_ns = PlausibleTime(1e9L * Number(0) + interfaces_[0].ns_per_tick * Number(4)),
      .bytes = std::string_view(record_).substr(record_header_size_),
      .cut = kept < Number(12)};
  return true;
}

bool CaptureFile::NextBlock() {
  if (!Load(12)) return Stop("cut short");
  if (Number(0) == kSectionBlock) {
    const std::optional<ByteOrder> order = SectionOrder(record_);
    if (!order) return Stop("damaged");
    order_ = *order;
    interfaces_.clear();
  }
  const std::uint64_t size = Number(4);
  if (size < 12 || size % 4 != 0 || size > kLongestBlock) return Stop("damaged");
  if (!Load(size)) return Stop("cut short");
  return Number(size - 4) == size || Stop("damaged");
}

void CaptureFile::AddInterface() {
  constexpr std::uint64_t kResolutionOption = 9;
  constexpr std::uint64_t kOffsetOption = 14;
  if (record_.size() < 20 || interfaces_.size() == kMostInterfaces) {
    Stop("damaged");
    return;
  }
  Interface interface = {.link_type = static_cast<int>(Number(8, 2))};
  const std::size_t end = record_.size() - 4;
  for (std::size_t at = 16; at + 4 <= end;) {
    const std::uint64_t code = Number(at, 2);
    const std::uint64_t size = Number(at + 2, 2);
    at += 4;
    if (code == 0 || at + size > end) break;
    if (code == kResolutionOption && size == 1) {
      const std::uint64_t power = Number(at, 1);
      interface.ns_per_tick = 1e9L / std::pow(power >= 0x80 ? 2.0L : 10.0L, power & 0x7FU);
    } else if (code == kOffsetOption && size == 8) {
      interface.offset_seconds = static_cast<std::int64_t>(Number(at, 8));
    }
    at += (size + 3) / 4 * 4;
  }
  interfaces_.push_back(interface);
}

bool CaptureFile::ReadPacketBlock(Packet& packet) {
  const bool simple = Number(0) == kSimplePacketBlock;
  const std::size_t header_size = simple ? 12 : 28;
  if (record_.size() < header_size + 4) return Stop("damaged");
  const std::string_view room =
      std::string_view(record_).substr(header_size, record_.size() - header_size - 4);
  const std::uint64_t number = simple ? 0 : Number(8, Number(0) == kOldPacketBlock ? 2 : 4);
  if (number >= interfaces_.size() || (!simple && Number(20) > room.size())) return Stop("damaged");
  const Interface& interface = interfaces_[number];
  packet = {.link_type = interface.link_type, .bytes = room.substr(0, Number(simple ? 8 : 20))};
  packet.cut = packet.bytes.size() < Number(header_size - 4);
  if (!simple) {
    packet.time_unix_ns = PlausibleTime(interface.ns_per_tick * (Number(12) << 32U | Number(16)) +
                                        1e9L * interface.offset_seconds);
  }
  return true;
}

bool CaptureFile::Next(Packet& packet) {
  bool found = false;
  while (!found && !ended_) {
    record_offset_ += record_.size();
    record_.clear();
    if (record_header_size_ > 0) {
      found = NextRecord(packet);
    } else if (NextBlock()) {
      const std::uint64_t type = Number(0);
      if (type == kInterfaceBlock) AddInterface();
      found = (type == kPacketBlock || type == kSimplePacketBlock || type == kOldPacketBlock) &&
              ReadPacketBlock(packet);
    }
  }
  if (found) ++packets_;
  return found;
}

}  // namespace evenphase
