#pragma once

#include "common/rpc/feed.h"
#include "common/store/store.h"
#include "evenphase/v1/history.pb.h"
#include "evenphase/v1/measurement.pb.h"
#include "services/sequence/server/wiring_watch.h"

namespace evenphase {

// What the bus thread hands to gRPC calls, by stream.
struct LiveFeeds {
  Feed<v1::Measurement> measurements;
  Feed<WiringReport> wiring;
  Feed<StreamInterval> intervals{FeedKind::kRecords};
  Feed<v1::Event> events{FeedKind::kRecords};
};

}  // namespace evenphase
