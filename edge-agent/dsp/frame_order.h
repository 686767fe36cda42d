#pragma once

#include <cstdint>
#include <deque>
#include <optional>
#include <span>

#include "edge-agent/dsp/firmware/evp_link.h"

namespace evenphase {

double SampleRateHz(const EvpStream& stream);

// Places each frame of a board in one count of instants, which neither wraps nor goes back.
class FrameOrder {
 public:
  enum class Verdict { kFirst, kNext, kAfterLoss, kRepeated, kRestarted };

  // A repeated frame changes nothing.
  Verdict Place(const EvpSamples& frame, std::span<const std::int32_t> counts);

  // The newest frame that was placed, and the index just after it.
  const std::optional<EvpSamples>& newest() const { return newest_; }
  std::int64_t end_index() const { return end_index_; }
  // Absent for an index from before the last restart, or one that is yet to come.
  std::optional<std::uint32_t> CounterAt(std::int64_t index) const;

 private:
  struct Seen {
    std::int64_t index = 0;
    std::size_t hash = 0;
  };

  bool IsRepeat(const Seen& seen, const EvpSamples& frame) const;

  std::optional<EvpSamples> newest_;
  std::int64_t end_index_ = 0;
  std::int64_t run_index_ = 0;  // Of the first frame since the last restart.
  std::deque<Seen> recent_;
};

}  // namespace evenphase
