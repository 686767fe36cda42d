#pragma once

#include <map>
#include <memory>
#include <string>
#include <vector>

#include "common/rpc/service_host.h"
#include "services/sequence/server/live_feeds.h"
#include "services/sequence/server/live_meter.h"

namespace evenphase {

// Takes the frames of every stream on the bus, and runs a LiveMeter on each for as long as it
// lasts.
class LiveStreams : public BusWorker {
 public:
  // `store` may be null.
  LiveStreams(const Site& site, Metrics& metrics, LiveFeeds& feeds, StoreWriter* store)
      : site_(site), metrics_(metrics), feeds_(feeds), store_(store) {}

  std::vector<std::string> Topics() const override;
  void OnMessage(const BusMessage& message, BusLink& bus) override;
  void OnIdle(BusLink& bus) override;
  void OnStop(BusLink& bus) override;

 private:
  struct Stream {
    std::unique_ptr<LiveMeter> meter;
    Instant last_frame;
    std::uint64_t epoch = 0;
    std::int64_t next_index = 0;
    std::int64_t run_start_unix_ns = 0;
    Instant loss_logged;
  };

  Stream& Find(const std::string& name, const SampleBlock& block, BusLink& bus);

  const Site& site_;
  StreamMetrics metrics_;
  LiveFeeds& feeds_;
  StoreWriter* store_;
  std::map<std::string, Stream> streams_;
  Instant last_idle_;
  Instant listening_since_;  // The end of this thread's last long pause.
};

}  // namespace evenphase
