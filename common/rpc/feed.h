#pragma once

#include <grpcpp/server_context.h>
#include <grpcpp/support/sync_stream.h>

#include <condition_variable>
#include <cstdint>
#include <deque>
#include <functional>
#include <list>
#include <map>
#include <memory>
#include <mutex>
#include <string>
#include <utility>
#include <vector>

#include "common/rpc/call_metrics.h"
#include "common/runtime/clock.h"
#include "common/runtime/stop_signal.h"

namespace evenphase {

inline constexpr std::size_t kLongestWatchQueue = 512;
inline constexpr std::size_t kMostWatchersOfAKind = 128;

enum class FeedKind {
  // A result replaces the one before. A watcher starts with the newest, and ends at a stop signal.
  kStates,
  // Each result counts. A watcher gets only new ones, and ends once it has all before Close.
  kRecords,
};

// Hands live results from the bus thread to gRPC calls: the newest for each name, and a bounded
// queue for each watcher. A slow watcher loses its oldest results, is told so, and delays nobody.
template <typename Result>
class Feed {
 public:
  using Shared = std::shared_ptr<const Result>;
  static constexpr std::size_t kLongestQueue = kLongestWatchQueue;
  static constexpr std::size_t kMostWatchers = kMostWatchersOfAKind;

  explicit Feed(FeedKind kind = FeedKind::kStates) : kind_(kind) {}

  void Publish(const std::string& name, Result result) {
    const Shared shared = std::make_shared<const Result>(std::move(result));
    const std::lock_guard lock(mutex_);
    if (kind_ == FeedKind::kStates) newest_[name] = shared;
    for (Watcher& watcher : watchers_) watcher.Offer(name, shared);
    changed_.notify_all();
  }

  void Close() {
    const std::lock_guard lock(mutex_);
    closed_ = true;
  }

  void Forget(const std::string& name) {
    const std::lock_guard lock(mutex_);
    newest_.erase(name);
  }

  // Null for an unknown name.
  Shared Newest(const std::string& name) const {
    const std::lock_guard lock(mutex_);
    const auto found = newest_.find(name);
    return found == newest_.end() ? nullptr : found->second;
  }

  std::vector<std::string> Names() const {
    const std::lock_guard lock(mutex_);
    std::vector<std::string> names;
    names.reserve(newest_.size());
    for (const auto& entry : newest_) names.push_back(entry.first);
    return names;
  }

  // Serves a streaming call for one name, or for all if it is empty, until either side ends it.
  // The call's headers go out once no later result can be overlooked. `wanted` may narrow it.
  template <typename Response, typename Fill>
  grpc::Status Watch(const std::string& name, grpc::ServerContext& context,
                     grpc::ServerWriter<Response>& writer, const Fill& fill,
                     std::function<bool(const Result&)> wanted = {}) {
    std::unique_lock lock(mutex_);
    if (watchers_.size() >= kMostWatchers) {
      lock.unlock();
      return Refuse(RefusalReason::kWatchers, "there are too many watchers, as the limit is " +
                                                  std::to_string(kMostWatchers) +
                                                  "; end one, or watch everything in one call");
    }
    const auto watcher =
        watchers_.insert(watchers_.end(), {.name = name, .wanted = std::move(wanted)});
    for (const auto& [known, result] : newest_) watcher->Offer(known, result);
    lock.unlock();
    CountWatchers(1);
    writer.SendInitialMetadata();
    while (!HasEnded(*watcher) && !context.IsCancelled()) {
      const auto [result, missed] = Take(*watcher);
      if (!result) continue;
      Response response;
      fill(*result, response);
      response.set_missed(missed);
      if (!writer.Write(response)) break;
    }
    lock.lock();
    watchers_.erase(watcher);
    CountWatchers(-1);
    if (!StopRequested()) return grpc::Status::CANCELLED;
    return {grpc::StatusCode::UNAVAILABLE, "the service is stopping; call again when it is back"};
  }

 private:
  struct Watcher {
    std::string name;
    std::function<bool(const Result&)> wanted;
    std::deque<Shared> queue;
    std::uint64_t missed = 0;

    void Offer(const std::string& result_name, const Shared& result) {
      if (!name.empty() && name != result_name) return;
      if (wanted && !wanted(*result)) return;
      queue.push_back(result);
      if (queue.size() <= kLongestQueue) return;
      queue.pop_front();
      ++missed;
      CountMissedResult();
    }
  };

  bool HasEnded(const Watcher& watcher) const {
    const std::lock_guard lock(mutex_);
    return kind_ == FeedKind::kStates ? StopRequested() : closed_ && watcher.queue.empty();
  }

  std::pair<Shared, std::uint64_t> Take(Watcher& watcher) {
    std::unique_lock lock(mutex_);
    if (!changed_.wait_for(lock, kLoopWait, [&] { return !watcher.queue.empty(); })) return {};
    Shared result = std::move(watcher.queue.front());
    watcher.queue.pop_front();
    return {std::move(result), std::exchange(watcher.missed, 0)};
  }

  FeedKind kind_;
  mutable std::mutex mutex_;
  std::condition_variable changed_;
  std::map<std::string, Shared> newest_;
  std::list<Watcher> watchers_;
  bool closed_ = false;
};

}  // namespace evenphase
