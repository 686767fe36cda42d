#pragma once

#include <cstddef>
#include <cstdint>
#include <string_view>

namespace evenphase {

enum class ByteOrder { kLittle, kBig };

// The unsigned number in `size` bytes from `offset`. The caller has checked that they are there.
inline std::uint64_t UnsignedAt(std::string_view bytes, std::size_t offset, std::size_t size,
                                ByteOrder order) {
  std::uint64_t value = 0;
  for (std::size_t i = 0; i < size; ++i) {
    const char byte = bytes[offset + (order == ByteOrder::kBig ? i : size - 1 - i)];
    value = value << 8U | static_cast<unsigned char>(byte);
  }
  return value;
}

}  // namespace evenphase
