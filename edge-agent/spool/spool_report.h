#pragma once

#include <cstdint>

#include "common/runtime/metrics.h"
#include "edge-agent/spool/spool.h"

namespace evenphase {

// Tells the metrics and the log how a spool fares. A trouble that lasts is logged once.
class SpoolReport {
 public:
  // The spool must outlive it.
  SpoolReport(const Spool& spool, Metrics& metrics);

  // Without `has_taker`, nobody has shown an interest in what a memory spool drops.
  void Show(bool has_taker);
  // After each Spool::Tend. A disk has recovered once it has lasted from one call to the next.
  void ShowRecovery();
  void ShowEnd(bool has_taker);
  void CountReplayed(std::size_t frames) { replayed_.Increment(static_cast<double>(frames)); }

 private:
  void LogTroubles(bool has_taker);

  const Spool& spool_;
  prometheus::Gauge& bytes_;
  prometheus::Gauge& on_disk_;
  prometheus::Gauge& uncommitted_frames_;
  prometheus::Gauge& uncommitted_seconds_;
  prometheus::Counter& dropped_;
  prometheus::Counter& damaged_;
  prometheus::Counter& write_errors_;
  prometheus::Counter& replayed_;
  SpoolTally shown_;
  bool told_full_ = false;
  bool told_failing_ = false;
  bool was_sound_ = true;
};

}  // namespace evenphase
