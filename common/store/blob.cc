#include "common/store/blob.h"

#include <algorithm>
#include <bit>
#include <cmath>

#include "common/base/crc32.h"

namespace evenphase {
namespace {

constexpr std::size_t kCrcBytes = 4;

double Finite(double value) {
  if (!std::isfinite(value)) throw BlobError("it holds a number that is not finite");
  return value;
}

}  // namespace

void BlobWriter::Fixed(std::uint64_t bits, std::size_t size) {
  for (std::size_t b = 0; b < size; ++b) bytes_ += static_cast<char>(bits >> (8 * b));
}

void BlobWriter::Count(std::uint64_t count) {
  for (; count >= 0x80; count >>= 7U) bytes_ += static_cast<char>(count | 0x80U);
  bytes_ += static_cast<char>(count);
}

void BlobWriter::Field(std::int64_t value) {
  const std::uint64_t doubled = static_cast<std::uint64_t>(value) << 1U;
  Count(value < 0 ? ~doubled : doubled);
}

void BlobWriter::Field(double value) { Fixed(std::bit_cast<std::uint64_t>(Finite(value)), 8); }
void BlobWriter::Field(float value) { Fixed(std::bit_cast<std::uint32_t>(value), 4); }

void BlobWriter::Field(const std::string& text) {
  Count(text.size());
  bytes_ += text;
}

std::string BlobWriter::Finish() && {
  Fixed(Crc32(bytes_), kCrcBytes);
  return std::move(bytes_);
}

BlobReader::BlobReader(std::string_view blob, std::uint8_t latest_version) {
  const std::string_view body = blob.substr(0, blob.size() - std::min(blob.size(), kCrcBytes));
  rest_ = blob.substr(body.size());
  if (Fixed(kCrcBytes) != Crc32(body)) throw BlobError("its checksum is wrong");
  rest_ = body;
  const std::uint64_t version = Fixed(1);
  if (version < 1 || version > latest_version) {
    throw BlobError("it has the unknown version " + std::to_string(version));
  }
}

std::uint64_t BlobReader::Fixed(std::size_t size) {
  if (rest_.size() < size) throw BlobError("it is cut short");
  std::uint64_t bits = 0;
  for (std::size_t b = 0; b < size; ++b) {
    bits |= std::uint64_t{static_cast<unsigned char>(rest_[b])} << (8 * b);
  }
  rest_.remove_prefix(size);
  return bits;
}

std::uint64_t BlobReader::Count() {
  std::uint64_t count = 0;
  for (unsigned shift = 0; shift < 64; shift += 7) {
    const std::uint64_t byte = Fixed(1);
    count |= (byte & 0x7FU) << shift;
    if (byte < 0x80) return count;
  }
  throw BlobError("a number in it has no end");
}

std::size_t BlobReader::Length(std::size_t at_most) {
  const std::uint64_t length = Count();
  if (length > std::min(at_most, rest_.size())) throw BlobError("a list in it is too long");
  return length;
}

void BlobReader::Field(std::int64_t& value) {
  const std::uint64_t folded = Count();
  value = static_cast<std::int64_t>((folded & 1U) != 0 ? ~(folded >> 1U) : folded >> 1U);
}

void BlobReader::Field(double& value) { value = Finite(std::bit_cast<double>(Fixed(8))); }

void BlobReader::Field(float& value) {
  value = std::bit_cast<float>(static_cast<std::uint32_t>(Fixed(4)));
}

void BlobReader::Field(std::string& text) {
  const std::size_t size = Length();
  text = rest_.substr(0, size);
  rest_.remove_prefix(size);
}

void BlobReader::Finish() const {
  if (!rest_.empty()) throw BlobError("it goes on past its end");
}

}  // namespace evenphase
