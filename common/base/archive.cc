#include "common/base/archive.h"

#include <fmt/core.h>

#include <algorithm>
#include <bit>
#include <cstring>
#include <limits>

#include "common/base/common_step.h"
#include "common/base/crc32.h"
#include "common/base/error.h"

namespace evenphase {
namespace {

constexpr std::size_t kVersionBytes = 4;
constexpr std::size_t kCrcBytes = 4;

static_assert(std::endian::native == std::endian::little && std::numeric_limits<double>::is_iec559,
              "numbers are copied as they lie in memory");

}  // namespace

std::string Archive::Write(const ArchiveFormat& format, const List& list) {
  Archive archive(format, /*reading=*/false);
  archive.written_ = format.magic;
  std::uint64_t version = format.version;
  archive.Fixed(version, kVersionBytes);
  list(archive);
  std::uint64_t crc = Crc32(archive.written_);
  archive.Fixed(crc, kCrcBytes);
  return std::move(archive.written_);
}

void Archive::Read(const ArchiveFormat& format, std::string_view bytes, const List& list) {
  Archive archive(format, /*reading=*/true);
  archive.unread_ = bytes;
  if (archive.Take(format.magic.size()) != format.magic) archive.Refuse("it is something else");
  std::uint64_t version = 0;
  archive.Fixed(version, kVersionBytes);
  if (version != format.version) {
    archive.Refuse(
        fmt::format("it has version {}, and this release reads {}", version, format.version));
  }
  const std::string_view values =
      archive.Take(archive.unread_.size() - std::min(archive.unread_.size(), kCrcBytes));
  std::uint64_t crc = 0;
  archive.Fixed(crc, kCrcBytes);
  if (crc != Crc32(bytes.substr(0, bytes.size() - kCrcBytes))) {
    archive.Refuse("its checksum is wrong");
  }
  archive.unread_ = values;
  list(archive);
  if (!archive.unread_.empty()) archive.Refuse("it goes on after its end");
}

void Archive::Refuse(const std::string& cause) const {
  throw InputError(
      {.field = std::string(format_.name), .cause = cause, .remedy = "start afresh without it"});
}

std::string_view Archive::Take(std::size_t size) {
  if (unread_.size() < size) Refuse("it is cut short");
  const std::string_view taken = unread_.substr(0, size);
  unread_.remove_prefix(size);
  return taken;
}

void Archive::Fixed(std::uint64_t& bits, std::size_t size) {
  if (reading_) {
    bits = 0;
    std::memcpy(&bits, Take(size).data(), size);
  } else {
    written_.append(reinterpret_cast<const char*>(&bits), size);
  }
}

// LEB128.
void Archive::Count(std::uint64_t& count) {
  if (!reading_) {
    std::uint64_t rest = count;
    for (; rest >= 0x80; rest >>= 7U) written_ += static_cast<char>(rest | 0x80U);
    written_ += static_cast<char>(rest);
    return;
  }
  count = 0;
  for (unsigned shift = 0;; shift += 7) {
    const std::uint64_t byte = static_cast<unsigned char>(Take(1)[0]);
    Require(shift < 63 || byte <= 1, "a count");
    count |= (byte & 0x7FU) << shift;
    if (byte < 0x80) return;
  }
}

std::size_t Archive::Length(std::size_t size) {
  std::uint64_t count = size;
  Count(count);
  Require(count <= unread_.size(), "a length");
  return count;
}

void Archive::Doubles(std::span<double> values) {
  if (reading_) {
    std::memcpy(values.data(), Take(values.size_bytes()).data(), values.size_bytes());
  } else {
    written_.append(reinterpret_cast<const char*>(values.data()), values.size_bytes());
  }
}

// In parts, so that one NaN does not spoil the packing of all. A step of zero is none.
void Archive::Series(std::span<double> values) {
  constexpr std::size_t kPart = 512;
  while (!values.empty()) {
    const std::span<double> part = values.first(std::min(kPart, values.size()));
    values = values.subspan(part.size());
    double step = reading_ ? 0 : FindCommonStep(part).value_or(0);
    Field(step);
    if (step == 0) {
      Doubles(part);
    } else {
      Multiples(part, step);
    }
  }
}

// Each is given by how far it lies off the line through the two before it, with the sign in the
// lowest bit. The arithmetic is unsigned, so that no input can overflow it.
void Archive::Multiples(std::span<double> values, double step) {
  std::uint64_t last = 0;
  std::uint64_t slope = 0;
  for (double& value : values) {
    std::uint64_t code = 0;
    if (!reading_) {
      const std::uint64_t bend = static_cast<std::uint64_t>(StepsIn(value, step)) - last - slope;
      code = (bend << 1U) ^ (0 - (bend >> 63U));
    }
    Count(code);
    slope += (code >> 1U) ^ (0 - (code & 1U));
    last += slope;
    if (reading_) value = static_cast<double>(static_cast<std::int64_t>(last)) * step;
  }
}

void Archive::Field(bool& value) {
  std::uint64_t bits = value ? 1 : 0;
  Fixed(bits, 1);
  Require(bits <= 1, "a flag");
  if (reading_) value = bits == 1;
}

void Archive::Field(std::complex<double>& value) {
  std::array parts = {value.real(), value.imag()};
  Doubles(parts);
  if (reading_) value = {parts[0], parts[1]};
}

void Archive::Field(std::string& text) {
  const std::size_t size = Length(text.size());
  if (reading_) {
    text = Take(size);
  } else {
    written_ += text;
  }
}

}  // namespace evenphase
