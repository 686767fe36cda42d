#pragma once

#include <optional>
#include <string>

#include "common/bus/bus_link.h"
#include "common/runtime/metrics.h"
#include "edge-agent/filter_drive.h"
#include "edge-agent/setpoint_gate.h"
#include "edge-agent/simulator/simulated_filter.h"
#include "evenphase/v1/setpoint.pb.h"

namespace evenphase {

// Takes setpoints from the bus, and publishes the filter's reference currents for each sample.
class FilterOutput {
 public:
  FilterOutput(const StreamSettings& stream, Metrics& metrics);

  // For a simulated stream, whose samples then drive the filter as they are made. It refers to
  // this.
  std::optional<FilterLoop> Loop();
  void OnSetpoint(const BusMessage& message);
  // Before each frame of a simulator is made.
  void BeginFrame();
  void OnFrame(const SampleBlock& frame, BusLink& bus);
  // For the times when no frame comes.
  void StopIfExpired();
  std::optional<Setpoint> InForce() const { return gate_.InForce(NowUnixNs()); }

 private:
  // Empty if it is accepted.
  std::string_view Judge(const v1::Setpoint& message);
  void Reject(std::string_view cause);
  void SetActive(bool active, std::string_view cause = "expired");
  void Drive(const SampleBlock& frame);
  void AddInjection(const SampleBlock& frame);
  void Count(const DriveNews& news);

  std::string stream_;
  FilterSettings settings_;
  std::optional<StreamFormat> simulated_format_;
  bool firmware_computes_;
  Instant start_ = Now();
  SetpointGate gate_;
  std::optional<FilterDrive> drive_;
  v1::ReferenceFrame reference_;  // Under way.
  bool is_driven_ = false;        // In that frame.
  // Where the last frame ended.
  std::uint64_t epoch_ = 0;
  std::int64_t next_index_ = 0;
  std::optional<std::int64_t> injecting_since_;
  // The filter's current outlasts its last command by the delay and the lag.
  double quiet_samples_needed_ = 0;
  bool newest_is_unused_ = false;
  bool active_ = false;
  std::string_view last_rejection_;
  Instant last_fault_logged_;
  prometheus::Counter& applied_;
  prometheus::Counter& expired_;
  prometheus::Counter& limited_;
  prometheus::Gauge& active_gauge_;
  prometheus::Gauge& held_gauge_;
  CounterFamily rejected_;
  CounterFamily stops_;
};

}  // namespace evenphase
