#pragma once

#include <string>

#include "common/bus/bus_link.h"
#include "common/runtime/metrics.h"
#include "common/signal/samples.h"
#include "edge-agent/setpoint_gate.h"

namespace evenphase {

// Takes setpoints from the bus, and publishes the filter's reference currents for each sample.
class FilterOutput {
 public:
  FilterOutput(std::string stream, Metrics& metrics);

  void OnSetpoint(const BusMessage& message);
  void OnFrame(const SampleBlock& frame, BusLink& bus);
  // For the times when no frame comes.
  void StopIfExpired();
  std::optional<Setpoint> InForce() const { return gate_.InForce(NowUnixNs()); }

 private:
  void Reject(const std::string& cause);
  void SetActive(bool active);

  std::string stream_;
  SetpointGate gate_;
  bool newest_is_unused_ = false;
  bool active_ = false;
  std::string last_rejection_;
  prometheus::Counter& applied_;
  prometheus::Counter& expired_;
  prometheus::Gauge& active_gauge_;
  CounterFamily rejected_;
};

}  // namespace evenphase
