#pragma once

#include <functional>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include "services/sequence/engine/wiring/wiring_check.h"

namespace evenphase {

struct WiringReport {
  std::vector<WiringFinding> findings;
  std::vector<std::string> unchecked;
};

WiringReport ReportOf(const WiringCheck& check);

// Judges a live stream's connection anew from each 30 seconds of signal, and logs each finding
// once. Until the first 30 seconds are over, it judges what there is every 2 seconds.
class WiringWatch {
 public:
  using Sink = std::function<void(WiringReport)>;

  WiringWatch(std::string stream, Sink sink) : stream_(std::move(stream)), sink_(std::move(sink)) {}

  void Add(const Measurement& measurement);
  // The stream has ended. What comes later, perhaps after rewiring, is judged from the start.
  void Finish();

 private:
  void Report();
  void Restart();

  std::string stream_;
  Sink sink_;
  WiringCheck check_;
  double seconds_ = 0;  // Of signal in check_.
  double reported_seconds_ = 0;
  bool is_first_period_ = true;
  std::set<std::pair<std::string, std::string>> logged_;  // Kinds and channels.
};

}  // namespace evenphase
