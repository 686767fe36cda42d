#pragma once

#include <map>
#include <string>
#include <vector>

#include "common/ownership/ownership.h"
#include "common/rpc/service_host.h"
#include "services/sequence/server/live_feeds.h"
#include "services/sequence/server/owned_stream.h"
#include "services/sequence/server/replica_mirror.h"
#include "services/sequence/server/service_store.h"

namespace evenphase {

// Learns which streams are on the bus, and measures this replica's share of them.
class LiveStreams : public BusWorker {
 public:
  LiveStreams(const Site& site, Metrics& metrics, LiveFeeds& feeds, ServiceStore& store,
              Ownership& ownership);

  std::vector<std::string> Topics() const override;
  void OnMessage(const BusMessage& message, BusLink& bus) override;
  void OnIdle(BusLink& bus) override;
  void OnStop(BusLink& bus) override;
  void SetDraining(bool draining) override { ownership_.SetDraining(draining); }

 private:
  // Null for a stream that is not this replica's.
  OwnedStream* Find(const std::string& name);
  OwnedStream* Hear(const std::string& name, BusLink& bus);
  void FollowOwnership(BusLink& bus);
  void FollowCommits();
  void Drop(const std::string& name, BusLink& bus);
  void ForgetSilent();
  void StartReplays();
  void ChooseTopics(BusLink& bus);

  const Site& site_;
  StreamMetrics metrics_;
  prometheus::Counter& refused_;
  LiveFeeds& feeds_;
  StoreWriter* store_;     // Null without a store.
  bool is_store_private_;  // The next owner of a stream will not find its checkpoint.
  Ownership& ownership_;
  ReplicaMirror mirror_;
  ReplayTurns turns_;
  std::map<std::string, Instant> last_heard_;
  std::map<std::string, OwnedStream> streams_;
  Instant last_tended_;
  Instant listening_since_;  // The end of this thread's last long pause.
  Instant last_peek_;
};

}  // namespace evenphase
