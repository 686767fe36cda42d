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

std::size_t RowsWritten(const StoreBatch& batch, const std::vector<std::string>& fenced_out) {
  const auto is_written = [&](const auto& row) {
    return std::ranges::count(fenced_out, row.stream) == 0;
  };
  return std::ranges::count_if(batch.intervals, is_written) +
         std::ranges::count_if(batch.events, is_written);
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
    for (int last_tries = 2; last_tries > 0 && (!closing_ || HasWork());) {
      const bool succeeded = Open(lock) && Prune(lock) && Write(lock);
      if (abandoned_) return;
      if (refusal_) break;
      ShowQueue();
      if (succeeded) {
        status_.Succeed();
        pause = kFirstPause;
        changed_.wait_until(lock, prune_due_, [this] { return closing_ || HasWork(); });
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

  // Runs `change` on the queue and the commits.
  template <typename Change>
  void Update(const Change& change) {
    const Lock lock(mutex_);
    change(queue_, commits_);
    ShowQueue();
    changed_.notify_all();
  }

  std::vector<CommitOutcome> TakeOutcomes() {
    const Lock lock(mutex_);
    return commits_.TakeOutcomes();
  }

  bool IsHalfFull() {
    const Lock lock(mutex_);
    return queue_.IsHalfFull();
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
  static constexpr const char* kStopped =
      "the service stopped before the store took it; only a spool that still has the samples can "
      "bring it back";

  bool HasWork() const { return queue_.rows() > 0 || !commits_.empty(); }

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
    const std::size_t items = TakeBatch();
    if (items == 0) return true;
    std::vector<std::string> fenced_out;
    const Outcome outcome = Attempt(lock, [&] { fenced_out = store_->Write(batch_); });
    if (abandoned_) return false;
    StoreBatch batch = std::exchange(batch_, {});
    batch_bytes_ = 0;
    if (outcome != Outcome::kFailed && suspects_ > 0) --suspects_;
    if (outcome == Outcome::kDone) {
      commits_.Finish(batch, fenced_out);
      status_.CountWrite(RowsWritten(batch, fenced_out));
    } else if (outcome == Outcome::kRefused && items == 1) {
      commits_.Refuse(batch);
      status_.LogDrops(kFull, /*final=*/true);
      Drop(batch, Describe(problem_));
      if (!batch.checkpoints.empty()) status_.Fail(Describe(problem_));
    } else {
      if (outcome == Outcome::kRefused) suspects_ = items;
      commits_.Return(batch);
      queue_.Return(std::move(batch));
    }
    return outcome != Outcome::kFailed || Settle(outcome);
  }

  // Returns the number of rows and checkpoints.
  std::size_t TakeBatch() {
    const std::size_t bytes = suspects_ > 0 ? 1 : kBatchBytes;
    const std::size_t bytes_before = queue_.bytes();
    batch_ = queue_.Take(bytes);
    batch_bytes_ = bytes_before - queue_.bytes();
    const std::size_t rows = batch_.intervals.size() + batch_.events.size();
    // A checkpoint vouches for every row before it.
    const bool may_commit = queue_.rows() == 0 && (suspects_ == 0 || rows == 0);
    commits_.Fill(batch_, may_commit ? bytes : 0);
    return rows + batch_.checkpoints.size();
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
  PendingCommits commits_;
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

void StoreWriter::Add(StoreQueue::Row row) {
  worker_->Update([&](StoreQueue& queue, PendingCommits&) { queue.Add(std::move(row)); });
}

void StoreWriter::Guard(const std::string& stream, std::int64_t fence) {
  worker_->Update([&](StoreQueue&, PendingCommits& commits) { commits.Guard(stream, fence); });
}

void StoreWriter::Revoke(const std::string& stream) {
  worker_->Update([&](StoreQueue& queue, PendingCommits& commits) {
    queue.Purge(stream);
    commits.Revoke(stream);
  });
}

void StoreWriter::Commit(StreamCheckpoint checkpoint, std::uint64_t ticket) {
  worker_->Update(
      [&](StoreQueue&, PendingCommits& commits) { commits.Add(std::move(checkpoint), ticket); });
}

std::vector<CommitOutcome> StoreWriter::TakeOutcomes() { return worker_->TakeOutcomes(); }

bool StoreWriter::IsHalfFull() const { return worker_->IsHalfFull(); }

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
