#include "common/ownership/lease_keeper.h"

#include <algorithm>
#include <condition_variable>
#include <mutex>
#include <utility>

#include "common/ownership/membership.h"

namespace evenphase {
namespace {

// Each may bring a checkpoint of half a megabyte.
constexpr std::size_t kGrantsPerRound = 32;
constexpr std::chrono::milliseconds kAskAgainAfter(50);
constexpr std::chrono::seconds kLongestFinish(1);

std::chrono::milliseconds Length(double seconds) {
  return std::chrono::milliseconds(std::llround(seconds * 1000));
}

}  // namespace

// It may outlive the keeper and the process's logs and metrics, so it touches only itself.
class LeaseKeeper::Worker {
 public:
  explicit Worker(Settings settings)
      : settings_(std::move(settings)),
        period_(Length(settings_.lease_seconds / kClaimsPerLease)),
        terms_{.kind = settings_.kind, .seconds = settings_.lease_seconds} {}

  void Ask(const std::string& replica, const std::string& name, std::int64_t above) {
    const std::scoped_lock lock(mutex_);
    terms_.replica = replica;
    asked_[name] = above;
    next_ask_ = {};
    changed_.notify_all();
  }

  void Drop(const std::string& name) {
    const std::scoped_lock lock(mutex_);
    asked_.erase(name);
    std::erase_if(news_.grants, [&](const LeaseGrant& grant) { return grant.name == name; });
    std::erase(news_.lost, name);
    if (const auto held = held_.extract(name)) dropped_[name] = held.mapped();
    changed_.notify_all();
  }

  News Exchange(Instant active_until) {
    const std::scoped_lock lock(mutex_);
    if (!news_.grants.empty() || (!IsActive() && active_until > Now())) changed_.notify_all();
    active_until_ = active_until;
    News news = std::exchange(news_, {.store_up = news_.store_up, .problem = news_.problem});
    if (busy_since_ && SecondsSince(*busy_since_) > settings_.lease_seconds) {
      news.store_up = false;
      news.problem = "it has given no answer for the length of a lease";
    }
    return news;
  }

  // Returns whether Run has ended.
  bool Stop() {
    std::unique_lock lock(mutex_);
    stopping_ = true;
    changed_.notify_all();
    return changed_.wait_for(lock, kLongestFinish, [&] { return ended_; });
  }

  void Run() {
    std::unique_lock lock(mutex_);
    while (!stopping_) {
      const Instant due = NextDue();
      if (Now() < due) {
        changed_.wait_until(lock, due);
      } else {
        Attempt(lock, &Worker::Round);
      }
    }
    if (leases_) Attempt(lock, &Worker::GiveBack);
    Unlocked(lock, [&] { leases_.reset(); });
    ended_ = true;
    changed_.notify_all();
  }

 private:
  using Lock = std::unique_lock<std::mutex>;

  template <typename Work>
  static std::invoke_result_t<Work> Unlocked(Lock& lock, const Work& work) {
    const auto relock = [](Lock* released) { released->lock(); };
    lock.unlock();
    const std::unique_ptr<Lock, decltype(relock)> guard(&lock, relock);
    return work();
  }

  bool IsActive() const { return Now() < active_until_; }
  bool MayAsk() const { return IsActive() && !asked_.empty() && news_.grants.empty(); }

  Instant NextDue() const {
    if (!news_.store_up.value_or(false)) return next_renewal_;
    if (!dropped_.empty()) return {};
    return MayAsk() ? std::min(next_ask_, next_renewal_) : next_renewal_;
  }

  void Attempt(Lock& lock, void (Worker::*work)(Lock&)) {
    busy_since_ = Now();
    try {
      (this->*work)(lock);
      news_.store_up = true;
      news_.problem.clear();
    } catch (const std::exception& error) {
      news_.store_up = false;
      news_.problem = error.what();
      next_renewal_ = Now() + std::min(period_, Length(1));
    }
    busy_since_.reset();
  }

  void Round(Lock& lock) {
    if (!leases_) {
      const auto timeout = Length(std::clamp(settings_.lease_seconds, 2.0, 10.0));
      leases_ = Unlocked(lock, [&] { return OpenLeases(settings_.location, timeout); });
    }
    GiveBack(lock);
    const bool is_periodic = Now() >= next_renewal_;
    if (is_periodic) Renew(lock);
    if (MayAsk() && !stopping_) Acquire(lock);
    if (is_periodic && settings_.seeks_orphans) {
      news_.orphans = Unlocked(lock, [&] { return leases_->Orphans(); });
    }
  }

  // A lease that cannot be given back runs out.
  void GiveBack(Lock& lock) {
    const FencesByName dropped = std::exchange(dropped_, {});
    if (!dropped.empty()) Unlocked(lock, [&] { leases_->Release(settings_.kind, dropped); });
  }

  // With nothing to renew, this still shows whether the store is there.
  void Renew(Lock& lock) {
    next_renewal_ = Now() + period_;
    const LeaseTerms terms = terms_;
    const FencesByName held = IsActive() ? held_ : FencesByName();
    for (const std::string& name : Unlocked(lock, [&] { return leases_->Renew(terms, held); })) {
      if (held_.erase(name) > 0) news_.lost.push_back(name);
    }
  }

  void Acquire(Lock& lock) {
    next_ask_ = Now() + kAskAgainAfter;
    const LeaseTerms terms = terms_;
    const FencesByName asked = asked_;
    std::vector<LeaseGrant> grants =
        Unlocked(lock, [&] { return leases_->Acquire(terms, asked, kGrantsPerRound); });
    if (grants.size() == kGrantsPerRound) next_ask_ = {};
    for (LeaseGrant& grant : grants) {
      const auto wish = asked_.find(grant.name);
      if (wish == asked_.end() || wish->second >= grant.fence || terms.replica != terms_.replica) {
        dropped_[grant.name] = grant.fence;
        continue;
      }
      asked_.erase(wish);
      held_[grant.name] = grant.fence;
      news_.grants.push_back(std::move(grant));
    }
  }

  const Settings settings_;
  const std::chrono::milliseconds period_;
  std::unique_ptr<Leases> leases_;  // Only Run's thread uses it.

  std::mutex mutex_;
  std::condition_variable changed_;
  LeaseTerms terms_;
  FencesByName asked_;
  FencesByName held_;
  FencesByName dropped_;
  News news_;
  Instant active_until_;
  Instant next_ask_;
  Instant next_renewal_;
  std::optional<Instant> busy_since_;
  bool stopping_ = false;
  bool ended_ = false;
};

LeaseKeeper::LeaseKeeper(Settings settings)
    : worker_(std::make_shared<Worker>(std::move(settings))),
      thread_([worker = worker_] { worker->Run(); }) {}

void LeaseKeeper::Ask(const std::string& replica, const std::string& name, std::int64_t above) {
  worker_->Ask(replica, name, above);
}

void LeaseKeeper::Drop(const std::string& name) { worker_->Drop(name); }

LeaseKeeper::News LeaseKeeper::Exchange(Instant active_until) {
  return worker_->Exchange(active_until);
}

void LeaseKeeper::Finish() {
  if (!thread_.joinable()) return;
  if (worker_->Stop()) {
    thread_.join();
  } else {
    thread_.detach();
  }
}

}  // namespace evenphase
