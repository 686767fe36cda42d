#include "services/sequence/server/store_status.h"

#include <utility>

#include "common/runtime/log.h"

namespace evenphase {
namespace {

Labels OfKind(std::size_t kind) { return {{"kind", std::string(kRowKindNames[kind])}}; }

}  // namespace

StoreStatus::StoreStatus(std::string store, Metrics& metrics)
    : store_(std::move(store)),
      up_(metrics.Gauge("evenphase_store_up",
                        "1 while the last attempt to use the store succeeded.")),
      writes_(metrics.Counter("evenphase_store_writes_total", "Transactions committed.")),
      written_rows_(metrics.Counter("evenphase_store_written_rows_total",
                                    "Intervals and events in those transactions.")),
      failures_(metrics.Counter("evenphase_store_failures_total",
                                "Attempts to open, write or prune the store that failed.")),
      pruned_rows_(
          metrics.Counter("evenphase_store_pruned_rows_total", "Rows that retention has deleted.")),
      dropped_(metrics.Counters("evenphase_store_dropped_total",
                                "Intervals, events and waveforms that will never be stored.")),
      queue_rows_(metrics.Gauge("evenphase_store_queue_rows",
                                "Intervals and events that are not stored yet.")),
      queue_bytes_(metrics.Gauge("evenphase_store_queue_bytes",
                                 "Their memory, which the site's queue_mb limits.")) {
  for (std::size_t k = 0; k < kRowKindNames.size(); ++k) dropped_[OfKind(k)];
}

void StoreStatus::Succeed() {
  if (std::exchange(is_up_, true)) return;
  up_.Set(1);
  failure_logged_.reset();
  Log(LogLevel::kInfo, "store ready", {{"store", store_}});
}

void StoreStatus::Fail(const std::string& cause) {
  constexpr double kRemindAfterSeconds = 60;
  is_up_ = false;
  up_.Set(0);
  failures_.Increment();
  if (failure_logged_ && SecondsSince(*failure_logged_) < kRemindAfterSeconds) return;
  failure_logged_ = Now();
  Log(LogLevel::kError, "store failed: measuring goes on, and the history waits in memory",
      {{"store", store_}, {"cause", cause}});
}

void StoreStatus::CountWrite(std::size_t rows) {
  writes_.Increment();
  written_rows_.Increment(static_cast<double>(rows));
}

void StoreStatus::CountPruned(std::int64_t rows) {
  pruned_rows_.Increment(static_cast<double>(rows));
}

void StoreStatus::CountDrop(RowKind kind) {
  const auto k = static_cast<std::size_t>(kind);
  dropped_[OfKind(k)].Increment();
  ++unlogged_drops_[k];
}

void StoreStatus::ShowQueue(std::size_t rows, std::size_t bytes) {
  queue_rows_.Set(static_cast<double>(rows));
  queue_bytes_.Set(static_cast<double>(bytes));
}

void StoreStatus::LogDrops(const std::string& cause, bool final) {
  constexpr double kGatherSeconds = 10;
  if (!final && drops_logged_ && SecondsSince(*drops_logged_) < kGatherSeconds) return;
  for (std::size_t k = 0; k < kRowKindNames.size(); ++k) {
    const auto count = static_cast<double>(std::exchange(unlogged_drops_[k], 0));
    if (count == 0) continue;
    drops_logged_ = Now();
    Log(LogLevel::kError, "history dropped",
        {{"store", store_}, {"kind", kRowKindNames[k]}, {"count", count}, {"cause", cause}});
  }
}

}  // namespace evenphase
