#include "common/recording/wav_reader.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <limits>
#include <utility>

#include "common/recording/line_reader.h"
#include "common/recording/wav_header.h"
#include "common/signal/samples.h"

namespace evenphase {
namespace {

// Tells a wave that is cut off at full scale from one that was normalised to touch it.
class FullScaleWatch {
 public:
  // A wide file may hold the samples of a 16-bit converter, which stop one of its counts short.
  FullScaleWatch(double resolution, double rate_hz)
      : count_(std::max(resolution, 0x1p-15)), longest_top_(std::max(2.0, 0.003 * rate_hz)) {}

  // Takes each value in turn.
  bool IsClipped(double value) {
    // Two samples before a top that only rounding made flat, a sine is at most this much lower.
    constexpr double kMostCounts = 25;
    // Floating point that exceeds full scale has no limit there.
    unlimited_ = unlimited_ || std::abs(value) > 1;
    if (unlimited_ || !(std::abs(value) >= 1 - count_)) {
      run_ = 0;
      before_ = {before_[1], std::abs(value)};
      return false;
    }
    ++run_;
    return run_ > longest_top_ || (run_ > 1 && 1 - before_[0] > (kMostCounts + 1) * count_);
  }

 private:
  double count_;
  double longest_top_;
  double run_ = 0;
  // The last two magnitudes before the run, the earlier first.
  std::array<double, 2> before_ = {1, 1};
  bool unlimited_ = false;
};

class WavReader : public RecordingReader {
 public:
  WavReader(const std::string& path, const ReaderOptions& options, const NoteSink& notes)
      : path_(path), notes_(notes), header_(ReadWavHeader(path, notes)), file_(OpenBytes(path)) {
    const double resolution = header_.is_float ? 0 : std::ldexp(1, 1 - header_.valid_bits);
    for (std::size_t c = 0; c < header_.channels; ++c)
      info_.channels.push_back({.name = fmt::format("ch{}", c + 1), .resolution = resolution});
    info_.exact_times = true;
    info_.counted_rate_hz = options.sample_rate_hz.value_or(header_.rate_hz);
    info_.unitless = true;
    watches_.assign(header_.channels, {resolution, *info_.counted_rate_hz});
    noted_clipped_.resize(header_.channels);
    file_.seekg(static_cast<std::streamoff>(header_.data_offset));
  }

  const RecordingInfo& info() const override { return info_; }

  bool Read(std::span<const std::size_t> channels, RecordingRows& rows) override {
    constexpr std::size_t kMostBytes = 1U << 18U;
    rows.seconds.clear();
    rows.values.clear();
    rows.clipped.clear();
    const auto count = std::min<std::uint64_t>(
        {kRowsPerRead, kMostBytes / header_.RowBytes(), header_.rows - next_row_});
    bytes_.resize(count * header_.RowBytes());
    if (!file_.read(bytes_.data(), std::ssize(bytes_))) {
      throw InputError({.file = path_,
                        .cause = "the file changed while it was read",
                        .remedy = "wait until it is complete"});
    }
    for (std::size_t row = 0; row < count; ++row, ++next_row_) {
      rows.seconds.push_back(static_cast<double>(next_row_) / *info_.counted_rate_hz);
      bool clipped = false;
      for (const std::size_t channel : channels) {
        double value = ValueAt(row * header_.RowBytes() + channel * header_.bytes_per_value);
        if (!IsUsable(value)) {
          value = std::numeric_limits<double>::quiet_NaN();
          if (!std::exchange(noted_missing_, true))
            NoteSample(channel, "is not a usable number; such values are left absent");
        }
        rows.values.push_back(value);
        if (!watches_[channel].IsClipped(value)) continue;
        clipped = true;
        if (!noted_clipped_[channel])
          NoteSample(channel, "is clipped at full scale; the true peak is not known");
        noted_clipped_[channel] = true;
      }
      if (clipped) rows.clipped.push_back(row);
    }
    return count > 0;
  }

 private:
  double ValueAt(std::size_t offset) const {
    const std::size_t width = header_.bytes_per_value;
    const std::uint64_t bits = UnsignedAt(bytes_, offset, width, header_.order);
    if (header_.is_float) {
      return width == 8 ? std::bit_cast<double>(bits)
                        : std::bit_cast<float>(static_cast<std::uint32_t>(bits));
    }
    // Only 8-bit samples are unsigned.
    if (width == 1) return static_cast<double>(bits) / 128 - 1;
    return static_cast<double>(static_cast<std::int64_t>(bits << (64 - 8 * width))) * 0x1p-63;
  }

  void NoteSample(std::size_t channel, std::string_view what) const {
    notes_(fmt::format("{}: sample {} of ch{} is the first that {}", path_, next_row_ + 1,
                       channel + 1, what));
  }

  std::string path_;
  NoteSink notes_;
  WavHeader header_;
  std::ifstream file_;
  RecordingInfo info_;
  std::vector<FullScaleWatch> watches_;
  std::vector<bool> noted_clipped_;
  bool noted_missing_ = false;
  std::string bytes_;
  std::uint64_t next_row_ = 0;
};

}  // namespace

std::unique_ptr<RecordingReader> OpenWav(const std::string& path, const ReaderOptions& options,
                                         const NoteSink& notes) {
  return std::make_unique<WavReader>(path, options, notes);
}

}  // namespace evenphase
