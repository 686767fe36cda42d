#pragma once

#include <string>

#include "common/rpc/feed.h"
#include "evenphase/v1/history.pb.h"
#include "evenphase/v1/measurement.pb.h"
#include "evenphase/v1/sequence.pb.h"

namespace evenphase {

// What the bus thread hands to gRPC calls, by stream.
struct LiveFeeds {
  Feed<v1::Measurement> measurements;
  Feed<v1::WiringReport> wiring;
  Feed<v1::Interval> intervals{FeedKind::kRecords};
  Feed<v1::Event> events{FeedKind::kRecords};

  void Forget(const std::string& stream) {
    measurements.Forget(stream);
    wiring.Forget(stream);
  }
};

}  // namespace evenphase
