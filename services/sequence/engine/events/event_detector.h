#pragma once

#include <cstddef>
#include <functional>
#include <memory>

#include "common/history/event.h"
#include "common/history/quality_settings.h"
#include "services/sequence/engine/run_clock.h"

namespace evenphase {

class Archive;

// Urms(1/2) or Irms(1/2): the RMS of one cycle from a zero crossing of the channel's fundamental.
struct HalfCycleValue {
  std::size_t channel = 0;  // Into kSpectrumNames.
  double start_seconds = 0;
  double end_seconds = 0;
  double rms = 0;
};

// Finds the events of one run. Without a nominal voltage there are no voltage events.
class EventDetector {
 public:
  // Either may be empty.
  struct Sinks {
    std::function<void(const HalfCycleValue&)> half_cycle;
    // An event comes once its waveform is whole, so not always in the order of the starts.
    std::function<void(Event)> event;
  };

  EventDetector(const RunClock& clock, const QualitySettings& settings, Sinks sinks);
  EventDetector(const EventDetector&) = delete;
  EventDetector& operator=(const EventDetector&) = delete;
  ~EventDetector();

  void Push(const Stretch& stretch);
  // Ends the run, and the events that are under way.
  void Finish();

  // IsDisturbed is final for positions before this. It is within five cycles of the samples pushed,
  // and infinite after Finish.
  double SettledUntil() const;
  // Whether a dip, a swell or an interruption touches these positions. It remembers at least the
  // last minute before SettledUntil, and after Finish before the run's end.
  bool IsDisturbed(double from, double to) const;

  // The reader needs an event sink if, and only if, the writer had one.
  void Transfer(Archive& archive);

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace evenphase
