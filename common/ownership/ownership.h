#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "common/bus/bus_link.h"
#include "common/ownership/hold.h"
#include "common/runtime/metrics.h"

namespace evenphase {

// Gives each name to one of the replicas of a service, and shares the names out again as replicas
// come and go. All calls come from the bus's thread, and none waits for the store.
class Ownership {
 public:
  struct Settings {
    std::string kind;  // "streams", "networks" or "compensators".
    std::string replica;
    std::string grpc_address;
    // A path or a URL. Without one there are no leases, and kActing is as far as a hold goes.
    std::optional<std::string> store;
    double lease_seconds = 5;
    // Any replica can do the work for a name that one of them wants. A stream whose checkpoint is
    // open and whose lease has run out is then wanted too, until it is released.
    bool shares_names = false;
  };

  Ownership(Settings settings, Metrics& metrics);
  Ownership(const Ownership&) = delete;
  Ownership& operator=(const Ownership&) = delete;
  ~Ownership();

  // To subscribe to. Its messages go to OnClaim, which throws InputError for a malformed one.
  const std::string& topic() const;
  void OnClaim(const BusMessage& message);
  // Call it in every OnIdle, and after Want. Returns the changes since the last call, in order. A
  // replica that has heard of no other gets kActing for a wanted name in the very next Step.
  std::vector<HoldChange> Step(BusLink& bus);

  void Want(const std::string& name);
  // A held name that nobody wants any more becomes kYielding.
  void Forget(const std::string& name);
  // Ends a hold, usually one that is kYielding, and gives its lease back. It causes no change.
  void Release(const std::string& name);
  // The store has refused this replica's fence. A hold that is kLeased becomes kActing, and a new
  // lease is asked for. One that is kYielding becomes kNone, and one that is kActing stays so.
  void Doubt(const std::string& name);
  // While other replicas are there, this one yields everything and takes nothing.
  void SetDraining(bool draining);
  // At the end: gives every lease back, waiting a second at most, and tells the others.
  void Leave(BusLink& bus);

  // The name in use, which differs from the settings' after a clash.
  const std::string& replica() const;
  bool IsAlone() const;
  // True of one of the replicas that hear each other.
  bool IsLeader() const;
  // The gRPC address of the other replica that holds the name, if one does.
  std::optional<std::string> OtherOwner(const std::string& name) const;

 private:
  class State;
  std::unique_ptr<State> state_;
};

}  // namespace evenphase
