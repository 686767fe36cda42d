#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>

#include "common/base/error.h"
#include "common/recording/bytes.h"

namespace evenphase {

struct WavHeader {
  ByteOrder order = ByteOrder::kLittle;
  bool is_float = false;
  std::size_t channels = 0;
  std::size_t bytes_per_value = 0;
  // The highest bits of a value, which the converter filled.
  int valid_bits = 0;
  double rate_hz = 0;
  std::uint64_t data_offset = 0;
  std::uint64_t rows = 0;

  std::size_t RowBytes() const { return channels * bytes_per_value; }
};

// From the first 12 bytes of a file.
bool IsWav(std::string_view start);

// Finds the samples of a RIFF, RIFX, RF64 or BW64 file, even if their length is wrong or was never
// written. Throws InputError.
WavHeader ReadWavHeader(const std::string& path, const NoteSink& notes);

}  // namespace evenphase
