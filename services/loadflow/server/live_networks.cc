#include "services/loadflow/server/live_networks.h"

#include <algorithm>
#include <utility>

#include "common/bus/topics.h"
#include "common/runtime/log.h"
#include "services/loadflow/server/mirrored_state.h"

namespace evenphase {

LiveNetworks::LiveNetworks(const std::vector<NetworkSettings>& settings, Ownership& ownership,
                           Metrics& metrics, SolveMetrics& solves, Feed<v1::NetworkState>& feed)
    : networks_(settings.begin(), settings.end()),
      ownership_(ownership),
      solves_(solves),
      feed_(feed),
      worst_unbalance_(metrics.Gauges("evenphase_loadflow_worst_unbalance_ratio",
                                      "The largest u2 of any bus in the newest solution.")),
      loss_watts_(metrics.Gauges("evenphase_loadflow_loss_watts",
                                 "Loss in lines and transformers in the newest solution.")),
      stale_meters_(metrics.Gauges("evenphase_loadflow_stale_meters",
                                   "Meters whose values are old, or have not come yet.")),
      doubtful_meters_(metrics.Gauges("evenphase_loadflow_doubtful_meters",
                                      "Meters whose values do not seem to fit their load.")) {
  for (const NetworkSettings& network : settings) {
    if (network.meters.empty()) continue;
    ownership_.Want(network.name);
    is_shared_ = true;
  }
  topics_ = NeededTopics();
}

std::map<std::string, NetworkModel> LiveNetworks::Models() const {
  std::map<std::string, NetworkModel> models;
  for (const Shared& shared : networks_)
    models.emplace(shared.network.settings().name, shared.network.file_model());
  return models;
}

void LiveNetworks::OnMessage(const BusMessage& message, BusLink& /*bus*/) {
  if (message.topic == ownership_.topic()) {
    ownership_.OnClaim(message);
  } else if (message.topic.starts_with(kStatesTopic)) {
    Mirror(message);
  } else {
    const auto measurement = ParseStreamMessage<v1::Measurement>(message);
    for (Shared& shared : networks_) {
      if (shared.is_owned) shared.network.Take(measurement);
    }
  }
}

void LiveNetworks::OnIdle(BusLink& bus) {
  bool has_changed = false;
  if (is_shared_) {
    for (const HoldChange& change : ownership_.Step(bus)) {
      Apply(change, bus);
      has_changed = true;
    }
  }
  for (Shared& shared : networks_) {
    const bool is_waiting = shared.network.IsWaiting();
    if (std::exchange(shared.was_waiting, is_waiting) != is_waiting) has_changed = true;
  }
  if (has_changed) Resubscribe(bus);
  for (Shared& shared : networks_) {
    if (shared.is_owned) {
      Solve(shared, bus);
    } else {
      AgeMirror(shared.network.settings());
    }
  }
}

void LiveNetworks::OnStop(BusLink& bus) {
  if (!is_shared_) return;
  for (Shared& shared : networks_) {
    if (shared.is_owned && !ownership_.IsAlone()) Send(shared, bus);
  }
  ownership_.Leave(bus);
}

LiveNetworks::Shared& LiveNetworks::Find(std::string_view name) {
  return *std::ranges::find(networks_, name, [](const Shared& shared) -> std::string_view {
    return shared.network.settings().name;
  });
}

std::set<std::string> LiveNetworks::NeededTopics() const {
  std::set<std::string> topics;
  if (is_shared_) topics.insert(ownership_.topic());
  for (const Shared& shared : networks_) {
    const NetworkSettings& settings = shared.network.settings();
    // An owner too, as the last one's state may come after the hand-over.
    if (!shared.is_owned || shared.network.IsWaiting())
      topics.insert(Topic(kStatesTopic, settings.name));
    if (!shared.is_owned) continue;
    for (const MeterSettings& meter : settings.meters)
      topics.insert(Topic(kMeasurementsTopic, meter.stream));
  }
  return topics;
}

void LiveNetworks::Resubscribe(BusLink& bus) {
  const std::set<std::string> before = std::exchange(topics_, NeededTopics());
  for (const std::string& topic : topics_) {
    if (!before.contains(topic)) bus.Subscribe(topic);
  }
  for (const std::string& topic : before) {
    if (!topics_.contains(topic)) bus.Unsubscribe(topic);
  }
}

void LiveNetworks::Apply(const HoldChange& change, BusLink& bus) {
  Shared& shared = Find(change.name);
  if (change.hold == Hold::kYielding) {
    Send(shared, bus);
    ownership_.Release(change.name);
  }
  const bool is_owned = change.hold == Hold::kActing || change.hold == Hold::kLeased;
  if (std::exchange(shared.is_owned, is_owned) == is_owned) return;
  if (is_owned) {
    if (const auto last = feed_.Newest(change.name)) shared.network.Resume(*last);
    shared.network.AskForState();
    return;
  }
  for (GaugeFamily* gauges : {&worst_unbalance_, &loss_watts_, &stale_meters_, &doubtful_meters_})
    gauges->Forget("network", change.name);
}

// A state without news of any meter stays off the bus. It is what a replica has that has just
// started, and would displace that of the real owner.
void LiveNetworks::Send(Shared& shared, BusLink& bus) {
  shared.last_sent = Now();
  const auto state = feed_.Newest(shared.network.settings().name);
  const auto has_news = [](const v1::MeterState& meter) {
    return meter.status() != v1::METER_STATUS_WAITING || !meter.problem().empty();
  };
  if (state && std::ranges::any_of(state->meters(), has_news))
    bus.Publish(Topic(kStatesTopic, state->network()), *state);
}

void LiveNetworks::Solve(Shared& shared, BusLink& bus) {
  constexpr double kRepeatSeconds = 1;
  if (std::optional<v1::NetworkState> state = shared.network.NextState(solves_)) {
    Show(*state);
    LogChanges(*state);
    feed_.Publish(shared.network.settings().name, std::move(*state));
    Send(shared, bus);
  } else if (SecondsSince(shared.last_sent) > kRepeatSeconds && !ownership_.IsAlone()) {
    // The bus keeps nothing, so a replica that joins has to be told again.
    Send(shared, bus);
  }
}

void LiveNetworks::Mirror(const BusMessage& message) {
  Shared& shared = Find(std::string_view(message.topic).substr(kStatesTopic.size()));
  const NetworkSettings& settings = shared.network.settings();
  v1::NetworkState state = ParseState(message, settings);
  if (shared.is_owned) {
    shared.network.Resume(state);
    return;
  }
  const auto known = feed_.Newest(settings.name);
  if (known && known->time_unix_ns() == state.time_unix_ns()) return;
  MarkAgedMeters(state, settings.stale_after_seconds);
  feed_.Publish(settings.name, std::move(state));
}

void LiveNetworks::AgeMirror(const NetworkSettings& settings) {
  const auto known = feed_.Newest(settings.name);
  if (!known || !HasAgedMeter(*known, settings.stale_after_seconds)) return;
  v1::NetworkState state = *known;
  MarkAgedMeters(state, settings.stale_after_seconds);
  feed_.Publish(settings.name, std::move(state));
}

void LiveNetworks::Show(const v1::NetworkState& state) {
  const Labels labels = {{"network", state.network()}};
  const v1::FlowSolution& solution = state.solution();
  worst_unbalance_.Set(labels, solution.has_worst_bus()
                                   ? std::optional(solution.worst_bus().negative_factor().ratio())
                                   : std::nullopt);
  loss_watts_.Set(
      labels, state.has_solution() ? std::optional(solution.loss().active_watts()) : std::nullopt);
  stale_meters_.Set(labels, std::ranges::count_if(state.meters(), [](const v1::MeterState& meter) {
                      return meter.status() != v1::METER_STATUS_FRESH;
                    }));
  doubtful_meters_.Set(labels,
                       std::ranges::count_if(state.meters(), [](const v1::MeterState& meter) {
                         return !meter.doubts().empty();
                       }));
}

// A problem is logged when it begins, and not for every state that has it.
void LiveNetworks::LogChanges(const v1::NetworkState& state) const {
  const auto before = feed_.Newest(state.network());
  if (!state.has_solution() && (!before || before->has_solution())) {
    Log(LogLevel::kWarning, "no solution",
        {{"network", state.network()}, {"cause", state.problem()}});
  }
  for (int m = 0; m < state.meters_size(); ++m) {
    const v1::MeterState& meter = state.meters(m);
    const v1::MeterState& was = before ? before->meters(m) : v1::MeterState::default_instance();
    for (const std::string& doubt : meter.doubts()) {
      if (std::ranges::count(was.doubts(), doubt) > 0) continue;
      Log(LogLevel::kWarning, "meter in doubt",
          {{"network", state.network()}, {"load", meter.load()}, {"cause", doubt}});
    }
    const bool turned_stale =
        meter.status() == v1::METER_STATUS_STALE && was.status() != meter.status();
    if (turned_stale || (!meter.problem().empty() && was.problem().empty())) {
      Log(LogLevel::kWarning, "meter not fresh",
          {{"network", state.network()},
           {"stream", meter.stream()},
           {"load", meter.load()},
           {"cause", meter.problem().empty() ? "its windows have stopped" : meter.problem()}});
    }
  }
}

}  // namespace evenphase
