#pragma once

#include <string>

#include "common/runtime/metrics.h"
#include "evenphase/v1/compensation.pb.h"

namespace evenphase {

// The gauges of each compensator's newest report. What it lacks has no series.
class ReportMetrics {
 public:
  explicit ReportMetrics(Metrics& metrics);

  void Show(const v1::CompensationReport& report);
  void Forget(const std::string& stream);

 private:
  GaugeFamily neutral_amperes_;
  GaugeFamily rating_amperes_;
  GaugeFamily uncorrected_amperes_;
  GaugeFamily measured_neutral_amperes_;
  GaugeFamily measured_unbalance_;
  GaugeFamily measured_thd_;
};

}  // namespace evenphase
