#include "edge-agent/live/framer.h"

#include <algorithm>
#include <cmath>

#include "common/signal/interpolation.h"

namespace evenphase {

void Framer::Start(const StreamFormat& format, std::int64_t index, std::int64_t unix_ns) {
  frame_.format = format;
  rows_ = {.first_index = index};
  whole_ = index;
  fraction_ = 0;
  StartEpoch(unix_ns);
}

void Framer::Step(std::int64_t step_ns) {
  Flush();
  StartEpoch(epoch_unix_ns_ + std::llround(1e9 * SecondsOf(Count())) + step_ns);
  Mark(kQualityClockStep);
}

void Framer::StartEpoch(std::int64_t unix_ns) {
  if (frame_.epoch == 0) {
    // As for a recording, the start's microsecond keeps the epochs of two runs of the agent apart.
    frame_.epoch = static_cast<std::uint64_t>(std::max<std::int64_t>(0, unix_ns / 1000));
    first_unix_ns_ = unix_ns;
  }
  ++frame_.epoch;
  frame_.first_index = 0;
  frame_.epoch_start_seconds = static_cast<double>(unix_ns - first_unix_ns_) / 1e9;
  epoch_unix_ns_ = unix_ns;
}

void Framer::Push(const MarkedSamples& samples, std::uint32_t bits) {
  if (samples.samples.empty()) return;
  // The removal of a skew leaves out the first instants of a run.
  if (rows_.samples.empty() && samples.first_index != whole_) {
    const std::int64_t unix_ns = UnixNsAt(samples.first_index);
    frame_.epoch_start_seconds += static_cast<double>(unix_ns - epoch_unix_ns_) / 1e9;
    epoch_unix_ns_ = unix_ns;
    rows_.first_index = whole_ = samples.first_index;
  }
  for (std::size_t i = 0; i < samples.samples.size(); ++i)
    rows_.Add(samples.samples[i], samples.quality[i] | bits);
  Resample(stride_ == 1 && fraction_ == 0 ? 0 : kInterpolationReach);
}

void Framer::Resample(std::int64_t reach) {
  const auto cycle = static_cast<std::size_t>(
      std::ceil(frame_.format.sample_rate_hz / frame_.format.nominal_frequency_hz));
  while (true) {
    const std::int64_t last = whole_ + (fraction_ > 0 ? 1 : 0);
    if (last + reach >= rows_.EndIndex()) break;
    frame_.samples.push_back(
        Interpolate(rows_.samples, static_cast<double>(whole_ - rows_.first_index) + fraction_));
    frame_.quality |= rows_.QualityOf(whole_, last) | std::exchange(marks_, 0);
    const double passed = std::floor(fraction_ + stride_);
    fraction_ = fraction_ + stride_ - passed;
    whole_ += std::llround(passed);
    if (frame_.samples.size() == cycle) Flush();
  }
  rows_.DropBefore(whole_ - kInterpolationReach);
}

void Framer::Flush() {
  if (frame_.samples.empty()) return;
  frame_.first_time_unix_ns = epoch_unix_ns_ + std::llround(1e9 * SecondsOf(frame_.first_index));
  sink_(frame_);
  frame_.first_index = Count();
  frame_.samples.clear();
  frame_.quality = 0;
}

void Framer::End() {
  if (!rows_.samples.empty()) Resample(0);
  Flush();
}

std::int64_t Framer::UnixNsAt(std::int64_t index) const {
  const double ahead = (static_cast<double>(index - whole_) - fraction_) / stride_;
  return epoch_unix_ns_ +
         std::llround(1e9 * (SecondsOf(Count()) + ahead / frame_.format.sample_rate_hz));
}

}  // namespace evenphase
