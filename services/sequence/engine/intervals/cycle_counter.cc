#include "services/sequence/engine/intervals/cycle_counter.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "common/base/archive.h"
#include "common/history/interval.h"
#include "common/history/utc.h"
#include "services/sequence/engine/measurement.h"

namespace evenphase {
namespace {

std::int64_t StepNs() { return NominalLengthNs(IntervalKind::kTenSeconds); }

}  // namespace

CycleCounter::CycleCounter(const RunClock& clock)
    : clock_(clock),
      count_{.tick_unix_ns =
                 TickAtOrBefore(clock.start_unix_ns + OnTickNs(clock.format), StepNs())} {}

double CycleCounter::NextTick() const { return clock_.PositionAt(count_.tick_unix_ns + StepNs()); }

// A Hann window of two cycles, on whose zeros DC and the harmonics fall.
CycleCounter::Mark CycleCounter::MarkAt(double position, double period) const {
  constexpr double kLeastShare = 0.5;
  const double centre = position - static_cast<double>(buffer_index_);
  const auto first = static_cast<std::size_t>(std::max(0.0, std::ceil(centre - period)));
  const auto end = std::min(static_cast<std::size_t>(centre + period) + 1, buffer_.size());
  const Complex step = std::polar(1.0, -kPi / period);
  Complex half_turn = std::polar(1.0, -kPi * (static_cast<double>(first) - centre) / period);
  Mark mark = {.position = position};
  Sample means = {};
  Sample mean_squares = {};
  for (std::size_t n = first; n < end; ++n, half_turn *= step) {
    const double weight = (1 + half_turn.real()) / 2 / period;
    const Complex carrier = kSqrt2 * weight * half_turn * half_turn;
    for (std::size_t c = 0; c < kChannels; ++c) {
      const double value = buffer_[n][c];
      mark.phasors[c] += value * carrier;
      means[c] += weight * value;
      mean_squares[c] += weight * value * value;
    }
  }
  for (const auto& [group, dead_below] : {std::pair{kFirstVoltage, DeadBelowVolts(clock_.format)},
                                          {kFirstCurrent, DeadBelowAmperes(clock_.format)}}) {
    double fundamental = 0;
    double power = 0;
    for (std::size_t c = group; c < group + kPhases; ++c) {
      if (!IsUsable(std::sqrt(mean_squares[c]))) mark.phasors[c] = means[c] = mean_squares[c] = 0;
      fundamental += std::norm(mark.phasors[c]);
      power += mean_squares[c] - means[c] * means[c];
    }
    if (fundamental <= std::max(dead_below * dead_below, kLeastShare * power)) {
      std::fill_n(mark.phasors.begin() + group, kPhases, Complex());
    }
  }
  return mark;
}

// The period gives the whole cycles, and the phase their fraction.
void CycleCounter::CountTo(double position, double period) {
  if (!mark_ || position <= mark_->position) return;
  const Mark mark = MarkAt(position, period);
  double cycles = (position - mark_->position) / period;
  for (const std::size_t group : {kFirstVoltage, kFirstCurrent}) {
    Complex advance = 0;
    for (std::size_t c = group; c < group + kPhases; ++c) {
      advance += mark.phasors[c] * std::conj(mark_->phasors[c]);
    }
    if (advance == Complex()) continue;
    cycles += std::remainder(std::arg(advance) / (2 * kPi) - cycles, 1.0);
    break;
  }
  count_.cycles += cycles;
  count_.seconds += (position - mark_->position) / clock_.format.sample_rate_hz;
  mark_ = mark;
}

CycleCount CycleCounter::EndCount() {
  count_.to = std::min(NextTick(), End());
  count_.reaches_next_tick = NextTick() <= End() + kOnTickSamples;
  return std::exchange(count_, {.tick_unix_ns = count_.tick_unix_ns + StepNs(), .from = count_.to});
}

std::vector<CycleCount> CycleCounter::Push(const Stretch& stretch) {
  const double first = End();
  buffer_.insert(buffer_.end(), stretch.samples.begin(), stretch.samples.end());
  const double last_mark = End() - 1 - stretch.period;
  if (!stretch.locked) {
    mark_.reset();
    count_.lost_lock = true;
  } else if (!mark_ && first + stretch.period <= last_mark) {
    mark_ = MarkAt(first + stretch.period, stretch.period);
  }

  std::vector<CycleCount> ended;
  while (NextTick() <= last_mark) {
    CountTo(NextTick(), stretch.period);
    ended.push_back(EndCount());
    count_.lost_lock = !stretch.locked;
  }
  CountTo(last_mark, stretch.period);

  // The next mark lies after this one, and no period is twice as long as another.
  const auto spent = std::max<std::int64_t>(
      0, std::ssize(buffer_) - static_cast<std::int64_t>(4 * clock_.NominalPeriod()));
  buffer_.erase(buffer_.begin(), buffer_.begin() + spent);
  buffer_index_ += spent;
  return ended;
}

std::vector<CycleCount> CycleCounter::Finish() {
  std::vector<CycleCount> ended;
  if (End() > count_.from + kOnTickSamples) ended.push_back(EndCount());
  return ended;
}

void CycleCounter::Transfer(Archive& archive) {
  auto& [clock, buffer, buffer_index, mark, count] = *this;
  archive(buffer, buffer_index, mark, count);
}

}  // namespace evenphase
