#include "common/ownership/agreement.h"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "common/ownership/assignment.h"

namespace evenphase {
namespace {

// Deciding and claiming both go through every name, so a burst of changes shares one of each.
constexpr double kShortestGapSeconds = 0.04;

NameClaim Said(const Claim& claim, const std::string& name) {
  const auto found = claim.names.find(name);
  return found == claim.names.end() ? NameClaim() : found->second;
}

// Of two holders, the higher stays. Both reach the same answer, whatever else they have heard.
auto Rank(const std::string& name, std::string_view replica, std::int64_t fence) {
  return std::tuple(fence, Affinity(name, replica), replica);
}

const Claim* BestHolder(const std::string& name, const std::vector<const Claim*>& claims) {
  const auto rank = [&](const Claim* claim) {
    return Rank(name, claim->replica, Said(*claim, name).fence);
  };
  const Claim* best = nullptr;
  for (const Claim* claim : claims) {
    if (Said(*claim, name).held && (best == nullptr || rank(claim) > rank(best))) best = claim;
  }
  return best;
}

}  // namespace

Agreement::Agreement(Settings settings, LeaseDesk* desk)
    : settings_(std::move(settings)),
      desk_(desk),
      members_(settings_.lease_seconds),
      store_up_(desk == nullptr) {}

void Agreement::Want(const std::string& name) {
  Entry& entry = entries_[name];
  if (gone_ || std::exchange(entry.is_asked_for, true)) return;
  entry.is_adopted = false;
  if (entry.hold == Hold::kNone && Others().empty()) Take(name, entry);
  Changed();
}

void Agreement::Forget(const std::string& name) {
  const auto found = entries_.find(name);
  if (found != entries_.end() && std::exchange(found->second.is_asked_for, false)) Changed();
}

void Agreement::Release(const std::string& name) {
  const auto found = entries_.find(name);
  if (found == entries_.end()) return;
  found->second.is_orphan = false;
  SetHold(found->second, Hold::kNone, 0);
  if (desk_ != nullptr) desk_->Drop(name);
  std::erase_if(changes_, [&](const HoldChange& change) { return change.name == name; });
}

void Agreement::Doubt(const std::string& name) {
  const auto found = entries_.find(name);
  if (found == entries_.end()) return;
  Entry& entry = found->second;
  if (entry.hold == Hold::kYielding) End(name, entry);
  if (entry.hold != Hold::kLeased) return;
  ++counts_.leases_lost;
  desk_->Drop(name);
  Take(name, entry);
}

void Agreement::SetDraining(bool draining) {
  if (std::exchange(draining_, draining) != draining) Changed();
}

Claim Agreement::Leave() {
  for (const auto& [name, entry] : entries_) Release(name);
  entries_.clear();
  gone_ = true;
  return OwnClaim();
}

void Agreement::Hear(Claim claim, double now) {
  if (claim.run_id == settings_.run_id) {
    members_.HearEcho(now);
  } else if (claim.replica != replica()) {
    const Membership::News news = members_.Hear(std::move(claim), now);
    if (news == Membership::News::kJoined) claim_is_due_ = true;
    if (news != Membership::News::kNone) must_decide_ = true;
  } else if (!claim.gone) {
    claim_is_due_ = true;
    if (claim.run_id > settings_.run_id) return;
    Rename();
    members_.Hear(std::move(claim), now);
  }
}

void Agreement::Granted(LeaseGrant grant) {
  const auto found = entries_.find(grant.name);
  if (found == entries_.end() || found->second.hold != Hold::kActing) return;
  Entry& entry = found->second;
  SetHold(entry, Hold::kLeased, grant.fence);
  entry.is_orphan = false;
  entry.is_adopted = settings_.shares_names && grant.checkpoint_is_open && !entry.is_asked_for;
  changes_.push_back(
      {std::move(grant.name), Hold::kLeased, grant.fence, std::move(grant.checkpoint)});
}

void Agreement::Lost(const std::string& name) {
  const auto found = entries_.find(name);
  if (found != entries_.end() && found->second.fence != 0) End(name, found->second);
}

void Agreement::SetOrphans(const std::vector<std::string>& names) {
  if (gone_) return;
  for (const std::string& name : names) entries_.try_emplace(name);
  for (auto& [name, entry] : entries_) {
    const bool is_orphan = entry.fence == 0 && std::ranges::binary_search(names, name);
    if (std::exchange(entry.is_orphan, is_orphan) != is_orphan) Changed();
  }
}

void Agreement::SetStoreUp(bool up) {
  if (std::exchange(store_up_, up) != up) Changed();
}

std::optional<Claim> Agreement::Step(double now) {
  if (gone_) return std::nullopt;
  const double period = settings_.lease_seconds / kClaimsPerLease;
  const double gap = std::min(kShortestGapSeconds, period);
  if (members_.Expire(now)) must_decide_ = true;
  if (!is_settled_ && members_.SecondsOnBus(now) >= period) {
    is_settled_ = true;
    Changed();
  }
  if (must_decide_ && now - last_decided_ >= gap) {
    Decide();
    must_decide_ = false;
    last_decided_ = now;
  }
  if (now - last_claimed_ < (claim_is_due_ ? gap : period)) return std::nullopt;
  claim_is_due_ = false;
  last_claimed_ = now;
  return OwnClaim();
}

std::vector<HoldChange> Agreement::TakeChanges() { return std::exchange(changes_, {}); }

double Agreement::ActiveUntil() const {
  return members_.last_echo().value_or(kNever) + settings_.lease_seconds;
}

const Claim* Agreement::OtherHolder(const std::string& name) const {
  return BestHolder(name, Others());
}

void Agreement::Decide() {
  const std::vector<const Claim*> others = Others();
  for (const Claim* other : others) {
    for (const auto& [name, said] : other->names) entries_.try_emplace(name);
  }

  // Names that the same replicas can have are shared out among those.
  std::map<std::vector<std::string_view>, std::vector<Placement>> groups;
  for (auto next = entries_.begin(); next != entries_.end();) {
    const auto current = next++;
    auto& [name, entry] = *current;
    const std::optional<std::string_view> holder = SettleHolder(name, entry, others);
    std::vector<std::string_view> candidates = Candidates(name, entry, others);
    if (candidates.empty()) {
      Yield(name, entry);
      if (entry.hold == Hold::kNone) entries_.erase(current);
      continue;
    }
    Placement placement = {name};
    const auto place = std::ranges::find(candidates, holder.value_or(""));
    if (place != candidates.end()) placement.holder = place - candidates.begin();
    groups[std::move(candidates)].push_back(placement);
  }

  for (const auto& [candidates, placements] : groups) {
    const std::vector<std::size_t> assigned = Assign(placements, candidates);
    for (std::size_t n = 0; n < placements.size(); ++n) {
      const std::string name(placements[n].name);
      Entry& entry = entries_.at(name);
      const auto assignee = std::ranges::find(others, candidates[assigned[n]], &Claim::replica);
      if (assignee != others.end()) {
        if (MayHandTo(entry, **assignee)) Yield(name, entry);
      } else if (entry.hold == Hold::kNone && BestHolder(name, others) == nullptr) {
        Take(name, entry);
      }
    }
  }
}

std::optional<std::string_view> Agreement::SettleHolder(const std::string& name, Entry& entry,
                                                        const std::vector<const Claim*>& others) {
  const Claim* other = BestHolder(name, others);
  const std::int64_t fence = other == nullptr ? 0 : Said(*other, name).fence;
  entry.highest_fence = std::max(entry.highest_fence, fence);
  if (ClaimsToHold(entry) && (other == nullptr || Rank(name, replica(), entry.fence) >
                                                      Rank(name, other->replica, fence))) {
    return replica();
  }
  if (other == nullptr) return std::nullopt;
  if (entry.hold != Hold::kNone) End(name, entry);
  entry.was_anothers = true;
  return other->replica;
}

std::vector<std::string_view> Agreement::Candidates(const std::string& name, const Entry& entry,
                                                    const std::vector<const Claim*>& others) const {
  const auto wants = [&](const Claim* other) { return Said(*other, name).wanted; };
  const bool anyone =
      settings_.shares_names && (entry.IsWanted() || std::ranges::any_of(others, wants));
  std::vector<std::string_view> staying;
  std::vector<std::string_view> leaving;
  if (anyone || entry.IsWanted()) (draining_ ? leaving : staying).emplace_back(replica());
  for (const Claim* other : others) {
    if (anyone || wants(other)) (other->leaving ? leaving : staying).emplace_back(other->replica);
  }
  return staying.empty() ? leaving : staying;
}

// Without the store, the holder could not save its work nor the next one load it.
bool Agreement::MayHandTo(const Entry& entry, const Claim& assignee) const {
  if (!ClaimsToHold(entry)) return true;
  return store_up_ && assignee.store_up && !(draining_ && assignee.leaving);
}

bool Agreement::ClaimsToHold(const Entry& entry) const {
  return entry.hold != Hold::kNone && (is_settled_ || entry.fence != 0);
}

Claim Agreement::OwnClaim() const {
  Claim claim = {.replica = replica(),
                 .run_id = settings_.run_id,
                 .store_up = store_up_,
                 .leaving = draining_,
                 .gone = gone_,
                 .grpc_address = settings_.grpc_address};
  for (const auto& [name, entry] : entries_) {
    const NameClaim said = {entry.IsWanted(), ClaimsToHold(entry), entry.fence};
    if (said.wanted || said.held) claim.names.emplace_hint(claim.names.end(), name, said);
  }
  return claim;
}

void Agreement::Take(const std::string& name, Entry& entry) {
  if (std::exchange(entry.was_anothers, false)) ++counts_.takeovers;
  SetHold(entry, Hold::kActing, 0);
  changes_.push_back({name, Hold::kActing});
  if (desk_ != nullptr) desk_->Ask(replica(), name, entry.highest_fence);
}

void Agreement::Yield(const std::string& name, Entry& entry) {
  if (entry.hold != Hold::kActing && entry.hold != Hold::kLeased) return;
  if (entry.hold == Hold::kActing && desk_ != nullptr) desk_->Drop(name);
  SetHold(entry, Hold::kYielding, entry.fence);
  changes_.push_back({name, Hold::kYielding});
}

void Agreement::End(const std::string& name, Entry& entry) {
  if (entry.fence != 0) ++counts_.leases_lost;
  SetHold(entry, Hold::kNone, 0);
  changes_.push_back({name, Hold::kNone});
  if (desk_ != nullptr) desk_->Drop(name);
}

void Agreement::SetHold(Entry& entry, Hold hold, std::int64_t fence) {
  counts_.held += (hold != Hold::kNone ? 1 : 0) - (entry.hold != Hold::kNone ? 1 : 0);
  counts_.leased += (fence != 0 ? 1 : 0) - (entry.fence != 0 ? 1 : 0);
  entry.hold = hold;
  entry.fence = fence;
  entry.highest_fence = std::max(entry.highest_fence, fence);
  if (hold == Hold::kNone) entry.is_adopted = false;
  Changed();
}

// The store could not tell the two runs apart, so this one's leases prove nothing.
void Agreement::Rename() {
  constexpr std::size_t kLongestStem = 55;
  for (auto& [name, entry] : entries_) {
    if (entry.hold != Hold::kNone) End(name, entry);
  }
  settings_.replica = fmt::format("{}-{:08x}", replica().substr(0, kLongestStem),
                                  static_cast<std::uint32_t>(settings_.run_id));
  Changed();
}

}  // namespace evenphase
