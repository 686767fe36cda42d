#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "common/ownership/ownership.h"
#include "common/rpc/feed.h"
#include "common/rpc/service_host.h"
#include "common/signal/waveforms.h"
#include "evenphase/v1/compensation.pb.h"
#include "services/compensation/server/control_desk.h"
#include "services/compensation/server/injection_trace.h"
#include "services/compensation/server/network_forecast.h"
#include "services/compensation/server/report_metrics.h"

namespace evenphase {

// Answers the newest window of each compensator that this replica owns with a report and, if it is
// armed, a setpoint. For the others, it passes on the reports of their owners.
class LiveCompensators : public BusWorker {
 public:
  LiveCompensators(const Site& site, Ownership& ownership, ControlDesk& desk,
                   NetworkForecast& forecast, Metrics& metrics, Feed<v1::CompensationReport>& feed);

  std::vector<std::string> Topics() const override;
  void OnMessage(const BusMessage& message, BusLink& bus) override;
  void OnIdle(BusLink& bus) override;
  void OnStop(BusLink& bus) override;
  void SetDraining(bool draining) override { ownership_.SetDraining(draining); }

 private:
  struct Compensator {
    CompensatorSettings settings;
    FilterSettings filter;
    bool meters_a_load = false;
    v1::CompensatorState state;
    bool is_owned = false;
    std::int64_t fence = 0;
    std::optional<v1::Measurement> unanswered;
    Instant unanswered_since;
    InjectionTrace injection;
    std::uint64_t setpoints = 0;
    std::string problem;
    // Of the newest report, until it has turned stale.
    std::optional<Instant> answered;

    bool IsOverdue() const;
  };

  void Apply(const HoldChange& change, BusLink& bus);
  void Mirror(v1::CompensationReport report);
  void FollowDesk(BusLink& bus);
  void Answer(Compensator& compensator, const v1::Measurement& measurement, BusLink& bus);
  void MarkIfStale(Compensator& compensator);
  void Assess(const Compensator& compensator, const v1::Measurement& measurement,
              const FilterPlan& plan, Waveforms waveforms, v1::CompensationReport& report);

  std::map<std::string, Compensator> compensators_;
  Ownership& ownership_;
  ControlDesk& desk_;
  std::uint64_t desk_changes_ = 0;
  NetworkForecast& forecast_;
  Feed<v1::CompensationReport>& feed_;
  CounterFamily setpoints_;
  GaugeFamily armed_;
  ReportMetrics gauges_;
};

}  // namespace evenphase
