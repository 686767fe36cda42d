#include "edge-agent/dsp/frame_order.h"

#include <algorithm>
#include <functional>
#include <string_view>

namespace evenphase {
namespace {

constexpr std::size_t kFramesRemembered = 256;

std::size_t HashOf(std::span<const std::int32_t> counts) {
  return std::hash<std::string_view>()(
      {reinterpret_cast<const char*>(counts.data()), counts.size_bytes()});
}

}  // namespace

double SampleRateHz(const EvpStream& stream) {
  return static_cast<double>(stream.clock_hz) / stream.divisor;
}

FrameOrder::Verdict FrameOrder::Place(const EvpSamples& frame,
                                      std::span<const std::int32_t> counts) {
  Seen seen = {.index = end_index_, .hash = HashOf(counts)};
  Verdict verdict = newest_ ? Verdict::kRestarted : Verdict::kFirst;
  if (newest_ && frame.run == newest_->run) {
    // Modulo 2^32, so a wrap is a step like any other.
    const auto ahead =
        static_cast<std::int32_t>(frame.counter - newest_->counter - newest_->instants);
    if (ahead >= 0) {
      verdict = ahead == 0 ? Verdict::kNext : Verdict::kAfterLoss;
      seen.index += ahead;
    } else if (IsRepeat({.index = end_index_ + ahead, .hash = seen.hash}, frame)) {
      return Verdict::kRepeated;
    }
  }
  if (verdict == Verdict::kRestarted) {
    run_index_ = end_index_;
    recent_.clear();
  }
  if (recent_.size() == kFramesRemembered) recent_.pop_front();
  recent_.push_back(seen);
  newest_ = frame;
  end_index_ = seen.index + frame.instants;
  return verdict;
}

// Firmware that fails to change its run goes back too, but then with other samples.
bool FrameOrder::IsRepeat(const Seen& seen, const EvpSamples& frame) const {
  if (seen.index < recent_.front().index || seen.index + frame.instants > end_index_) return false;
  const auto same_place = std::ranges::find(recent_, seen.index, &Seen::index);
  return same_place == recent_.end() || same_place->hash == seen.hash;
}

std::optional<std::uint32_t> FrameOrder::CounterAt(std::int64_t index) const {
  if (index < run_index_ || index >= end_index_) return std::nullopt;
  return newest_->counter + newest_->instants - static_cast<std::uint32_t>(end_index_ - index);
}

}  // namespace evenphase
