#pragma once

#include <map>
#include <set>
#include <string>
#include <vector>

#include "common/ownership/ownership.h"
#include "common/rpc/feed.h"
#include "common/rpc/service_host.h"
#include "services/loadflow/server/live_network.h"

namespace evenphase {

// Solves each network that this replica owns after a burst of measurements, so always on the newest
// values and never behind a backlog, and publishes its state. For the others, it passes on the
// states of their owners.
class LiveNetworks : public BusWorker {
 public:
  LiveNetworks(const std::vector<NetworkSettings>& settings, Ownership& ownership, Metrics& metrics,
               SolveMetrics& solves, Feed<v1::NetworkState>& feed);

  std::map<std::string, NetworkModel> Models() const;

  std::vector<std::string> Topics() const override { return {topics_.begin(), topics_.end()}; }
  void OnMessage(const BusMessage& message, BusLink& bus) override;
  void OnIdle(BusLink& bus) override;
  void OnStop(BusLink& bus) override;
  void SetDraining(bool draining) override { ownership_.SetDraining(draining); }

 private:
  struct Shared {
    explicit Shared(const NetworkSettings& settings) : network(settings) {}

    LiveNetwork network;
    bool is_owned = true;  // Until it hears of another replica.
    bool was_waiting = true;
    Instant last_sent = Now();
  };

  Shared& Find(std::string_view name);
  std::set<std::string> NeededTopics() const;
  void Resubscribe(BusLink& bus);
  void Apply(const HoldChange& change, BusLink& bus);
  void Send(Shared& shared, BusLink& bus);
  void Solve(Shared& shared, BusLink& bus);
  void Mirror(const BusMessage& message);
  void AgeMirror(const NetworkSettings& settings);
  void Show(const v1::NetworkState& state);
  void LogChanges(const v1::NetworkState& state) const;

  std::vector<Shared> networks_;
  Ownership& ownership_;
  // Some network has meters. One without never changes, so every replica solves it for itself.
  bool is_shared_ = false;
  std::set<std::string> topics_;
  SolveMetrics& solves_;
  Feed<v1::NetworkState>& feed_;
  GaugeFamily worst_unbalance_;
  GaugeFamily loss_watts_;
  GaugeFamily stale_meters_;
  GaugeFamily doubtful_meters_;
};

}  // namespace evenphase
