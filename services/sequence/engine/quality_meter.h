#pragma once

#include <functional>
#include <memory>
#include <string>
#include <string_view>

#include "common/history/event.h"
#include "common/history/interval.h"
#include "common/history/quality_settings.h"
#include "services/sequence/engine/events/event_detector.h"
#include "services/sequence/engine/flicker/flicker_meter.h"
#include "services/sequence/engine/measurement.h"

namespace evenphase {

// The whole analysis of one stream, by the Class A methods of IEC 61000-4-30, in constant memory.
// No result depends on how the samples are cut into blocks. An interval outlasts a gap, and is
// then incomplete.
class QualityMeter {
 public:
  // Any may be empty. Each gets its results in the order of time, but for events.
  struct Sinks {
    // A window as soon as it is cut, for live use. It lacks `disturbed`, which takes the next one.
    std::function<void(const Measurement&)> live_window;
    std::function<void(const Measurement&)> window;
    // All four kinds, the incomplete ones too.
    std::function<void(Interval)> interval;
    std::function<void(Event)> event;
    std::function<void(const HalfCycleValue&)> half_cycle;
    // Of the voltages that the supply is judged by.
    std::function<void(const RunClock&, const FlickerPoint&)> flicker;
  };

  // Throws InputError for bad settings.
  QualityMeter(const QualitySettings& settings, Sinks sinks);
  QualityMeter(QualityMeter&&) noexcept;
  QualityMeter& operator=(QualityMeter&&) noexcept;
  ~QualityMeter();

  // Throws InputError for a format that cannot be analysed.
  void Push(const SampleBlock& block);
  // Gives out all that is under way. More blocks may follow.
  void Finish();

  // All that the meter holds, so that another process can go on with the next block and give the
  // same results, bit for bit. Call it between two pushes, and not from a sink.
  std::string Save() const;
  // The meter has the settings that it was saved with. Throws InputError for a state that is
  // damaged or of another version, and for an event sink if the saved meter had none.
  static QualityMeter Restore(std::string_view state, Sinks sinks);

  const QualitySettings& settings() const;
  // True if Finish would give anything out.
  bool has_open_work() const;
  // Signal at the ends of runs that is in no window.
  double seconds_left_out() const;

 private:
  class State;
  std::unique_ptr<State> state_;
};

}  // namespace evenphase
