#include "services/sequence/server/live_meter.h"

#include <utility>

#include "common/bus/topics.h"
#include "services/sequence/server/history_proto.h"
#include "services/sequence/server/live_feeds.h"
#include "services/sequence/server/measurement_proto.h"

namespace evenphase {

LiveMeter::LiveMeter(const std::string& stream, const QualitySettings& settings,
                     const Outlets& outlets)
    : stream_(stream),
      outlets_(outlets),
      dates_(stream),
      wiring_(stream, [this](WiringReport report) { PublishWiring(std::move(report)); }),
      meter_(settings,
             {.live_window = [this](const Measurement& window) { PublishWindow(window); },
              .window = [this](const Measurement& window) { wiring_.Add(window); },
              .interval = [this](Interval interval) { PublishInterval(std::move(interval)); },
              .event = [this](Event event) { PublishEvent(std::move(event)); }}) {
  outlets_.metrics.Join(stream_);
}

void LiveMeter::Push(const SampleBlock& block) {
  if (block.samples.empty()) return;
  if (dates_.StepsBack(block)) meter_.Finish();
  dates_.Add(block);
  is_running_ = true;
  meter_.Push(block);
}

void LiveMeter::Finish() {
  if (!std::exchange(is_running_, false)) return;
  meter_.Finish();
  wiring_.Finish();
  dates_.EndRun();
}

void LiveMeter::PublishWindow(const Measurement& measurement) {
  v1::Measurement message = ToProto(measurement);
  message.set_stream(stream_);
  outlets_.bus.Publish(Topic(kMeasurementsTopic, stream_), message);
  outlets_.metrics.Show(stream_, measurement);
  outlets_.feeds.measurements.Publish(stream_, std::move(message));
}

void LiveMeter::PublishInterval(Interval interval) {
  StreamInterval row = {stream_, std::move(interval)};
  if (outlets_.store != nullptr) outlets_.store->Add(row);
  outlets_.metrics.Show(stream_, row.interval);
  outlets_.bus.Publish(Topic(kIntervalsTopic, stream_), ToProto(stream_, row.interval, {}));
  outlets_.feeds.intervals.Publish(stream_, std::move(row));
}

void LiveMeter::PublishEvent(Event event) {
  v1::Event message = ToProto(stream_, event);
  outlets_.metrics.CountEvent(stream_, event.kind);
  if (outlets_.store != nullptr) outlets_.store->Add(StreamEvent{stream_, std::move(event)});
  outlets_.bus.Publish(Topic(kEventsTopic, stream_), message);
  outlets_.feeds.events.Publish(stream_, std::move(message));
}

void LiveMeter::PublishWiring(WiringReport report) {
  outlets_.metrics.ShowWiring(stream_, report.findings.size());
  outlets_.feeds.wiring.Publish(stream_, std::move(report));
}

}  // namespace evenphase
