#include "common/rpc/heavy_calls.h"

#include <fmt/core.h>
#include <google/protobuf/message_lite.h>
#include <grpcpp/server_context.h>
#include <sched.h>

#include <algorithm>
#include <condition_variable>
#include <list>
#include <mutex>
#include <optional>

#include "common/base/cancellation.h"
#include "common/rpc/call_metrics.h"
#include "common/rpc/status.h"
#include "common/runtime/clock.h"
#include "common/runtime/metrics.h"

namespace evenphase {
namespace {

class Slots {
 public:
  Slots(int size, const std::string& kind, Metrics& metrics)
      : size_(size),
        running_gauge_(metrics.Gauges("evenphase_grpc_running_calls",
                                      "Heavy calls that hold a slot.")[{{"kind", kind}}]),
        queued_gauge_(metrics.Gauges("evenphase_grpc_queued_calls",
                                     "Heavy calls that wait for a slot.")[{{"kind", kind}}]) {
    metrics.Gauges("evenphase_grpc_call_slots", "How many heavy calls may run at once.")
        .Set({{"kind", kind}}, size);
  }

  int size() const { return size_; }

  // False if the queue is full, the wait is too long, or the work is cancelled.
  bool Take() {
    std::unique_lock lock(mutex_);
    if (std::ssize(queue_) >= std::ptrdiff_t{kWaitingCallsPerSlot} * size_) return false;
    const auto place = queue_.insert(queue_.end(), Now());
    const auto is_next = [&] { return running_ < size_ && place == queue_.begin(); };
    bool is_wanted = true;
    while (is_wanted && !is_next()) {
      Show();
      changed_.wait_for(lock, kLoopWait);
      is_wanted = SecondsSince(*place) < kLongestSlotWaitSeconds;
      lock.unlock();  // Asking gRPC may run the work of other calls.
      is_wanted = is_wanted && !IsWorkCancelled();
      lock.lock();
    }
    queue_.erase(place);
    if (is_wanted) ++running_;
    Show();
    changed_.notify_all();
    return is_wanted;
  }

  void Free() {
    const std::lock_guard lock(mutex_);
    --running_;
    Show();
    changed_.notify_all();
  }

 private:
  void Show() {
    running_gauge_.Set(running_);
    queued_gauge_.Set(static_cast<double>(queue_.size()));
  }

  int size_;
  prometheus::Gauge& running_gauge_;
  prometheus::Gauge& queued_gauge_;
  std::mutex mutex_;
  std::condition_variable changed_;
  int running_ = 0;
  std::list<Instant> queue_;  // When each came.
};

std::optional<Slots> solve_slots;
std::optional<Slots> query_slots;

Slots& SlotsFor(HeavyWork work) {
  std::optional<Slots>& slots = work == HeavyWork::kSolve ? solve_slots : query_slots;
  if (!slots) throw std::logic_error("a heavy call came outside RunService");
  return *slots;
}

grpc::Status RefuseAsBusy(HeavyWork work, int size) {
  if (work == HeavyWork::kQuery) {
    return Refuse(
        RefusalReason::kQueries,
        fmt::format("too many queries are under way, as the limit is {}; call again later", size));
  }
  return Refuse(RefusalReason::kSolves,
                fmt::format("too many calculations are under way, as the limit is {}; call again "
                            "later, add a replica, or raise most_solves in the site's [loadflow]",
                            size));
}

grpc::Status Abandoned(const grpc::ServerContext& context) {
  CountAbandonedCall();
  if (std::chrono::system_clock::now() < context.deadline()) return grpc::Status::CANCELLED;
  return {grpc::StatusCode::DEADLINE_EXCEEDED, "the deadline passed; allow the call more time"};
}

}  // namespace

HeavyCallSlots::HeavyCallSlots(int most_solves, Metrics& metrics) {
  solve_slots.emplace(most_solves, "solve", metrics);
  query_slots.emplace(kMostQueries, "query", metrics);
}

HeavyCallSlots::~HeavyCallSlots() {
  solve_slots.reset();
  query_slots.reset();
}

int DefaultMostSolves() {
  cpu_set_t cores = {};
  return std::max(2, sched_getaffinity(0, sizeof(cores), &cores) == 0 ? CPU_COUNT(&cores) : 0);
}

grpc::Status RunHeavyCall(HeavyWork work, grpc::ServerContext& context,
                          const google::protobuf::MessageLite& request,
                          const std::function<grpc::Status()>& body) {
  if (const std::size_t bytes = request.ByteSizeLong(); bytes > kLargestRequestBytes) {
    return Refuse(RefusalReason::kRequestSize,
                  fmt::format("the request has {} bytes, and the limit is {}; split it, or use "
                              "the command line",
                              bytes, kLargestRequestBytes));
  }
  // Asking gRPC takes system calls, and a reader asks at every line.
  constexpr double kAskEverySeconds = 0.002;
  Instant asked;
  bool is_gone = false;
  const CancelScope scope([&] {
    if (is_gone || SecondsSince(asked) < kAskEverySeconds) return is_gone;
    asked = Now();
    is_gone = context.IsCancelled();
    return is_gone;
  });
  Slots& slots = SlotsFor(work);
  if (!slots.Take()) return is_gone ? Abandoned(context) : RefuseAsBusy(work, slots.size());
  grpc::Status status;
  const grpc::Status failure = CatchAsStatus([&] { status = body(); });
  slots.Free();
  if (!failure.ok()) status = failure;
  const bool was_stopped = is_gone || status.error_code() == grpc::StatusCode::CANCELLED;
  return was_stopped ? Abandoned(context) : status;
}

}  // namespace evenphase
