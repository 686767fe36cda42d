#include "common/recording/sv_sequencer.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "common/recording/date_time.h"

namespace evenphase {
namespace {

constexpr double kNearSeconds = 0.05;
// Longer than a network, or a computer that captures, holds a frame back.
constexpr double kJitterSeconds = 0.1;

std::int64_t Modulo(std::int64_t value, std::int64_t modulus) {
  return (value % modulus + modulus) % modulus;
}

}  // namespace

SvSequencer::SvSequencer(const SvTiming& timing, Pace pace)
    : timing_(timing),
      pace_(pace),
      near_(std::max<std::int64_t>(1, std::llround(kNearSeconds * timing.rate_hz))),
      wait_(pace == Pace::kFile ? timing.rate_hz : near_),
      slots_(timing.rate_hz + wait_) {}

SvSequencer::Place SvSequencer::Locate(const SvOrderedSample& from,
                                       const SvOrderedSample& sample) const {
  const std::int64_t modulus = timing_.modulus;
  const std::int64_t step =
      Modulo(std::int64_t{sample.sample.count} - from.sample.count + modulus / 2, modulus) -
      modulus / 2;
  if (!timing_.clock_agrees || !from.time_ns || !sample.time_ns) return {from.index + step};
  const double lead = static_cast<double>(*sample.time_ns - *from.time_ns) / 1e9 * timing_.rate_hz -
                      static_cast<double>(step);
  const std::int64_t skipped = modulus * std::llround(lead / static_cast<double>(modulus));
  const Place wrapped = {from.index + step + skipped, lead - static_cast<double>(skipped)};
  // A counter that runs on while the clock jumps has lost nothing, unless the jump is of whole
  // turns of the counter.
  const bool runs_on = step > 0 && step <= near_;
  return runs_on && (skipped < 0 || !ClockAgrees(wrapped)) ? Place{from.index + step, lead}
                                                           : wrapped;
}

SvSequencer::Place SvSequencer::Locate(const SvOrderedSample& sample) const {
  if (before_step_ && newest_->index - before_step_->index < near_) {
    const Place place = Locate(*before_step_, sample);
    if (ClockAgrees(place) && std::abs(place.index - newest_->index) <= near_) return place;
  }
  return Locate(*newest_, sample);
}

bool SvSequencer::ClockAgrees(const Place& place) const {
  return std::abs(place.clock_lead) < kJitterSeconds * timing_.rate_hz;
}

SvSequencer::Slot& SvSequencer::SlotOf(std::int64_t index) {
  return slots_[Modulo(index, std::ssize(slots_))];
}

SvSequencer::Slot* SvSequencer::Seen(std::int64_t index) {
  Slot& slot = SlotOf(index);
  return slot.held.run == run_ && slot.held.index == index ? &slot : nullptr;
}

void SvSequencer::Add(const SvSample& sample, std::int64_t frame,
                      std::optional<std::int64_t> time_ns) {
  if (std::cmp_greater_equal(sample.count, timing_.modulus)) {
    ++tally_.discarded;
    return;
  }
  const SvOrderedSample arrived = {.index = sample.count, .time_ns = time_ns, .sample = sample};
  if (!newest_) return Doubt(arrived, frame);
  const Place place = Locate(arrived);
  const std::int64_t step = place.index - newest_->index;
  if (const Slot* seen = Seen(place.index)) {
    if (seen->held.sample != sample) return Doubt(arrived, frame);
    ++tally_.duplicates;
    return;
  }
  // A capture on two interfaces stores their packets in batches, each with its true time.
  const bool stored_late = step < 0 && -step < std::ssize(slots_) && timing_.clock_agrees &&
                           std::abs(place.clock_lead) < static_cast<double>(near_);
  if (std::abs(step) > near_ && !stored_late) return Doubt(arrived, frame);
  if (step > 0) SettleDoubted();
  Accept(arrived, place);
}

void SvSequencer::Accept(SvOrderedSample sample, const Place& place) {
  if (place.index < next_) {
    ++tally_.discarded;
    return;
  }
  sample.index = place.index;
  sample.run = run_;
  if (sample.index < newest_->index) {
    ++tally_.reordered;
  } else {
    if (std::abs(place.clock_lead) > timing_.rate_hz / 2.0) {
      ++tally_.clock_steps;
      before_step_ = newest_;
    }
    Release(sample.index - wait_);
    newest_ = sample;
  }
  SlotOf(sample.index) = {sample};
  while (pace_ == Pace::kLive && Seen(next_) != nullptr) Release(next_ + 1);
}

void SvSequencer::Doubt(const SvOrderedSample& sample, std::int64_t frame) {
  if (std::ranges::count(doubted_, sample.sample, &SvOrderedSample::sample) > 0) {
    ++tally_.duplicates;
    return;
  }
  if (!doubted_.empty()) {
    const std::int64_t step = Locate(doubted_.back(), sample).index - doubted_.back().index;
    if (step == 0 || std::abs(step) > near_) SettleDoubted();
  }
  const bool confirms = !doubted_.empty() && frame != doubted_frame_;
  doubted_.push_back(sample);
  doubted_frame_ = frame;
  if (confirms) FollowDoubted();
}

void SvSequencer::FollowDoubted() {
  const std::vector<SvOrderedSample> samples = std::exchange(doubted_, {});
  Place place = newest_ ? Locate(*newest_, samples[0]) : Place{samples[0].index};
  // Without a clock to tell, the counter is taken to have gone forward.
  if (newest_ && !timing_.clock_agrees && place.index <= newest_->index)
    place.index += timing_.modulus;
  const bool is_loss = newest_ && place.index > newest_->index && ClockAgrees(place);
  if (is_loss) {
    Release(place.index - wait_);
  } else {
    if (newest_) ++tally_.counter_jumps;
    Flush();
    ++run_;
    last_released_.reset();
    before_step_.reset();
    next_ = place.index - (pace_ == Pace::kFile ? wait_ : 0);
  }
  newest_ = samples[0];
  newest_->index = place.index;
  for (const SvOrderedSample& sample : samples) Accept(sample, Locate(*newest_, sample));
}

// The stream has gone on without them.
void SvSequencer::SettleDoubted() {
  for (const SvOrderedSample& sample : std::exchange(doubted_, {})) {
    if (newest_) {
      const Place place = Locate(*newest_, sample);
      if (Slot* seen = Seen(place.index)) {
        // Nothing tells which of the two is right.
        seen->contradicted = true;
      } else if (place.index < newest_->index && last_released_.value_or(next_) < place.index &&
                 (last_released_ || Seen(place.index - 1) != nullptr)) {
        Accept(sample, place);
        continue;
      }
    }
    ++tally_.discarded;
  }
}

void SvSequencer::Release(std::int64_t end) {
  for (const std::int64_t last = std::min(end - 1, newest_->index); next_ <= last; ++next_) {
    const Slot* slot = Seen(next_);
    if (slot == nullptr || slot->contradicted) continue;
    if (last_released_) tally_.lost += next_ - *last_released_ - 1;
    last_released_ = next_;
    ++tally_.delivered;
    ready_.push_back(slot->held);
  }
  next_ = std::max(next_, end);
}

void SvSequencer::Flush() {
  SettleDoubted();
  if (newest_) Release(newest_->index + 1);
}

std::int64_t SvSampleTimeNs(const SvTiming& timing, std::uint32_t count, std::int64_t arrival_ns) {
  if (timing.modulus != timing.rate_hz) return arrival_ns;
  const std::int64_t fraction_ns = std::llround(1e9 * count / timing.rate_hz);
  const std::int64_t middle_ns = arrival_ns - fraction_ns + kNanosecondsPerSecond / 2;
  return middle_ns - Modulo(middle_ns, kNanosecondsPerSecond) + fraction_ns;
}

}  // namespace evenphase
