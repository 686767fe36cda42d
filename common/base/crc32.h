#pragma once

#include <cstdint>
#include <string_view>

namespace evenphase {

// As in zlib and PNG.
std::uint32_t Crc32(std::string_view bytes);

}  // namespace evenphase
