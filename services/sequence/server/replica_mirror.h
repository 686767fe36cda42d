#pragma once

#include <map>
#include <string>

#include "common/bus/bus_link.h"
#include "common/runtime/clock.h"

namespace evenphase {

struct LiveFeeds;

// Copies the results of the other replicas from the bus into the feeds, so that a call gets the
// same answer from any of them.
class ReplicaMirror {
 public:
  explicit ReplicaMirror(LiveFeeds& feeds) : feeds_(feeds) {}

  void Listen(BusLink& bus, bool is_wanted);
  // Throws InputError for a malformed one.
  void OnMessage(const BusMessage& message);

  // The stream is no longer this replica's, or it now is.
  void Start(const std::string& stream) { last_heard_[stream] = Now(); }
  void Stop(const std::string& stream) { last_heard_.erase(stream); }
  void ForgetSilent();

 private:
  LiveFeeds& feeds_;
  std::map<std::string, Instant> last_heard_;
  bool is_listening_ = false;
};

}  // namespace evenphase
