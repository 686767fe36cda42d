#pragma once

#include <string>

#include "common/bus/bus_link.h"
#include "services/sequence/engine/quality_meter.h"
#include "services/sequence/server/store_writer.h"
#include "services/sequence/server/stream_dates.h"
#include "services/sequence/server/stream_metrics.h"
#include "services/sequence/server/wiring_watch.h"

namespace evenphase {

struct LiveFeeds;

// Measures one live stream, and gives each result to all who take it.
class LiveMeter {
 public:
  struct Outlets {
    BusLink& bus;
    LiveFeeds& feeds;
    StreamMetrics& metrics;
    StoreWriter* store;  // Null without a store.
  };

  LiveMeter(const std::string& stream, const QualitySettings& settings, const Outlets& outlets);
  LiveMeter(const LiveMeter&) = delete;
  LiveMeter& operator=(const LiveMeter&) = delete;

  void Push(const SampleBlock& block);
  // Gives out what is under way, if anything is. More blocks may follow.
  void Finish();
  bool is_running() const { return is_running_; }

 private:
  void PublishWindow(const Measurement& measurement);
  void PublishInterval(Interval interval);
  void PublishEvent(Event event);
  void PublishWiring(WiringReport report);

  std::string stream_;
  Outlets outlets_;
  StreamDates dates_;
  WiringWatch wiring_;
  QualityMeter meter_;
  bool is_running_ = false;
};

}  // namespace evenphase
