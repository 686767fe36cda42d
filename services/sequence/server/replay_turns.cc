#include "services/sequence/server/replay_turns.h"

#include <utility>

namespace evenphase {

void ReplayTurns::Ask(const std::string& stream) {
  if (running_.contains(stream) || !waiting_.insert(stream).second) return;
  line_.insert(favoured_.contains(stream) ? line_.begin() : line_.end(), stream);
}

void ReplayTurns::Extend(const std::string& stream) {
  if (const auto found = running_.find(stream); found != running_.end()) found->second = Now();
}

std::vector<std::string> ReplayTurns::Start() {
  constexpr std::size_t kMostRunning = 8;
  const Instant lost_before = Now() - std::chrono::seconds(1);
  std::erase_if(running_, [&](const auto& entry) { return entry.second < lost_before; });
  std::erase_if(favoured_, [this](const std::string& stream) {
    return !running_.contains(stream) && !waiting_.contains(stream);
  });
  std::vector<std::string> started;
  for (; !line_.empty() && running_.size() < kMostRunning; line_.pop_front()) {
    waiting_.erase(line_.front());
    running_[line_.front()] = Now();
    if (favoured_.size() < kMostRunning / 2) favoured_.insert(line_.front());
    started.push_back(std::move(line_.front()));
  }
  return started;
}

}  // namespace evenphase
