#pragma once

#include <cstdint>
#include <string>

#include "common/runtime/clock.h"
#include "common/runtime/metrics.h"
#include "services/sequence/server/store_queue.h"

namespace evenphase {

// How the writing of the store goes, as metrics and in the log. One thread may use it at a time.
class StoreStatus {
 public:
  // `store` describes it, without a password.
  StoreStatus(std::string store, Metrics& metrics);

  void Succeed();
  void Fail(const std::string& cause);
  bool is_up() const { return is_up_; }

  void CountWrite(std::size_t rows);
  void CountPruned(std::int64_t rows);
  void CountDrop(RowKind kind);
  void ShowQueue(std::size_t rows, std::size_t bytes);
  // Logs the drops since the last time. Unless it is `final`, they may wait some seconds for more.
  void LogDrops(const std::string& cause, bool final);

 private:
  std::string store_;
  prometheus::Gauge& up_;
  prometheus::Counter& writes_;
  prometheus::Counter& written_rows_;
  prometheus::Counter& failures_;
  prometheus::Counter& pruned_rows_;
  CounterFamily dropped_;
  prometheus::Gauge& queue_rows_;
  prometheus::Gauge& queue_bytes_;
  bool is_up_ = false;
  std::optional<Instant> failure_logged_;
  std::optional<Instant> drops_logged_;
  std::array<std::int64_t, kRowKindNames.size()> unlogged_drops_ = {};
};

}  // namespace evenphase
