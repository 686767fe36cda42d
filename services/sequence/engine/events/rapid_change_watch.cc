#include "services/sequence/engine/events/rapid_change_watch.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "common/base/archive.h"

namespace evenphase {

void RapidChangeWatch::Second::Add(double volts) {
  if (values_.size() == length_) {
    sum_ += volts - std::exchange(values_[oldest_], volts);
    oldest_ = (oldest_ + 1) % length_;
    lowest_ = std::min(lowest_, volts);
    highest_ = std::max(highest_, volts);
  } else {
    values_.push_back(volts);
  }
  if (oldest_ == 0) Recount();
}

void RapidChangeWatch::Second::Recount() {
  sum_ = std::accumulate(values_.begin(), values_.end(), 0.0);
  lowest_ = std::ranges::min(values_);
  highest_ = std::ranges::max(values_);
}

bool RapidChangeWatch::Second::IsSteady(double band_volts) {
  const auto within = [&] { return std::max(highest_ - Mean(), Mean() - lowest_) <= band_volts; };
  if (within()) return true;
  Recount();
  return within();
}

std::size_t RapidChangeWatch::Second::SteadyCount(double band_volts) const {
  std::size_t steady_count = 0;
  double sum = 0;
  double lowest = highest_;
  double highest = lowest_;
  for (std::size_t count = 1; count <= values_.size(); ++count) {
    const double volts = values_[(oldest_ + values_.size() - count) % values_.size()];
    sum += volts;
    lowest = std::min(lowest, volts);
    highest = std::max(highest, volts);
    const double mean = sum / static_cast<double>(count);
    if (std::max(highest - mean, mean - lowest) <= band_volts) steady_count = count;
  }
  return steady_count;
}

RapidChangeWatch::RapidChangeWatch(const QualitySettings& settings, double nominal_volts,
                                   double nominal_hz)
    : nominal_volts_(nominal_volts),
      band_volts_(nominal_volts * settings.rvc_pct / 100),
      narrow_band_volts_(band_volts_ -
                         nominal_volts / 100 *
                             settings.rvc_hysteresis_pct.value_or(settings.rvc_pct / 2)),
      length_(std::max(2L, std::lround(2 * nominal_hz))),
      channels_{Channel{Second(length_)}, Channel{Second(length_)}, Channel{Second(length_)}} {}

// A channel has no say until it has a second of values. Every steady state begins in the narrow
// band: in the wide one, a second with a step in its middle would pass, and then end as a false
// change.
bool RapidChangeWatch::HasSettled() {
  bool any = false;
  for (Channel& channel : channels_) {
    if (!channel.second.IsNearlyFull()) continue;
    if (!channel.second.IsSteady(narrow_band_volts_)) return false;
    any = true;
  }
  return any;
}

std::optional<EventDraft> RapidChangeWatch::Update(const CycleChange& reading, bool disturbed) {
  Channel& channel = channels_[reading.phase];
  if (reading.vanished) {
    std::optional<EventDraft> finding = Finish();
    channel.second.Clear();
    channel.steady_volts.reset();
    steady_ = false;
    return finding;
  }
  const double volts = *reading.cycle.rms;
  channel.second.Add(volts);
  channel.newest = reading.cycle;

  if (steady_) {
    if (!channel.second.IsNearlyFull()) return std::nullopt;
    if (channel.second.IsSteady(band_volts_)) {
      channel.steady_volts = channel.second.Mean();
      return std::nullopt;
    }
    steady_ = false;
    // Without a steady state of its own before, it has not changed from one.
    if (!channel.steady_volts) return std::nullopt;
    frozen_phase_ = reading.phase;
    frozen_values_ = length_;
    open_ = EventDraft{.start = reading.cycle.Centre(), .period = reading.cycle.period};
    open_->event.kind = EventKind::kRapidVoltageChange;
    open_->event.reference_volts = nominal_volts_;
    open_->event.crossed[reading.phase] = true;
  }
  if (disturbed) open_.reset();
  if (open_) NoteChange(reading.phase, volts);
  if (frozen_values_ > 0 && reading.phase == frozen_phase_) --frozen_values_;
  if (open_ && frozen_values_ > 0) return std::nullopt;
  if (!HasSettled()) return std::nullopt;

  std::optional<EventDraft> finding = Close(/*unseen=*/false);
  steady_ = true;
  for (Channel& each : channels_) {
    if (each.second.IsNearlyFull()) each.steady_volts = each.second.Mean();
  }
  return finding;
}

void RapidChangeWatch::NoteChange(std::size_t phase, double volts) {
  const std::optional<double> before = channels_[phase].steady_volts;
  if (!before) return;
  Event& event = open_->event;
  const double change = std::abs(volts - *before);
  if (change > band_volts_) event.crossed[phase] = true;
  std::optional<double>& extreme = event.channel_extreme_volts[phase];
  if (!extreme || change > std::abs(*extreme - *before)) extreme = volts;
  if (change < event.largest_change_volts.value_or(0)) return;
  event.largest_change_volts = change;
  event.extreme_volts = volts;
}

std::optional<EventDraft> RapidChangeWatch::Finish() { return Close(/*unseen=*/true); }

// The change ends where the values that are steady now began.
std::optional<EventDraft> RapidChangeWatch::Close(bool unseen) {
  if (!open_) return std::nullopt;
  EventDraft finding = *std::exchange(open_, std::nullopt);
  Event& event = finding.event;
  event.end_unseen = unseen;
  finding.end = finding.start + finding.period / 2;
  for (const Channel& channel : channels_) {
    if (!channel.steady_volts) continue;
    const auto count = static_cast<double>(channel.second.SteadyCount(narrow_band_volts_));
    const CycleRms& newest = channel.newest;
    finding.end = std::max(*finding.end, newest.Centre() - (count - 1) * newest.period / 2);
    if (unseen) continue;
    event.lasting_change_volts = std::max(event.lasting_change_volts.value_or(0),
                                          std::abs(channel.second.Mean() - *channel.steady_volts));
  }
  return finding;
}

void RapidChangeWatch::Second::Transfer(Archive& archive) {
  auto& [length, values, oldest, sum, lowest, highest] = *this;
  archive(values, oldest, sum, lowest, highest);
  archive.Require(values.size() <= length && oldest < length, "a second of half cycles");
}

void RapidChangeWatch::Transfer(Archive& archive) {
  auto& [nominal_volts, band_volts, narrow_band_volts, length, channels, steady, frozen_phase,
         frozen_values, draft] = *this;
  archive(channels, steady, frozen_phase, frozen_values, draft);
}

}  // namespace evenphase
