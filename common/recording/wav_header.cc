#include "common/recording/wav_header.h"

#include <fmt/core.h>

#include <algorithm>
#include <filesystem>
#include <fstream>
#include <optional>
#include <utility>

#include "common/recording/line_reader.h"

namespace evenphase {
namespace {

constexpr std::uint64_t kPcm = 1;
constexpr std::uint64_t kFloat = 3;
constexpr std::uint64_t kExtensible = 0xFFFE;
constexpr std::uint64_t kUnsetSize = 0xFFFFFFFF;

class WavParser {
 public:
  WavParser(std::string path, NoteSink notes)
      : path_(std::move(path)),
        notes_(std::move(notes)),
        file_(OpenBytes(path_)),
        file_size_(std::filesystem::file_size(path_)) {}

  WavHeader Parse() {
    if (Bytes(0, 4) == "RIFX") header_.order = ByteOrder::kBig;
    std::optional<Chunk> data;
    std::optional<std::uint64_t> long_data_size;
    for (auto chunk = ChunkAt(12); chunk; chunk = ChunkAt(After(*chunk))) {
      if (chunk->id == "fmt " && header_.channels == 0) ReadFormat(*chunk);
      if (chunk->id == "ds64") {
        const std::string sizes = Bytes(chunk->offset, 16);
        if (sizes.size() == 16) long_data_size = std::min(Number(sizes, 8, 8), file_size_);
      }
      if (chunk->id == "data" && !data) {
        if (chunk->size == kUnsetSize) chunk->size = long_data_size.value_or(file_size_);
        data = chunk;
      }
      if (data && header_.channels > 0) break;
    }
    if (header_.channels == 0) Fail("the WAV file has no \"fmt \" chunk");
    if (!data) Fail("the WAV file has no \"data\" chunk");
    const std::uint64_t size = DataSize(*data);
    header_.data_offset = data->offset;
    header_.rows = size / header_.RowBytes();
    if (header_.rows == 0) Fail("the WAV file has no samples");
    if (size % header_.RowBytes() != 0)
      notes_(path_ + ": the last row of samples is not whole, and is left out");
    return header_;
  }

 private:
  struct Chunk {
    std::string id;
    // Of its content.
    std::uint64_t offset = 0;
    std::uint64_t size = 0;
  };

  [[noreturn]] void Fail(
      std::string cause,
      std::string remedy = "it is cut short or damaged, so save it again") const {
    throw InputError({.file = path_, .cause = std::move(cause), .remedy = std::move(remedy)});
  }

  // Fewer where the file ends.
  std::string Bytes(std::uint64_t offset, std::uint64_t size) {
    std::string bytes(offset < file_size_ ? std::min(size, file_size_ - offset) : 0, '\0');
    if (!bytes.empty())
      file_.seekg(static_cast<std::streamoff>(offset)).read(bytes.data(), std::ssize(bytes));
    return bytes;
  }

  std::uint64_t Number(std::string_view bytes, std::size_t offset, std::size_t size) const {
    return UnsignedAt(bytes, offset, size, header_.order);
  }

  std::optional<Chunk> ChunkAt(std::uint64_t offset) {
    const std::string bytes = Bytes(offset, 8);
    const auto printable = [](char c) { return c >= ' ' && c <= '~'; };
    if (bytes.size() < 8 || !std::ranges::all_of(bytes.substr(0, 4), printable))
      return std::nullopt;
    return Chunk{bytes.substr(0, 4), offset + 8, Number(bytes, 4, 4)};
  }

  // A chunk of odd size is followed by a byte of padding, which some writers forget.
  std::uint64_t After(const Chunk& chunk) {
    const std::uint64_t end = chunk.offset + chunk.size;
    if (chunk.size % 2 == 0 || end == file_size_) return end;
    const std::optional<Chunk> unpadded = ChunkAt(end);
    const bool forgotten =
        unpadded && (unpadded->id == "data" || unpadded->offset + unpadded->size <= file_size_);
    return forgotten ? end : end + 1;
  }

  // Whether the file holds nothing but chunks and tags from there on.
  bool IsTrailer(std::uint64_t offset) {
    while (offset < file_size_) {
      const std::string start = Bytes(offset, 3);
      if (start == "ID3" || (start == "TAG" && offset + 128 == file_size_)) return true;
      const std::optional<Chunk> chunk = ChunkAt(offset);
      if (!chunk || chunk->offset + chunk->size > file_size_) return false;
      offset = After(*chunk);
    }
    return true;
  }

  // Where the samples end, when the header does not tell.
  std::uint64_t FindTrailer(std::uint64_t from) {
    constexpr std::uint64_t kSearchedBytes = 1U << 16U;
    from = std::max(from, file_size_ - std::min(file_size_, kSearchedBytes));
    const std::string tail = Bytes(from, kSearchedBytes);
    std::uint64_t end = file_size_;
    for (const char* id : {"LIST", "id3 ", "ID3 ", "cue ", "bext", "iXML", "PEAK", "JUNK"}) {
      const std::size_t at = tail.find(id);
      if (at != std::string::npos && IsTrailer(from + at)) end = std::min(end, from + at);
    }
    return end;
  }

  bool IsPadding(std::uint64_t from, std::uint64_t end) {
    constexpr std::uint64_t kStep = 1U << 16U;
    for (; from < end; from += kStep) {
      if (Bytes(from, std::min(kStep, end - from)).find_first_not_of('\0') != std::string::npos)
        return false;
    }
    return true;
  }

  std::uint64_t DataSize(const Chunk& data) {
    const bool fits = data.offset + data.size <= file_size_;
    if (fits && data.size > 0 && IsTrailer(After(data))) return data.size;
    // Too little to be the samples of a recorder that stopped before it updated its header.
    constexpr std::uint64_t kMostStrayBytes = 256;
    const std::uint64_t size = FindTrailer(data.offset) - data.offset;
    if (fits && data.size > 0 && size >= data.size &&
        (size - data.size <= kMostStrayBytes ||
         IsPadding(data.offset + data.size, data.offset + size))) {
      notes_(fmt::format("{}: {} bytes after the declared samples are left out", path_,
                         size - data.size));
      return data.size;
    }
    const bool unset = data.size == 0 || data.size == file_size_;
    notes_(fmt::format("{}: {} samples are declared, and {} were found and read", path_,
                       unset ? "no" : std::to_string(data.size / header_.RowBytes()),
                       size / header_.RowBytes()));
    return size;
  }

  void ReadFormat(const Chunk& chunk) {
    const std::string bytes = Bytes(chunk.offset, std::min<std::uint64_t>(chunk.size, 40));
    if (bytes.size() < 16 || (Number(bytes, 0, 2) == kExtensible && bytes.size() < 40))
      Fail("the WAV file's \"fmt \" chunk is too short");
    const bool extensible = Number(bytes, 0, 2) == kExtensible;
    const std::uint64_t encoding = extensible ? Number(bytes, 24, 4) : Number(bytes, 0, 2);
    if (encoding != kPcm && encoding != kFloat) {
      Fail(fmt::format("WAV encoding 0x{:04x} is not read", encoding),
           "save it as PCM or floating point, without compression");
    }
    const std::uint64_t channels = Number(bytes, 2, 2);
    const std::uint64_t rate_hz = Number(bytes, 4, 4);
    const std::uint64_t row_bytes = Number(bytes, 12, 2);
    const std::uint64_t bits = Number(bytes, 14, 2);
    const std::uint64_t width = (bits + 7) / 8;
    const bool known = encoding == kFloat ? bits == 32 || bits == 64 : bits >= 8 && bits <= 32;
    if (!known || channels == 0 || row_bytes != channels * width || rate_hz == 0) {
      Fail(fmt::format("the WAV header declares {} channels of {} bits in {} bytes at {} S/s",
                       channels, bits, row_bytes, rate_hz),
           "save it again as PCM of 8 to 32 bits, or as floating point");
    }
    if (Number(bytes, 8, 4) != rate_hz * row_bytes) {
      notes_(fmt::format(
          "{}: the header declares {} S/s, but its bytes per second make {:g}; if the first is "
          "wrong, give --rate",
          path_, rate_hz, static_cast<double>(Number(bytes, 8, 4)) / row_bytes));
    }
    const std::uint64_t valid_bits = extensible ? Number(bytes, 18, 2) : bits;
    header_.is_float = encoding == kFloat;
    header_.channels = channels;
    header_.bytes_per_value = width;
    header_.valid_bits = static_cast<int>(valid_bits >= 8 ? std::min(valid_bits, bits) : bits);
    header_.rate_hz = static_cast<double>(rate_hz);
  }

  std::string path_;
  NoteSink notes_;
  std::ifstream file_;
  std::uint64_t file_size_;
  WavHeader header_;
};

}  // namespace

bool IsWav(std::string_view start) {
  const std::string_view id = start.substr(0, 4);
  return (id == "RIFF" || id == "RIFX" || id == "RF64" || id == "BW64") &&
         start.substr(8, 4) == "WAVE";
}

WavHeader ReadWavHeader(const std::string& path, const NoteSink& notes) {
  return WavParser(path, notes).Parse();
}

}  // namespace evenphase
