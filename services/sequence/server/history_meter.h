#pragma once

#include <optional>
#include <string>

#include "services/sequence/engine/quality_meter.h"
#include "services/sequence/server/saved_stream.h"
#include "services/sequence/server/stream_dates.h"
#include "services/sequence/server/stream_outlet.h"

namespace evenphase {

// Turns every frame of a stream into its intervals and events, and can move to another replica.
class HistoryMeter {
 public:
  HistoryMeter(const std::string& stream, const QualitySettings& settings, StreamOutlet& outlet);
  HistoryMeter(const HistoryMeter&) = delete;
  HistoryMeter& operator=(const HistoryMeter&) = delete;

  // Throws InputError, and changes nothing, if the meter's state cannot be used. One that was saved
  // under other settings is finished.
  void Restore(const SavedStream& saved);
  void Save(SavedStream& saved) const;

  // Only a live block gives live windows.
  void Push(const SampleBlock& block, bool is_live);
  // Gives out what is under way, if anything is. More blocks may follow.
  void Finish();
  // Puts what Finish would give out into the provisional rows, and goes on.
  void Preview(StreamCheckpoint& checkpoint) const;

  const std::optional<SampleRun>& run() const { return dates_.run(); }
  bool is_running() const { return run() && run()->is_open; }
  // True once after each event.
  bool TakeEventNews() { return std::exchange(has_event_news_, false); }

 private:
  QualityMeter::Sinks MakeSinks();

  const QualitySettings& settings_;
  StreamOutlet& outlet_;
  StreamDates dates_;
  QualityMeter meter_;
  bool is_live_ = false;
  bool has_event_news_ = false;
};

}  // namespace evenphase
