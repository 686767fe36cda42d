#include "services/sequence/engine/events/event_recorder.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "common/base/archive.h"
#include "services/sequence/engine/events/diagnosis.h"

namespace evenphase {

EventRecorder::EventRecorder(const RunClock& clock, const QualitySettings& settings,
                             std::function<void(Event)> sink)
    : clock_(clock), line_to_line_(settings.IsLineToLine(clock.format)), sink_(std::move(sink)) {
  // At the rates of an oscilloscope, seconds of samples would be gigabytes.
  constexpr double kMostSamples = 1U << 22U;
  // The end of a rapid voltage change is known a second later, and more at a low frequency.
  constexpr double kLatestNewsSeconds = 1.4;
  constexpr double kLatestNewsCycles = 10;

  const double rate_hz = clock.format.sample_rate_hz;
  const double longest_piece =
      rate_hz * (settings.longest_capture_seconds + 3 * settings.capture_margin_seconds);
  const double scale = std::min(1.0, kMostSamples / longest_piece);
  margin_ = std::llround(scale * rate_hz * settings.capture_margin_seconds);
  longest_ = std::llround(scale * rate_hz * settings.longest_capture_seconds);
  capacity_ = longest_ + 3 * margin_ +
              std::llround(std::min(kMostSamples, kLatestNewsSeconds * rate_hz) +
                           kLatestNewsCycles * clock.NominalPeriod());
}

void EventRecorder::Push(std::span<const Sample> samples) {
  while (!samples.empty()) {
    const std::int64_t at = count_ % capacity_;
    const auto part = samples.first(std::min<std::int64_t>(std::ssize(samples), capacity_ - at));
    if (count_ < capacity_) {
      ring_.insert(ring_.end(), part.begin(), part.end());
    } else {
      std::ranges::copy(part, ring_.begin() + at);
    }
    count_ += std::ssize(part);
    samples = samples.subspan(part.size());
  }
}

std::int64_t EventRecorder::HeadStart(const EventDraft& finding) const {
  return std::max<std::int64_t>(0, static_cast<std::int64_t>(finding.start) - margin_);
}

std::int64_t EventRecorder::HeadEnd(const EventDraft& finding) const {
  return static_cast<std::int64_t>(finding.start) + longest_;
}

WaveformPiece EventRecorder::Cut(std::int64_t first, std::int64_t end) const {
  first = std::max(first, Oldest());
  end = std::min(end, count_);
  WaveformPiece piece = {.start_unix_ns = clock_.UnixNsAt(static_cast<double>(first))};
  piece.samples.reserve(std::max<std::int64_t>(0, end - first));
  for (std::int64_t n = first; n < end; ++n) piece.samples.push_back(ring_[n % capacity_]);
  return piece;
}

void EventRecorder::Attend(EventDraft& finding) const {
  constexpr double kCyclesToDiagnose = 8;
  const auto count = static_cast<double>(count_);
  if (count > finding.start + kCyclesToDiagnose * finding.period) Diagnose(finding);
  SeekOpenConductors(finding);
  const auto head_start = static_cast<double>(HeadStart(finding));
  const bool head_leaves =
      count + clock_.NominalPeriod() + 1 > head_start + static_cast<double>(capacity_);
  if (head_leaves && finding.event.waveform.empty()) {
    finding.event.waveform.push_back(Cut(HeadStart(finding), HeadEnd(finding)));
  }
}

std::optional<CyclePhasors> EventRecorder::CycleFrom(double start,
                                                     const EventDraft& finding) const {
  const std::int64_t first = std::llround(start);
  const std::int64_t end = first + std::llround(finding.period);
  if (first < Oldest() || end > count_) return std::nullopt;
  return FitCycle(Cut(first, end).samples, static_cast<double>(first) - finding.start,
                  finding.period);
}

// The second cycle shows what began the event: the first transient is over, and no breaker has
// opened yet. A shorter event gives its middle.
void EventRecorder::Diagnose(EventDraft& finding) const {
  if (std::exchange(finding.diagnosed, true)) return;
  if (finding.event.kind == EventKind::kRapidVoltageChange || finding.event.start_unseen) return;
  const double period = finding.period;
  const double length = finding.end.value_or(static_cast<double>(count_)) - finding.start;
  const auto during = CycleFrom(finding.start + std::min(period, (length - period) / 2), finding);
  if (!during) return;
  for (const double cycles : {2.0, 1.5, 1.1}) {
    finding.before = CycleFrom(finding.start - cycles * period, finding);
    if (!finding.before) continue;
    Event& event = finding.event;
    event.diagnosis = DiagnoseChange(*finding.before, *during, clock_.format);
    if (event.diagnosis.cause == EventCause::kOpenConductor) {
      event.open_conductors = event.diagnosis.phases;
    }
    finding.looked_at = finding.start;
    return;
  }
}

// Two looks in a row must agree, so that a breaker's poles that part a cycle apart do not count.
void EventRecorder::SeekOpenConductors(EventDraft& finding) const {
  constexpr double kCyclesBetweenLooks = 3;
  // An event that is still under way has lasted until this long ago.
  constexpr double kCyclesUnsettled = 4;
  if (!finding.before || finding.event.kind != EventKind::kDip) return;
  const double period = finding.period;
  const double end = finding.end.value_or(static_cast<double>(count_) - kCyclesUnsettled * period);
  while (finding.event.open_conductors == PhaseFlags{} &&
         finding.looked_at + (kCyclesBetweenLooks + 1) * period <= end) {
    finding.looked_at += kCyclesBetweenLooks * period;
    const auto now = CycleFrom(finding.looked_at, finding);
    const PhaseFlags open = now ? OpenedSince(*finding.before, *now, clock_.format) : PhaseFlags{};
    if (std::exchange(finding.seen_open, open) == open) finding.event.open_conductors = open;
  }
}

void EventRecorder::Add(EventDraft finding) { waiting_.push_back(std::move(finding)); }

void EventRecorder::Flush(bool at_end) {
  for (auto finding = waiting_.begin(); finding != waiting_.end();) {
    if (at_end || static_cast<double>(count_ - margin_) > *finding->end + 1) {
      EventDraft whole = std::move(*finding);
      finding = waiting_.erase(finding);
      Emit(std::move(whole));
    } else {
      Attend(*finding++);
    }
  }
}

void EventRecorder::Emit(EventDraft finding) const {
  Diagnose(finding);
  SeekOpenConductors(finding);
  Event& event = finding.event;
  event.start_unix_ns = clock_.UnixNsAt(finding.start);
  event.start_seconds = clock_.SecondsAt(finding.start);
  event.duration_seconds = (*finding.end - finding.start) / clock_.format.sample_rate_hz;
  event.line_to_line = line_to_line_;
  event.format = clock_.format;

  const auto end = static_cast<std::int64_t>(std::ceil(*finding.end));
  const bool whole = event.waveform.empty() && end - margin_ <= HeadEnd(finding);
  if (event.waveform.empty()) {
    event.waveform.push_back(Cut(HeadStart(finding), whole ? end + margin_ + 1 : HeadEnd(finding)));
  }
  if (!whole) {
    WaveformPiece tail = Cut(std::max(end - margin_, HeadEnd(finding)), end + margin_ + 1);
    if (!tail.samples.empty()) event.waveform.push_back(std::move(tail));
  }
  sink_(std::move(event));
}

double EventRecorder::NeededFrom(const EventDraft& finding, double settled) {
  if (finding.event.waveform.empty()) return finding.start;
  // The end of a rapid voltage change is known so late that it may lie anywhere in the ring.
  return finding.end.value_or(finding.event.kind == EventKind::kRapidVoltageChange ? 0 : settled);
}

// The ring is long enough for the longest event, but mostly only its last few cycles can still
// become part of one. The rest is not saved.
void EventRecorder::Transfer(Archive& archive, double needed_from) {
  // A diagnosis looks two cycles back, and an end that missing samples hide is known four late.
  constexpr double kCyclesBefore = 8;
  auto& [clock, line_to_line, sink, margin, longest, capacity, ring, count, waiting] = *this;
  std::vector<Sample> newest;
  if (!archive.reading()) {
    for (const EventDraft& finding : waiting) {
      needed_from = std::min(needed_from, NeededFrom(finding, needed_from));
    }
    newest = Cut(std::llround(needed_from - kCyclesBefore * clock.NominalPeriod()) - margin, count)
                 .samples;
  }
  archive(count, waiting, newest);
  if (!archive.reading()) return;
  archive.Require(std::ssize(newest) <= std::min(count, capacity), "the number of samples");
  for (const EventDraft& finding : waiting) archive.Require(finding.end.has_value(), "an end");
  Sample unknown;
  unknown.fill(std::numeric_limits<double>::quiet_NaN());
  ring.assign(std::min(count, capacity), unknown);
  std::int64_t n = count - std::ssize(newest);
  for (const Sample& sample : newest) ring[n++ % capacity] = sample;
}

}  // namespace evenphase
