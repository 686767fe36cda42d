#include "services/sequence/engine/events/threshold_watch.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "common/base/archive.h"

namespace evenphase {

ThresholdWatch::ThresholdWatch(const Rule& rule)
    : rule_(rule),
      rising_(rule.kind == EventKind::kSwell || rule.kind == EventKind::kOvercurrent),
      start_level_(rule.threshold_pct / 100),
      end_level_(start_level_ + (rising_ ? -1 : 1) * rule.hysteresis_pct / 100) {}

double ThresholdWatch::Reference(const WatchedChannel& channel) const {
  return rule_.reference.value_or(channel.sliding_volts);
}

double ThresholdWatch::Deciding(std::optional<double> level, double other) const {
  if (!level) return other;
  return rule_.kind == EventKind::kDip ? std::min(*level, other) : std::max(*level, other);
}

std::optional<EventDraft> ThresholdWatch::Update(const WatchedChannels& channels,
                                                 const CycleChange& reading) {
  std::optional<double> level;
  bool all_known = true;
  for (const WatchedChannel& channel : channels) {
    if (channel.rms) level = Deciding(level, *channel.rms / Reference(channel));
    if (channel.meter && !channel.rms) all_known = false;
  }
  const CycleRms& cycle = reading.cycle;
  if (open_) {
    if (level && IsPast(*level, end_level_)) {
      NoteExtremes(channels);
      return std::nullopt;
    }
    if (reading.vanished) return Close(channels[reading.phase].rms_position, /*unseen=*/true);
    return Close(Locate(channels, reading, /*is_start=*/false), /*unseen=*/false);
  }
  if (!level || !IsPast(*level, start_level_)) return std::nullopt;
  if (rule_.kind == EventKind::kInterruption && !all_known) return std::nullopt;

  const double start = !reading.appeared            ? Locate(channels, reading, /*is_start=*/true)
                       : cycle.start < cycle.period ? 0
                                                    : cycle.start;
  open_ = EventDraft{.start = std::max(start, last_end_), .period = cycle.period};
  open_->event.kind = rule_.kind;
  open_->event.start_unseen = reading.appeared;
  extreme_level_.reset();
  NoteExtremes(channels);
  return std::nullopt;
}

std::optional<EventDraft> ThresholdWatch::Finish(double position) {
  if (!open_) return std::nullopt;
  return Close(position, /*unseen=*/true);
}

// An RMS over a cycle smears a step over that cycle, and passes a threshold early or late in it, by
// the step's size. But it is half way exactly when the step is in its middle. On a slow change the
// same rule gives the threshold's own crossing.
double ThresholdWatch::Locate(const WatchedChannels& channels, const CycleChange& reading,
                              bool is_start) const {
  const CycleRms& cycle = reading.cycle;
  constexpr int kSteps = 16;  // In a cycle.
  constexpr int kCentre = 2 * kSteps;
  const auto position_of = [&](double step) {
    return cycle.Centre() + (step - kCentre) * cycle.period / kSteps;
  };
  // The squared level that decides, among the channels that pass the limit. One that stays just
  // short of it would hide most of another's step.
  using Squares = std::array<double, 3 * kSteps + 1>;
  double limit = std::pow(is_start ? start_level_ : end_level_, 2);
  std::optional<Squares> deciding;
  for (const WatchedChannel& channel : channels) {
    if (!channel.rms) continue;
    Squares own = {};
    bool passes = &channel == &channels[reading.phase];
    for (int step = 0; step < std::ssize(own); ++step) {
      const auto mean_square = channel.meter->MeanSquareAround(position_of(step), cycle.period);
      if (!mean_square) return cycle.Centre();
      const double square = *mean_square / std::pow(Reference(channel), 2);
      passes = passes || Deciding(limit, square) != limit;
      own[step] = deciding ? Deciding((*deciding)[step], square) : square;
    }
    if (passes) deciding = own;
  }
  // With this sign the change is a rise.
  const double sign = rising_ == is_start ? 1 : -1;
  Squares squares = deciding.value_or(Squares{});
  for (double& square : squares) square *= sign;
  limit *= sign;

  int crossing = kCentre;
  while (crossing > kSteps && squares[crossing - 1] > limit) --crossing;
  const auto at = squares.begin() + crossing;
  const double half_way =
      (*std::min_element(at - kSteps, at + 1) + *std::max_element(at, at + kSteps + 1)) / 2;
  int step = crossing;
  while (step > crossing - kSteps / 2 && squares[step - 1] > half_way) --step;
  while (step < crossing + kSteps / 2 && squares[step] < half_way) ++step;
  const double rise = squares[step] - squares[step - 1];
  const double back = rise > 0 ? std::clamp((squares[step] - half_way) / rise, 0.0, 1.0) : 0;
  return std::max(position_of(step - back), cycle.start - kReachCycles * cycle.period);
}

void ThresholdWatch::NoteExtremes(const WatchedChannels& channels) {
  Event& event = open_->event;
  for (std::size_t p = 0; p < kPhases; ++p) {
    const std::optional<double> rms = channels[p].rms;
    if (!rms) continue;
    if (IsPast(*rms / Reference(channels[p]), start_level_)) event.crossed[p] = true;
    if (rule_.kind == EventKind::kOvercurrent) continue;
    std::optional<double>& extreme = event.channel_extreme_volts[p];
    if (!extreme || IsPast(*rms, *extreme)) extreme = rms;
    const double level = *rms / Reference(channels[p]);
    if (extreme_level_ && !IsPast(level, *extreme_level_)) continue;
    extreme_level_ = level;
    event.extreme_volts = rms;
    event.reference_volts = Reference(channels[p]);
  }
}

EventDraft ThresholdWatch::Close(double position, bool unseen) {
  EventDraft finding = *std::exchange(open_, std::nullopt);
  last_end_ = std::max(position, finding.start + (unseen ? 0 : finding.period / 2));
  finding.end = last_end_;
  finding.event.end_unseen = unseen;
  return finding;
}

void ThresholdWatch::Transfer(Archive& archive) {
  auto& [rule, rising, start_level, end_level, draft, extreme_level, last_end] = *this;
  archive(draft, extreme_level, last_end);
}

}  // namespace evenphase
