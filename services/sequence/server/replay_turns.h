#pragma once

#include <deque>
#include <map>
#include <set>
#include <string>
#include <vector>

#include "common/runtime/clock.h"

namespace evenphase {

// Lets a few streams at a time ask for a batch from their spools, in turn. However many are behind,
// the replays then neither fill the bus's queues nor hold up live frames for long.
//
// A stream that is behind costs two meters. If all shared the turns evenly, a replica that is over
// half busy would catch up with none, so half of the turns stay with their streams until those
// have.
class ReplayTurns {
 public:
  // Does nothing for a stream that waits or has its turn.
  void Ask(const std::string& stream);
  // A turn lasts while frames of its batch keep coming.
  void Extend(const std::string& stream);
  void End(const std::string& stream) { running_.erase(stream); }
  // The streams whose turn starts now.
  std::vector<std::string> Start();

 private:
  std::deque<std::string> line_;
  std::set<std::string> waiting_;
  std::map<std::string, Instant> running_;
  std::set<std::string> favoured_;  // They go to the head of the line.
};

}  // namespace evenphase
