#include "tests/common/ownership/cluster.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace evenphase {
namespace {

constexpr double kTickSeconds = 0.05;

}  // namespace

void Cluster::Replica::Ask(const std::string& /*replica*/, const std::string& name,
                           std::int64_t above) {
  asked[name] = above;
}

void Cluster::Replica::Drop(const std::string& name) {
  asked.erase(name);
  if (const auto lease = held.extract(name)) dropped[name] = lease.mapped();
}

Cluster::Replica& Cluster::Start(const std::string& key, const std::string& name) {
  Replica& replica = replicas[key];
  replica.agreement =
      std::make_unique<Agreement>(Agreement::Settings{.replica = name.empty() ? key : name,
                                                      .run_id = ++runs_,
                                                      .grpc_address = key,
                                                      .lease_seconds = kLeaseSeconds,
                                                      .shares_names = shares_names_},
                                  stores_ == Stores::kNone ? nullptr : &replica);
  for (const std::string& wanted : names) replica.agreement->Want(wanted);
  return replica;
}

void Cluster::Stop(const std::string& key) {
  Replica& replica = replicas.at(key);
  const Claim last = replica.agreement->Leave();
  Serve(replica);
  if (!replica.is_cut_off) Send(last);
  replicas.erase(key);
}

void Cluster::Run(double seconds) {
  for (long tick = std::lround(seconds / kTickSeconds); tick > 0; --tick) {
    now_ += kTickSeconds;
    for (auto& [key, replica] : replicas) {
      if (!replica.is_frozen) Tick(replica);
    }
    std::set<std::string_view> held;
    bool is_doubled = false;
    for (const auto& [key, replica] : replicas) {
      for (const auto& [name, hold] : replica.holds) is_doubled |= !held.insert(name).second;
    }
    if (is_doubled) ++ticks_with_two_holders;
  }
}

std::map<std::string, std::string> Cluster::Owners() const {
  std::map<std::string, std::string> owners;
  for (const auto& [key, replica] : replicas) {
    for (const auto& [name, hold] : replica.holds) {
      if (!owners.emplace(name, key).second) owners[name] = "several";
    }
  }
  return owners;
}

std::vector<int> Cluster::Shares() const {
  std::vector<int> shares;
  shares.reserve(replicas.size());
  for (const auto& [key, replica] : replicas) {
    shares.push_back(static_cast<int>(replica.holds.size()));
  }
  std::ranges::sort(shares);
  return shares;
}

void Cluster::Send(const Claim& claim) {
  for (auto& [key, replica] : replicas) {
    const bool is_lost = replica.is_cut_off || std::bernoulli_distribution(loss)(random);
    if (!is_lost) replica.inbox.push_back(claim);
  }
}

// What a LeaseKeeper and its store do.
void Cluster::Serve(Replica& replica) {
  if (stores_ == Stores::kNone) return;
  Agreement& agreement = *replica.agreement;
  agreement.SetStoreUp(store_is_up);
  if (!store_is_up) return;
  auto& leases = stores_ == Stores::kShared ? store : replica.own_store;
  for (const auto& [name, fence] : std::exchange(replica.dropped, {})) {
    if (leases[name].fence == fence) leases[name].expires = 0;
  }
  if (now_ > agreement.ActiveUntil()) return;
  for (const auto& [name, fence] : FencesByName(replica.held)) {
    if (leases[name].fence == fence) {
      leases[name].expires = now_ + kLeaseSeconds;
    } else {
      agreement.Lost(name);
    }
  }
  for (const auto& [name, above] : FencesByName(replica.asked)) {
    Lease& lease = leases[name];
    if (lease.expires > now_ && lease.holder != agreement.replica()) continue;
    lease = {agreement.replica(), std::max(lease.fence, above) + 1, now_ + kLeaseSeconds,
             lease.has_open_checkpoint};
    replica.asked.erase(name);
    replica.held[name] = lease.fence;
    agreement.Granted(
        {.name = name, .fence = lease.fence, .checkpoint_is_open = lease.has_open_checkpoint});
  }
  std::vector<std::string> orphans;
  for (const auto& [name, lease] : leases) {
    if (lease.has_open_checkpoint && lease.expires <= now_) orphans.push_back(name);
  }
  agreement.SetOrphans(orphans);
}

void Cluster::Tick(Replica& replica) {
  Agreement& agreement = *replica.agreement;
  for (Claim& claim : std::exchange(replica.inbox, {})) agreement.Hear(std::move(claim), now_);
  std::erase_if(replica.holds, [&](const auto& entry) {
    const bool is_released = replica.releases && entry.second.hold == Hold::kYielding;
    if (is_released) agreement.Release(entry.first);
    return is_released;
  });
  Serve(replica);
  const std::optional<Claim> claim = agreement.Step(now_);
  if (claim && !replica.is_cut_off) Send(*claim);
  for (const HoldChange& change : agreement.TakeChanges()) {
    replica.history.push_back(change);
    replica.holds[change.name] = change;
    if (change.hold == Hold::kNone) replica.holds.erase(change.name);
  }
}

}  // namespace evenphase
