#include "common/base/crc32.h"

#include <array>
#include <cstddef>

namespace evenphase {
namespace {

constexpr std::size_t kStride = 16;

// [k][b] is the remainder of the byte b with k zero bytes after it. With these the bytes of a
// stride are looked up side by side, and do not wait for each other.
constexpr auto kRemainders = [] {
  std::array<std::array<std::uint32_t, 256>, kStride> tables{};
  for (std::uint32_t byte = 0; byte < 256; ++byte) {
    std::uint32_t crc = byte;
    for (auto& table : tables) {
      for (int bit = 0; bit < 8; ++bit) crc = (crc >> 1U) ^ ((crc & 1U) != 0 ? 0xEDB88320U : 0U);
      table[byte] = crc;
    }
  }
  return tables;
}();

}  // namespace

std::uint32_t Crc32(std::string_view bytes) {
  std::uint32_t crc = ~0U;
  for (; bytes.size() >= kStride; bytes.remove_prefix(kStride)) {
    std::uint32_t next = 0;
#pragma GCC unroll 16
    for (std::size_t b = 0; b < kStride; ++b) {
      const std::uint32_t carried = b < sizeof(crc) ? crc >> (8 * b) : 0;
      next ^=
          kRemainders[kStride - 1 - b][(carried ^ static_cast<unsigned char>(bytes[b])) & 0xFFU];
    }
    crc = next;
  }
  for (const unsigned char byte : bytes) crc = kRemainders[0][(crc ^ byte) & 0xFFU] ^ (crc >> 8U);
  return ~crc;
}

}  // namespace evenphase
