#pragma once

#include <cstdint>
#include <limits>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "common/ownership/hold.h"
#include "common/ownership/lease_desk.h"
#include "common/ownership/membership.h"
#include "common/store/leases.h"

namespace evenphase {

// One replica's decisions on what to take, keep and yield. It has no socket, database or clock:
// times are seconds on any steady clock. Ownership describes the calls that it passes on.
class Agreement {
 public:
  struct Settings {
    std::string replica;
    std::uint64_t run_id = 0;
    std::string grpc_address;
    double lease_seconds = 5;
    bool shares_names = false;
  };

  struct Counts {
    std::int64_t held = 0;
    std::int64_t leased = 0;
    std::int64_t takeovers = 0;
    std::int64_t leases_lost = 0;
  };

  // Without a desk there are no leases.
  Agreement(Settings settings, LeaseDesk* desk);

  void Want(const std::string& name);
  void Forget(const std::string& name);
  void Release(const std::string& name);
  void Doubt(const std::string& name);
  void SetDraining(bool draining);
  // Ends every hold for good, and returns the last claim.
  Claim Leave();

  // Its own claims too. Throws InputError.
  void Hear(Claim claim, double now);
  // The link has just come up, so the last claim may have been lost.
  void Announce() { claim_is_due_ = true; }

  // What the store said.
  void Granted(LeaseGrant grant);
  void Lost(const std::string& name);
  void SetOrphans(const std::vector<std::string>& names);
  void SetStoreUp(bool up);

  // Decides, and returns the claim to send, if one is due.
  std::optional<Claim> Step(double now);
  std::vector<HoldChange> TakeChanges();

  // After this time it has been off the bus for too long to ask for leases or to renew them.
  double ActiveUntil() const;
  const std::string& replica() const { return settings_.replica; }
  std::vector<const Claim*> Others() const { return members_.Live(); }
  // Of those that claim to hold the name, the one that is to keep it. Null if none does.
  const Claim* OtherHolder(const std::string& name) const;
  const Counts& counts() const { return counts_; }

 private:
  struct Entry {
    bool is_asked_for = false;  // By Want.
    bool is_orphan = false;     // By the store's last answer.
    bool is_adopted = false;    // Its lease came with an open checkpoint.
    bool was_anothers = false;
    Hold hold = Hold::kNone;
    std::int64_t fence = 0;
    std::int64_t highest_fence = 0;  // Of any holder so far.

    bool IsWanted() const { return is_asked_for || is_orphan || is_adopted; }
  };

  void Decide();
  // Ends this replica's hold if another has the better one, and returns who holds the name then.
  std::optional<std::string_view> SettleHolder(const std::string& name, Entry& entry,
                                               const std::vector<const Claim*>& others);
  // The replicas that may be given the name.
  std::vector<std::string_view> Candidates(const std::string& name, const Entry& entry,
                                           const std::vector<const Claim*>& others) const;
  bool MayHandTo(const Entry& entry, const Claim& assignee) const;
  // A replica acts at once, before it can have heard the others. Until it has been on the bus for a
  // moment, it claims only leases, so that it pushes no holder out.
  bool ClaimsToHold(const Entry& entry) const;
  Claim OwnClaim() const;

  void Take(const std::string& name, Entry& entry);
  void Yield(const std::string& name, Entry& entry);
  void End(const std::string& name, Entry& entry);
  void SetHold(Entry& entry, Hold hold, std::int64_t fence);
  void Rename();
  void Changed() { must_decide_ = claim_is_due_ = true; }

  static constexpr double kNever = -std::numeric_limits<double>::infinity();

  Settings settings_;
  LeaseDesk* desk_;
  Membership members_;
  std::map<std::string, Entry> entries_;
  std::vector<HoldChange> changes_;
  Counts counts_;
  bool store_up_;
  bool draining_ = false;
  bool gone_ = false;
  bool is_settled_ = false;
  bool must_decide_ = false;
  bool claim_is_due_ = true;
  double last_decided_ = kNever;
  double last_claimed_ = kNever;
};

}  // namespace evenphase
