#include "services/sequence/engine/intervals/aggregator.h"

#include <utility>

#include "common/base/archive.h"
#include "common/history/utc.h"
#include "services/sequence/engine/intervals/window_values.h"

namespace evenphase {
namespace {

using enum IntervalKind;

bool Belongs(const IntervalSum& sum, std::int64_t tick_unix_ns, const Interval& part) {
  return sum.start_unix_ns() == tick_unix_ns && sum.Takes(part);
}

}  // namespace

Aggregator::Aggregator(const QualitySettings& settings, Sink sink)
    : settings_(settings), sink_(std::move(sink)) {}

void Aggregator::AddWindow(const Measurement& measurement) {
  const Window& window = measurement.window;
  const Interval values = ValuesOf(measurement, settings_.IsLineToLine(window.format));
  const std::int64_t on_tick_ns = OnTickNs(window.format);
  const std::int64_t tick_ns =
      TickAtOrBefore(values.start_unix_ns + on_tick_ns, NominalLengthNs(kTenMinutes));
  if (ten_minutes_ && !Belongs(*ten_minutes_, tick_ns, values)) EndTenMinutes();
  AddToThreeSeconds(values, window.remarks, /*on_tick=*/!ten_minutes_);

  if (!ten_minutes_) ten_minutes_.emplace(kTenMinutes, tick_ns, values);
  ten_minutes_->Add(values, window.remarks, window.waveforms.cycles);
  ten_minutes_full_ = values.end_unix_ns + on_tick_ns >= ten_minutes_->end_unix_ns();
}

void Aggregator::AddToThreeSeconds(const Interval& values, const Remarks& remarks, bool on_tick) {
  // The energy after a tick goes to the new interval alone, so that the intervals add up.
  if (on_tick || three_seconds_.empty()) {
    three_seconds_.emplace_back(kThreeSeconds, values.start_unix_ns, values);
  }
  if (three_seconds_.size() > 1) {
    Interval without_energy = values;
    for (std::size_t q = 0; q < kQuantities; ++q) {
      if (InfoOf(static_cast<Quantity>(q)).aggregation == Aggregation::kSum) {
        without_energy.quantities[q].reset();
      }
    }
    three_seconds_.front().Add(without_energy, remarks, 1);
  }
  three_seconds_.back().Add(values, remarks, 1);
  if (three_seconds_.front().parts() == kWindowsInThreeSeconds) EndThreeSeconds();
}

void Aggregator::AddFlicker(const Pinst& pinst, bool of_lines) {
  for (std::size_t p = 0; p < kPhases; ++p) {
    Flicker& flicker = flicker_[of_lines ? kPhases + p : p];
    const std::optional<double>& value = pinst[p];
    if (value) flicker.classifier.Add(*value);
    flicker.present_less_absent += value ? 1 : -1;
  }
}

void Aggregator::EndWindow() {
  if (ten_minutes_full_) EndTenMinutes();
}

std::optional<std::int64_t> Aggregator::OpenUntil() const {
  return ten_minutes_ ? std::optional(ten_minutes_->end_unix_ns()) : std::nullopt;
}

void Aggregator::EndRun(std::int64_t unix_ns, bool disturbed) {
  while (!three_seconds_.empty()) EndThreeSeconds();
  if (ten_minutes_) ten_minutes_->Extend(unix_ns, disturbed);
}

void Aggregator::AddCycles(const RunClock& clock, const CycleCount& count, bool disturbed) {
  const Interval part = {.start_unix_ns = clock.UnixNsAt(count.from),
                         .end_unix_ns = clock.UnixNsAt(count.to),
                         .start_seconds = clock.SecondsAt(count.from),
                         .covered_seconds = (count.to - count.from) / clock.format.sample_rate_hz,
                         .complete = !count.lost_lock,
                         .disturbed = disturbed,
                         .nominal_frequency_hz = clock.format.nominal_frequency_hz,
                         .nominal_volts = clock.format.nominal_volts,
                         .line_to_line = settings_.IsLineToLine(clock.format)};
  if (ten_seconds_ && !Belongs(ten_seconds_->sum, count.tick_unix_ns, part)) EndTenSeconds();
  Remarks remarks;
  if (count.lost_lock) remarks.insert(Remark::kFrequencyNotLocked);
  if (ten_seconds_) {
    remarks.insert(Remark::kAfterGap);
  } else {
    ten_seconds_ = Frequency{.sum = IntervalSum(kTenSeconds, count.tick_unix_ns, part)};
  }
  ten_seconds_->sum.Add(part, remarks, 1);
  ten_seconds_->cycles += count.cycles;
  ten_seconds_->seconds += count.seconds;
  if (count.reaches_next_tick) EndTenSeconds();
}

void Aggregator::EndThreeSeconds() {
  Interval result = three_seconds_.front().Result();
  three_seconds_.pop_front();
  sink_(std::move(result));
}

void Aggregator::EndTenSeconds() {
  if (!ten_seconds_) return;
  Interval result = ten_seconds_->sum.Result();
  if (ten_seconds_->seconds > 0) {
    const double hertz = ten_seconds_->cycles / ten_seconds_->seconds;
    result[Quantity::kFrequency] = Statistic{hertz, hertz, hertz};
  }
  ten_seconds_.reset();
  sink_(std::move(result));
}

void Aggregator::EndTenMinutes() {
  if (!ten_minutes_) return;
  Interval result = ten_minutes_->Result();
  const Remarks remarks = ten_minutes_->remarks();
  ten_minutes_.reset();
  ten_minutes_full_ = false;
  for (std::size_t c = 0; c < flicker_.size(); ++c) {
    const Flicker flicker = std::exchange(flicker_[c], {});
    const std::optional<double> pst = flicker.classifier.Pst();
    // A complete interval lacks Pinst only while the voltage is off. Flagged values are kept.
    if (pst && result.complete && flicker.present_less_absent > 0) {
      result[OfPhase(Quantity::kVaPst, c)] = Statistic{*pst, *pst, *pst};
    }
  }

  const std::int64_t tick_ns = TickAtOrBefore(result.start_unix_ns, NominalLengthNs(kTwoHours));
  if (two_hours_ && !Belongs(*two_hours_, tick_ns, result)) EndTwoHours();
  if (!two_hours_) two_hours_.emplace(kTwoHours, tick_ns, result);
  two_hours_->Add(result, remarks, result.covered_seconds);
  const bool is_last = result.end_unix_ns == two_hours_->end_unix_ns();
  sink_(std::move(result));
  if (is_last) EndTwoHours();
}

void Aggregator::EndTwoHours() {
  if (!two_hours_) return;
  Interval result = two_hours_->Result();
  two_hours_.reset();
  sink_(std::move(result));
}

void Aggregator::Finish() {
  EndTenSeconds();
  EndTenMinutes();
  EndTwoHours();
}

void Aggregator::Transfer(Archive& archive) {
  auto& [settings, sink, three_seconds, ten_seconds, ten_minutes, flicker, ten_minutes_full,
         two_hours] = *this;
  archive(three_seconds, ten_seconds, ten_minutes, flicker, ten_minutes_full, two_hours);
}

}  // namespace evenphase
