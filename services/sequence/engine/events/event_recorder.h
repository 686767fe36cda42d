#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <span>
#include <vector>

#include "common/history/quality_settings.h"
#include "services/sequence/engine/events/event_draft.h"
#include "services/sequence/engine/run_clock.h"

namespace evenphase {

class Archive;

// Keeps the last seconds of samples, and gives each event its times, diagnosis and waveform.
// A waveform is copied only as its event leaves, or as a long event's start is about to be lost,
// so a storm of events takes no more memory than one.
class EventRecorder {
 public:
  EventRecorder(const RunClock& clock, const QualitySettings& settings,
                std::function<void(Event)> sink);

  // At most a nominal period at a time.
  void Push(std::span<const Sample> samples);
  // Call it for each event under way, between pushes.
  void Attend(EventDraft& finding) const;
  // Takes an event that has ended.
  void Add(EventDraft finding);
  // Gives out the events whose waveforms are whole, or at the end of the run all of them.
  void Flush(bool at_end);

  // The earliest start or end that has yet to be cut out for this event, if nothing new can
  // happen before `settled`.
  static double NeededFrom(const EventDraft& finding, double settled);
  // `needed_from` is the least of that for the events under way, and of `settled`.
  void Transfer(Archive& archive, double needed_from);

 private:
  std::int64_t Oldest() const { return count_ - std::ssize(ring_); }
  std::int64_t HeadStart(const EventDraft& finding) const;
  std::int64_t HeadEnd(const EventDraft& finding) const;
  // As much of these samples as is held.
  WaveformPiece Cut(std::int64_t first, std::int64_t end) const;
  // Absent unless the whole cycle from `start` is held.
  std::optional<CyclePhasors> CycleFrom(double start, const EventDraft& finding) const;
  void Diagnose(EventDraft& finding) const;
  void SeekOpenConductors(EventDraft& finding) const;
  void Emit(EventDraft finding) const;

  RunClock clock_;
  bool line_to_line_;
  std::function<void(Event)> sink_;
  std::int64_t margin_ = 0;
  std::int64_t longest_ = 0;
  std::int64_t capacity_ = 0;
  std::vector<Sample> ring_;
  std::int64_t count_ = 0;
  std::vector<EventDraft> waiting_;
};

}  // namespace evenphase
