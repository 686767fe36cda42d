#include "services/sequence/server/store_writer.h"

#include <algorithm>
#include <condition_variable>
#include <mutex>
#include <utility>

#include "common/base/error.h"
#include "services/sequence/server/store_status.h"

namespace evenphase {
namespace {

using std::chrono::milliseconds;
using std::chrono::seconds;

constexpr milliseconds kFirstPause(100);
constexpr milliseconds kLongestPause(5000);
constexpr std::size_t kBatchBytes = 4U << 20U;

// Hourly, unless that would keep something a tenth longer than it should be.
seconds PrunePeriod(const Retention& retention) {
  double period = 3600;
  for (const std::optional<double>& days :
       {retention.three_second_days, retention.ten_second_days, retention.ten_minute_days,
        retention.two_hour_days, retention.event_days, retention.waveform_days}) {
    if (days) period = std::min(period, *days * 86400 / 10);
  }
  return seconds(std::max(1L, std::lround(period)));
}

}  // namespace

// The lock is held at all times but during a call to the database.
class StoreWriter::Worker {
 public:
  Worker(const StoreSettings& settings, Metrics& metrics)
      : settings_(settings),
        status_(DescribeStore(settings.location), metrics),
        queue_(static_cast<std::size_t>(settings.queue_megabytes * 1e6),
               [this](RowKind kind) { status_.CountDrop(kind); }) {}

  void Run() {
    Lock lock(mutex_);
    milliseconds pause = kFirstPause;
    // At the end, the first failure may be that of a call from before the database came back.
    for (int last_tries = 2; last_tries > 0 && !(closing_ && queue_.rows() == 0);) {
      const bool succeeded = Open(lock) && Prune(lock) && Write(lock);
      if (abandoned_) return;
      if (refusal_) break;
      ShowQueue();
      if (succeeded) {
        status_.Succeed();
        pause = kFirstPause;
        changed_.wait_until(lock, prune_due_, [this] { return closing_ || queue_.rows() > 0; });
      } else if (closing_) {
        --last_tries;
      } else {
        changed_.wait_for(lock, pause, [this] { return closing_; });
        pause = std::min(2 * pause, kLongestPause);
      }
    }
    Disconnect(lock);
    ended_ = true;
    changed_.notify_all();
  }

  // Why the location cannot be a store, if the first attempt says so in time.
  std::optional<Problem> AwaitStart() {
    Lock lock(mutex_);
    changed_.wait_for(lock, seconds(2), [this] { return started_; });
    started_ = true;
    return refusal_;
  }

  void Add(StoreQueue::Row row) {
    const Lock lock(mutex_);
    queue_.Add(std::move(row));
    ShowQueue();
    changed_.notify_all();
  }

  bool IsUp() {
    const Lock lock(mutex_);
    return status_.is_up();
  }

  // False if the thread is still busy. It then touches nothing outside this object again.
  bool Close() {
    Lock lock(mutex_);
    closing_ = true;
    changed_.notify_all();
    abandoned_ = !changed_.wait_for(lock, seconds(20), [this] { return ended_; });
    status_.LogDrops(kFull, /*final=*/true);
    Drop(batch_, kStopped);
    Drop(queue_.Take(queue_.bytes()), kStopped);
    return ended_;
  }

 private:
  using Lock = std::unique_lock<std::mutex>;
  enum class Outcome { kDone, kFailed, kRefused };

  static constexpr const char* kFull = "the queue is full; mend the store, or raise queue_mb";
  static constexpr const char* kStopped = "the service stopped before the store took it";

  // Sets problem_ unless it is done.
  template <typename Call>
  Outcome Attempt(Lock& lock, const Call& call) {
    Outcome outcome = Outcome::kDone;
    lock.unlock();
    try {
      call();
    } catch (const InputError& error) {
      problem_ = error.problem();
      outcome = Outcome::kRefused;
    } catch (const std::exception& error) {
      problem_ = {.cause = error.what()};
      outcome = Outcome::kFailed;
    }
    lock.lock();
    return outcome;
  }

  // Whether the work may go on.
  bool Settle(Outcome outcome) {
    if (abandoned_) return false;
    if (outcome != Outcome::kDone) status_.Fail(Describe(problem_));
    return outcome == Outcome::kDone;
  }

  bool Open(Lock& lock) {
    if (store_) return true;
    const Outcome outcome =
        Attempt(lock, [this] { store_ = OpenStore(settings_.location, StoreAccess::kWrite); });
    const bool is_first = !std::exchange(started_, true);
    changed_.notify_all();
    if (is_first && outcome == Outcome::kRefused) {
      refusal_ = problem_;
      return false;
    }
    if (is_first && outcome == Outcome::kDone) status_.Succeed();
    return Settle(outcome);
  }

  // Before the writing, which may be failing for want of the room that this makes.
  bool Prune(Lock& lock) {
    if (closing_ || Now() < prune_due_) return true;
    prune_due_ = Now() + PrunePeriod(settings_.retention);
    std::int64_t rows = 0;
    if (!Settle(Attempt(lock, [&] { rows = store_->Prune(settings_.retention, NowUnixNs()); })))
      return false;
    status_.CountPruned(rows);
    return true;
  }

  bool Write(Lock& lock) {
    const std::size_t bytes_before = queue_.bytes();
    batch_ = queue_.Take(suspects_ > 0 ? 1 : kBatchBytes);
    batch_bytes_ = bytes_before - queue_.bytes();
    const std::size_t rows = batch_.intervals.size() + batch_.events.size();
    if (rows == 0) return true;
    const Outcome outcome = Attempt(lock, [this] { store_->Write(batch_); });
    if (abandoned_) return false;
    StoreBatch batch = std::exchange(batch_, {});
    batch_bytes_ = 0;
    if (outcome != Outcome::kFailed && suspects_ > 0) --suspects_;
    if (outcome == Outcome::kDone) {
      status_.CountWrite(rows);
    } else if (outcome == Outcome::kRefused && rows == 1) {
      status_.LogDrops(kFull, /*final=*/true);
      Drop(batch, Describe(problem_));
    } else {
      if (outcome == Outcome::kRefused) suspects_ = rows;
      queue_.Return(std::move(batch));
    }
    return outcome != Outcome::kFailed || Settle(outcome);
  }

  void Disconnect(Lock& lock) {
    Attempt(lock, [this] { store_.reset(); });
  }

  void Drop(const StoreBatch& batch, const std::string& cause) {
    for (const StreamInterval& row : batch.intervals)
      status_.CountDrop(RowKindOf(row.interval.kind));
    for (std::size_t n = 0; n < batch.events.size(); ++n) status_.CountDrop(RowKind::kEvent);
    status_.LogDrops(cause, /*final=*/true);
  }

  void ShowQueue() {
    status_.ShowQueue(queue_.rows() + batch_.intervals.size() + batch_.events.size(),
                      queue_.bytes() + batch_bytes_);
    status_.LogDrops(kFull, /*final=*/queue_.rows() == 0);
  }

  const StoreSettings settings_;
  std::mutex mutex_;
  std::condition_variable changed_;
  StoreStatus status_;
  StoreQueue queue_;
  StoreBatch batch_;  // Being written.
  std::size_t batch_bytes_ = 0;
  std::optional<Problem> refusal_;
  bool started_ = false;
  bool closing_ = false;
  bool ended_ = false;
  bool abandoned_ = false;

  // The thread's own.
  std::unique_ptr<Store> store_;
  Problem problem_;
  Instant prune_due_;
  // The rows of a refused batch go one by one, so that only the bad one is lost.
  std::size_t suspects_ = 0;
};

StoreWriter::StoreWriter(const StoreSettings& settings, Metrics& metrics)
    : worker_(std::make_shared<Worker>(settings, metrics)),
      thread_([worker = worker_] { worker->Run(); }) {
  if (const std::optional<Problem> refusal = worker_->AwaitStart()) {
    Close();
    throw InputError(*refusal);
  }
}

void StoreWriter::Add(StoreQueue::Row row) { worker_->Add(std::move(row)); }

bool StoreWriter::IsUp() const { return worker_->IsUp(); }

void StoreWriter::Close() {
  if (!thread_.joinable()) return;
  if (worker_->Close()) {
    thread_.join();
  } else {
    thread_.detach();
  }
}

}  // namespace evenphase
