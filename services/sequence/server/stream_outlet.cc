#include "services/sequence/server/stream_outlet.h"

#include "common/bus/topics.h"
#include "services/sequence/server/analyze_call.h"
#include "services/sequence/server/history_proto.h"
#include "services/sequence/server/live_feeds.h"
#include "services/sequence/server/measurement_proto.h"

namespace evenphase {

bool StreamOutlet::WindowOrder::IsNew(const Window& window) {
  if (last_ && last_->first == window.epoch && window.start_seconds <= last_->second) return false;
  last_ = {window.epoch, window.start_seconds};
  return true;
}

StreamOutlet::StreamOutlet(const std::string& stream, const Takers& takers)
    : stream_(stream),
      takers_(takers),
      wiring_(stream, [this](const WiringReport& report) { Show(report); }) {}

void StreamOutlet::AddLiveWindow(const Measurement& measurement) {
  if (!live_order_.IsNew(measurement.window)) return;
  v1::Measurement message = ToProto(measurement);
  message.set_stream(stream_);
  takers_.bus.Publish(Topic(kMeasurementsTopic, stream_), message);
  takers_.metrics.Show(stream_, measurement);
  takers_.feeds.measurements.Publish(stream_, std::move(message));
}

void StreamOutlet::AddSettledWindow(const Measurement& measurement) {
  if (settled_order_.IsNew(measurement.window)) wiring_.Add(measurement);
}

void StreamOutlet::Add(Interval interval) {
  Show(interval);
  if (takers_.store != nullptr) takers_.store->Add(StreamInterval{stream_, std::move(interval)});
}

void StreamOutlet::Add(Event event) {
  if (provisional_events_.erase({event.kind, event.start_unix_ns}) == 0)
    takers_.metrics.CountEvent(stream_, event.kind);
  Show(event);
  if (takers_.store != nullptr) takers_.store->Add(StreamEvent{stream_, std::move(event)});
}

void StreamOutlet::ShowProvisional(const StreamCheckpoint& checkpoint) {
  const auto earlier = std::exchange(provisional_events_, {});
  for (const Event& event : checkpoint.provisional_events) {
    provisional_events_.emplace(event.kind, event.start_unix_ns);
    if (!earlier.contains({event.kind, event.start_unix_ns}))
      takers_.metrics.CountEvent(stream_, event.kind);
    Show(event);
  }
  for (const Interval& interval : checkpoint.provisional_intervals) Show(interval);
}

void StreamOutlet::EndRun() {
  wiring_.Finish();
  live_order_ = settled_order_ = {};
}

void StreamOutlet::Show(const WiringReport& report) {
  takers_.metrics.ShowWiring(stream_, report.findings.size());
  v1::WiringReport message = ToProto(report);
  message.set_stream(stream_);
  takers_.bus.Publish(Topic(kWiringTopic, stream_), message);
  takers_.feeds.wiring.Publish(stream_, std::move(message));
}

void StreamOutlet::Show(const Interval& interval) {
  takers_.metrics.Show(stream_, interval);
  v1::Interval message = ToProto(stream_, interval, {});
  takers_.bus.Publish(Topic(kIntervalsTopic, stream_), message);
  takers_.feeds.intervals.Publish(stream_, std::move(message));
}

void StreamOutlet::Show(const Event& event) {
  v1::Event message = ToProto(stream_, event);
  takers_.bus.Publish(Topic(kEventsTopic, stream_), message);
  takers_.feeds.events.Publish(stream_, std::move(message));
}

}  // namespace evenphase
