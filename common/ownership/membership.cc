#include "common/ownership/membership.h"

#include <fmt/core.h>

#include <algorithm>

#include "common/base/error.h"

namespace evenphase {
namespace {

constexpr std::size_t kMostMembers = 1000;

}  // namespace

void Membership::HearEcho(double now) {
  on_bus_at_echo_ = SecondsOnBus(now);
  last_echo_ = now;
}

Membership::News Membership::Hear(Claim claim, double now) {
  if (members_.size() == kMostMembers && !members_.contains(claim.replica)) {
    throw InputError({.cause = fmt::format("there are more than {} replicas", kMostMembers),
                      .remedy = "run fewer on one bus"});
  }
  const auto [place, is_new] = members_.try_emplace(claim.replica);
  Member& member = place->second;
  const bool is_known_run = !is_new && member.claim.run_id == claim.run_id;
  // A second bus may bring a claim after its sender's farewell, or that after its next run's start.
  if (is_known_run ? member.claim.gone : !is_new && claim.gone) return News::kNone;
  member.heard = SecondsOnBus(now);
  if (member.claim == claim) return News::kNone;
  member.claim = std::move(claim);
  return is_known_run ? News::kChanged : News::kJoined;
}

bool Membership::Expire(double now) {
  const double oldest = SecondsOnBus(now) - lease_seconds_;
  return std::erase_if(members_, [&](const auto& entry) { return entry.second.heard < oldest; }) >
         0;
}

std::vector<const Claim*> Membership::Live() const {
  std::vector<const Claim*> live;
  for (const auto& [name, member] : members_) {
    if (!member.claim.gone) live.push_back(&member.claim);
  }
  return live;
}

double Membership::SecondsOnBus(double now) const {
  if (!last_echo_) return 0;
  return on_bus_at_echo_ + std::min(now - *last_echo_, 1.5 * lease_seconds_ / kClaimsPerLease);
}

}  // namespace evenphase
