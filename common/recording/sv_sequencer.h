#pragma once

#include <cstdint>
#include <deque>
#include <optional>
#include <vector>

#include "common/recording/sv_frame.h"
#include "common/recording/sv_rate.h"

namespace evenphase {

struct SvOrderedSample {
  // The counter without its wraps. Within a run it rises, and skips what was lost.
  std::int64_t index = 0;
  // Changes where the counter jumps, as when the sender restarts or finds its clock.
  std::int64_t run = 0;
  // When it arrived.
  std::optional<std::int64_t> time_ns;
  SvSample sample;
};

// In samples, but for the last two.
struct SvTally {
  std::int64_t delivered = 0;
  std::int64_t lost = 0;
  std::int64_t duplicates = 0;
  std::int64_t reordered = 0;
  // Too late, or with a count that fits none of its neighbours.
  std::int64_t discarded = 0;
  std::int64_t counter_jumps = 0;
  std::int64_t clock_steps = 0;
};

// Puts the samples of one stream in the order of their counter, each once. The capture's clock
// only tells how many times the counter has wrapped during a loss.
class SvSequencer {
 public:
  enum class Pace {
    kFile,  // Every sample is held for a second, in case another contradicts it.
    kLive,  // A sample is held only behind a missing one, and for 50 ms.
  };

  SvSequencer(const SvTiming& timing, Pace pace);

  // `frame` numbers the packets.
  void Add(const SvSample& sample, std::int64_t frame, std::optional<std::int64_t> time_ns);
  // Gives up waiting for what is missing.
  void Flush();

  // The caller takes samples off its front.
  std::deque<SvOrderedSample>& ready() { return ready_; }
  const SvTally& tally() const { return tally_; }

 private:
  struct Slot {
    SvOrderedSample held = {.run = -1};
    bool contradicted = false;
  };
  struct Place {
    std::int64_t index = 0;
    // By how many samples the capture's clock is ahead of that index.
    double clock_lead = 0;
  };

  Place Locate(const SvOrderedSample& from, const SvOrderedSample& sample) const;
  Place Locate(const SvOrderedSample& sample) const;
  Slot& SlotOf(std::int64_t index);
  // Null unless a sample of this run came with that index.
  Slot* Seen(std::int64_t index);
  bool ClockAgrees(const Place& place) const;
  void Accept(SvOrderedSample sample, const Place& place);
  void Doubt(const SvOrderedSample& sample, std::int64_t frame);
  void FollowDoubted();
  void SettleDoubted();
  void Release(std::int64_t end);

  SvTiming timing_;
  Pace pace_;
  // A step of the counter up to this is taken at its word.
  std::int64_t near_;
  std::int64_t wait_;
  std::vector<Slot> slots_;
  std::optional<SvOrderedSample> newest_;
  // The last sample before the clock stepped, in case that was one frame's wrong time.
  std::optional<SvOrderedSample> before_step_;
  std::int64_t run_ = 0;
  std::int64_t next_ = 0;
  std::optional<std::int64_t> last_released_;
  // The samples of a frame that does not follow on. The next frame tells whether the stream has
  // moved there.
  std::vector<SvOrderedSample> doubted_;
  std::int64_t doubted_frame_ = 0;
  std::deque<SvOrderedSample> ready_;
  SvTally tally_;
};

// The UTC time of a sample. The counter gives the fraction of the second, and its arrival the
// second. With a counter that does not wrap each second, this is the time of arrival.
std::int64_t SvSampleTimeNs(const SvTiming& timing, std::uint32_t count, std::int64_t arrival_ns);

}  // namespace evenphase
