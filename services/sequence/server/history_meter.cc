#include "services/sequence/server/history_meter.h"

#include <utility>

namespace evenphase {

HistoryMeter::HistoryMeter(const std::string& stream, const QualitySettings& settings,
                           StreamOutlet& outlet)
    : settings_(settings), outlet_(outlet), dates_(stream), meter_(settings, MakeSinks()) {}

void HistoryMeter::Restore(const SavedStream& saved) {
  meter_ = QualityMeter::Restore(saved.meter, MakeSinks());
  dates_.Restore(saved.run);
  if (meter_.settings() == settings_) return;
  Finish();
  meter_ = QualityMeter(settings_, MakeSinks());
}

void HistoryMeter::Save(SavedStream& saved) const {
  saved.run = run();
  saved.meter = meter_.Save();
}

void HistoryMeter::Push(const SampleBlock& block, bool is_live) {
  is_live_ = is_live;
  if (block.samples.empty()) return;
  if (dates_.StepsBack(block)) meter_.Finish();
  dates_.Add(block);
  meter_.Push(block);
}

void HistoryMeter::Finish() {
  if (!is_running()) return;
  meter_.Finish();
  dates_.EndRun();
}

void HistoryMeter::Preview(StreamCheckpoint& checkpoint) const {
  QualityMeter::Restore(
      meter_.Save(),
      {.interval =
           [&](Interval row) { checkpoint.provisional_intervals.push_back(std::move(row)); },
       .event = [&](Event row) { checkpoint.provisional_events.push_back(std::move(row)); }})
      .Finish();
}

QualityMeter::Sinks HistoryMeter::MakeSinks() {
  return {.live_window =
              [this](const Measurement& window) {
                if (is_live_) outlet_.AddLiveWindow(window);
              },
          .window =
              [this](const Measurement& window) {
                if (is_live_) outlet_.AddSettledWindow(window);
              },
          .interval = [this](Interval interval) { outlet_.Add(std::move(interval)); },
          .event =
              [this](Event event) {
                has_event_news_ = true;
                outlet_.Add(std::move(event));
              }};
}

}  // namespace evenphase
