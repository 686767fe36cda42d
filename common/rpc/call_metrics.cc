#include "common/rpc/call_metrics.h"

#include <array>
#include <mutex>
#include <optional>
#include <vector>

#include "common/runtime/clock.h"
#include "common/runtime/log.h"
#include "common/runtime/metrics.h"

namespace evenphase {
namespace {

struct Reason {
  const char* label;
  grpc::StatusCode code = grpc::StatusCode::RESOURCE_EXHAUSTED;
};

// In the order of the enumerators.
constexpr std::array kReasons = {Reason{"handshake", grpc::StatusCode::UNAUTHENTICATED},
                                 Reason{"certificate", grpc::StatusCode::UNAUTHENTICATED},
                                 Reason{"role", grpc::StatusCode::PERMISSION_DENIED},
                                 Reason{"invalid", grpc::StatusCode::INVALID_ARGUMENT},
                                 Reason{"request_size"},
                                 Reason{"reply_size"},
                                 Reason{"samples", grpc::StatusCode::INVALID_ARGUMENT},
                                 Reason{"solves"},
                                 Reason{"queries"},
                                 Reason{"watchers"},
                                 Reason{"threads"}};
static_assert(kReasons.size() == static_cast<std::size_t>(RefusalReason::kThreads) + 1);

struct CallSeries {
  prometheus::Counter& abandoned;
  prometheus::Counter& missed;
  prometheus::Gauge& watchers;
  std::vector<prometheus::Counter*> refused;
  std::array<Instant, kReasons.size()> last_logged = {};
};

std::mutex series_mutex;
std::optional<CallSeries> series;

}  // namespace

CallMetrics::CallMetrics(Metrics& metrics) {
  const std::lock_guard lock(series_mutex);
  series.emplace(CallSeries{
      metrics.Counter("evenphase_grpc_abandoned_total",
                      "Heavy calls that were stopped because their deadline passed or their "
                      "caller left."),
      metrics.Counter("evenphase_grpc_watch_missed_total",
                      "Results that slow watchers lost, summed over the watchers."),
      metrics.Gauge("evenphase_grpc_watchers", "Watch calls under way.")});
  CounterFamily refused = metrics.Counters(
      "evenphase_grpc_refused_total", "Calls and connections turned away, by the rule or limit.");
  for (const Reason& reason : kReasons)
    series->refused.push_back(&refused[{{"reason", reason.label}}]);
}

CallMetrics::~CallMetrics() {
  const std::lock_guard lock(series_mutex);
  series.reset();
}

grpc::Status Refuse(RefusalReason reason, const std::string& message, const std::string& caller) {
  const auto index = static_cast<std::size_t>(reason);
  bool is_due = false;
  if (const std::lock_guard lock(series_mutex); series) {
    series->refused[index]->Increment();
    is_due = SecondsSince(series->last_logged[index]) >= 1;
    if (is_due) series->last_logged[index] = Now();
  }
  // The cause of an invalid request may quote the caller's files, and is no matter for operators.
  if (is_due && reason != RefusalReason::kInvalid) {
    Log(LogLevel::kWarning, "call refused",
        {{"reason", kReasons[index].label}, {"caller", caller}, {"cause", message}});
  }
  return {kReasons[index].code, message};
}

void CountAbandonedCall() {
  if (const std::lock_guard lock(series_mutex); series) series->abandoned.Increment();
}

void CountWatchers(int change) {
  if (const std::lock_guard lock(series_mutex); series) series->watchers.Increment(change);
}

void CountMissedResult() {
  if (const std::lock_guard lock(series_mutex); series) series->missed.Increment();
}

}  // namespace evenphase
