#pragma once

#include <cstdint>
#include <optional>
#include <set>
#include <string>
#include <utility>

#include "common/bus/bus_link.h"
#include "services/sequence/server/store_writer.h"
#include "services/sequence/server/stream_metrics.h"
#include "services/sequence/server/wiring_watch.h"

namespace evenphase {

struct LiveFeeds;

// Gives each result of one stream to all who take it.
class StreamOutlet {
 public:
  struct Takers {
    BusLink& bus;
    LiveFeeds& feeds;
    StreamMetrics& metrics;
    StoreWriter* store;  // Null without a store.
  };

  StreamOutlet(const std::string& stream, const Takers& takers);
  StreamOutlet(const StreamOutlet&) = delete;
  StreamOutlet& operator=(const StreamOutlet&) = delete;

  // Two meters may take turns, and a window that the other has given is left out.
  void AddLiveWindow(const Measurement& measurement);
  void AddSettledWindow(const Measurement& measurement);
  void Add(Interval interval);
  void Add(Event event);
  // These go to the store with a checkpoint, and may come again when they are final.
  void ShowProvisional(const StreamCheckpoint& checkpoint);
  // The stream has ended or fallen silent.
  void EndRun();

 private:
  // Lets each window pass once.
  class WindowOrder {
   public:
    bool IsNew(const Window& window);

   private:
    std::optional<std::pair<std::uint64_t, double>> last_;  // Its epoch and start.
  };

  void Show(const WiringReport& report);
  void Show(const Interval& interval);
  void Show(const Event& event);

  std::string stream_;
  Takers takers_;
  WiringWatch wiring_;
  WindowOrder live_order_;
  WindowOrder settled_order_;
  std::set<std::pair<EventKind, std::int64_t>> provisional_events_;  // Counted already.
};

}  // namespace evenphase
