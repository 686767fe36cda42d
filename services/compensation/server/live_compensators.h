#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "common/ownership/ownership.h"
#include "common/rpc/feed.h"
#include "common/rpc/service_host.h"
#include "evenphase/v1/compensation.pb.h"

namespace evenphase {

// Answers the newest window of each compensator that this replica owns with a setpoint and a
// report. For the others, it passes on the reports of their owners.
class LiveCompensators : public BusWorker {
 public:
  LiveCompensators(const std::vector<CompensatorSettings>& settings, Ownership& ownership,
                   Metrics& metrics, Feed<v1::CompensationReport>& feed);

  std::vector<std::string> Topics() const override;
  void OnMessage(const BusMessage& message, BusLink& bus) override;
  void OnIdle(BusLink& bus) override;
  void OnStop(BusLink& bus) override;
  void SetDraining(bool draining) override { ownership_.SetDraining(draining); }

 private:
  struct Compensator {
    CompensatorSettings settings;
    bool is_owned = false;
    std::int64_t fence = 0;
    std::optional<v1::Measurement> unanswered;
    std::uint64_t setpoints = 0;
    std::string problem;
    // Of the newest report, until it has turned stale.
    std::optional<Instant> answered;

    bool IsOverdue() const;
  };

  void Apply(const HoldChange& change, BusLink& bus);
  void Mirror(v1::CompensationReport report);
  void Answer(Compensator& compensator, const v1::Measurement& measurement, BusLink& bus);
  void MarkIfStale(Compensator& compensator);
  void Show(const v1::CompensationReport& report);

  std::map<std::string, Compensator> compensators_;
  Ownership& ownership_;
  Feed<v1::CompensationReport>& feed_;
  CounterFamily setpoints_;
  GaugeFamily neutral_amperes_;
  GaugeFamily rating_amperes_;
};

}  // namespace evenphase
