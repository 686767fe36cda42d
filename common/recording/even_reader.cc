#include "common/recording/even_reader.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "common/base/text.h"
#include "common/recording/doubting_reader.h"
#include "common/signal/interpolation.h"

namespace evenphase {
namespace {

constexpr std::int64_t kBlockSamples = 2048;
// Timestamps are smoothed over this many rows on each side.
constexpr std::int64_t kSmoothingReach = 24;
constexpr double kLongestSkewSeconds = 0.1;

}  // namespace

EvenReader::EvenReader(std::string path, std::unique_ptr<RecordingReader> reader, ChannelMap map,
                       std::span<const Segment> segments)
    : path_(std::move(path)),
      reader_(std::move(reader)),
      map_(std::move(map)),
      later_segments_(segments) {
  for (const std::size_t input : map_.inputs) {
    const AnalogChannel& channel = reader_->info().channels[input];
    if (std::abs(channel.skew_seconds) > kLongestSkewSeconds) {
      throw InputError({.file = path_,
                        .cause = "the skew of " + Quote(channel.name) + " is above 0.1 s",
                        .remedy = "correct it, in microseconds"});
    }
    skews_seconds_.push_back(channel.skew_seconds);
    skewed_ = skewed_ || channel.skew_seconds != 0;
  }
}

const Segment* EvenReader::NextSegment() {
  if (later_segments_.empty()) return nullptr;
  while (segment_ != nullptr && first_held_ < segment_->rows) {
    Load(first_held_ + kBlockSamples);
    Discard(first_held_ + std::ssize(held_));
  }
  segment_ = &later_segments_.front();
  later_segments_ = later_segments_.subspan(1);
  first_held_ = 0;
  clipped_ = {};
  suspect_ = {};
  cursor_ = -1;
  std::int64_t late_rows = 0;
  std::int64_t early_rows = 0;
  for (const double skew : skews_seconds_) {
    const auto rows =
        static_cast<std::int64_t>(skew * std::min(segment_->rate_hz, kHighestSampleRateHz));
    late_rows = std::max(late_rows, rows);
    early_rows = std::max(early_rows, -rows);
  }
  first_index_ = next_index_ = late_rows;
  end_index_ = segment_->rows - early_rows;
  margin_ = 2 * kSmoothingReach + kInterpolationReach + std::max(late_rows, early_rows);
  return segment_;
}

double EvenReader::StartSeconds() const {
  return segment_->first_seconds + static_cast<double>(first_index_) / segment_->rate_hz;
}

void EvenReader::Load(std::int64_t end) {
  const std::size_t width = map_.inputs.size();
  end = std::min(end, segment_->rows);
  for (std::int64_t row = first_held_ + std::ssize(held_); row < end; ++row, ++next_row_) {
    if (next_row_ == rows_.seconds.size()) {
      next_row_ = 0;
      if (!reader_->Read(map_.inputs, rows_)) {
        throw InputError({.file = path_,
                          .cause = "the file changed while it was read",
                          .remedy = "wait until it is complete"});
      }
      if (const auto* doubting = dynamic_cast<const DoubtingReader*>(reader_.get()))
        suspect_rows_ = doubting->suspect_rows();
    }
    std::copy_n(&rows_.values[next_row_ * width], width, held_.emplace_back().begin());
    held_seconds_.push_back(rows_.seconds[next_row_]);
    if (std::ranges::binary_search(rows_.clipped, next_row_)) clipped_.Add(row, segment_->rate_hz);
    if (std::ranges::binary_search(suspect_rows_, next_row_)) suspect_.Add(row, segment_->rate_hz);
  }
}

// The peaks of successive cycles make one span, so that blocks do not become tiny.
void EvenReader::MarkedRows::Add(std::int64_t row, double rate_hz) {
  constexpr double kLongestPauseSeconds = 0.025;
  if (spans_.empty() ||
      static_cast<double>(row - spans_.back().last) > kLongestPauseSeconds * rate_hz) {
    spans_.push_back({.first = row});
  }
  spans_.back().last = row;
}

bool EvenReader::MarkedRows::Has(std::int64_t row) {
  while (!spans_.empty() && spans_.front().last < row) spans_.pop_front();
  return !spans_.empty() && spans_.front().first <= row;
}

void EvenReader::Discard(std::int64_t before) {
  const std::int64_t count = std::clamp<std::int64_t>(before - first_held_, 0, std::ssize(held_));
  held_.erase(held_.begin(), held_.begin() + count);
  held_seconds_.erase(held_seconds_.begin(), held_seconds_.begin() + count);
  first_held_ += count;
}

// A parabola through the neighbouring timestamps follows the drift and averages out the rounding,
// which would otherwise become phase noise.
double EvenReader::SmoothSeconds(std::int64_t row) const {
  const double own = held_seconds_[row - first_held_];
  const std::int64_t count = std::min(2 * kSmoothingReach + 1, segment_->rows);
  if (reader_->info().exact_times || count < 4) return own;
  const std::int64_t first =
      std::clamp<std::int64_t>(row - kSmoothingReach, 0, segment_->rows - count);
  const auto n = static_cast<double>(count);
  const double mean_square = (n * n - 1) / 12;
  const double at = static_cast<double>(row - first) - (n - 1) / 2;
  // The weights are sums over the orthogonal polynomials of degree 0, 1 and 2.
  const double linear = at / mean_square;
  const double square = (at * at - mean_square) * 180 / ((n * n - 1) * (n * n - 4));
  double sum = 0;
  for (std::int64_t i = 0; i < count; ++i) {
    const double x = static_cast<double>(i) - (n - 1) / 2;
    sum += (1 + linear * x + square * (x * x - mean_square)) *
           (held_seconds_[first + i - first_held_] - own);
  }
  return own + sum / n;
}

double EvenReader::Position(std::int64_t index) {
  if (!segment_->drifts) return static_cast<double>(index);
  const double seconds = segment_->first_seconds + static_cast<double>(index) / segment_->rate_hz;
  while (cursor_ < 0 || (after_cursor_seconds_ <= seconds && cursor_ + 2 < segment_->rows)) {
    ++cursor_;
    Load(cursor_ + margin_ + 2);
    cursor_seconds_ = cursor_ == 0 ? SmoothSeconds(0) : after_cursor_seconds_;
    after_cursor_seconds_ = SmoothSeconds(cursor_ + 1);
  }
  return static_cast<double>(cursor_) +
         (seconds - cursor_seconds_) / (after_cursor_seconds_ - cursor_seconds_);
}

// A channel with skew was sampled late, so its value at a row's time lies before that row.
Sample EvenReader::Deskewed(double position) const {
  Sample values = {};
  Sample all = {};
  for (std::size_t i = 0; i < skews_seconds_.size(); ++i) {
    const double at = position - skews_seconds_[i] * segment_->rate_hz;
    const bool recorded = at >= -1 && at <= static_cast<double>(segment_->rows);
    if (!recorded) {
      values[i] = std::numeric_limits<double>::quiet_NaN();
      continue;
    }
    if (i == 0 || skews_seconds_[i] != skews_seconds_[i - 1]) {
      all = Interpolate(held_, at - static_cast<double>(first_held_));
    }
    values[i] = all[i];
  }
  return values;
}

bool EvenReader::Read(std::vector<Sample>& samples) {
  samples.clear();
  const std::int64_t end = std::min(next_index_ + kBlockSamples, end_index_);
  Discard((segment_->drifts ? cursor_ : next_index_) - margin_);
  if (!segment_->drifts) Load(end + margin_);
  for (; next_index_ < end; ++next_index_) {
    const double position = Position(next_index_);
    const std::int64_t row = std::llround(position);
    const std::uint32_t quality =
        (clipped_.Has(row) ? kQualityClipped : 0) | (suspect_.Has(row) ? kQualitySuspect : 0);
    if (!samples.empty() && quality != quality_) break;
    quality_ = quality;
    samples.push_back(map_.Apply(segment_->drifts || skewed_ ? Deskewed(position)
                                                             : held_[next_index_ - first_held_]));
  }
  return !samples.empty();
}

}  // namespace evenphase
