#pragma once

#include "common/runtime/metrics.h"
#include "edge-agent/input_thread.h"

namespace evenphase {

class InputMetrics {
 public:
  explicit InputMetrics(Metrics& metrics);

  void Show(const InputNews& news);

 private:
  prometheus::Gauge& connected_;
  prometheus::Counter& failures_;
  prometheus::Counter& lost_samples_;
  CounterFamily discarded_;
  CounterFamily flagged_;
  GaugeFamily rate_error_;
};

}  // namespace evenphase
