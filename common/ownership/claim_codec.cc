#include "common/ownership/claim_codec.h"

#include "evenphase/v1/bus.pb.h"

namespace evenphase {
namespace {

// Leaves room for every grant that can follow.
constexpr std::int64_t kHighestFence = INT64_MAX / 2;
constexpr std::size_t kLongestAddress = 300;

void Require(bool condition, const char* cause) {
  if (!condition) throw InputError({.cause = cause, .remedy = "check the sender"});
}

}  // namespace

void PublishClaim(BusLink& bus, const std::string& topic, const Claim& claim) {
  v1::OwnerClaim message;
  message.set_replica(claim.replica);
  message.set_run_id(claim.run_id);
  message.set_store_up(claim.store_up);
  message.set_leaving(claim.leaving);
  message.set_gone(claim.gone);
  message.set_grpc_address(claim.grpc_address);
  for (const auto& [name, said] : claim.names) {
    v1::ClaimedName& added = *message.add_names();
    added.set_name(name);
    added.set_wanted(said.wanted);
    added.set_held(said.held);
    added.set_fence(said.fence);
  }
  bus.Publish(topic, message);
}

Claim ParseClaim(const BusMessage& message) {
  v1::OwnerClaim parsed;
  Require(message.Parse(parsed), "this is not an evenphase.v1.OwnerClaim");
  Require(IsValidName(parsed.replica()), "the claim has no valid name of a replica");
  Require(parsed.grpc_address().size() <= kLongestAddress, "the claim's address is too long");
  Claim claim = {.replica = parsed.replica(),
                 .run_id = parsed.run_id(),
                 .store_up = parsed.store_up(),
                 .leaving = parsed.leaving(),
                 .gone = parsed.gone(),
                 .grpc_address = parsed.grpc_address()};
  for (const v1::ClaimedName& said : parsed.names()) {
    Require(IsValidName(said.name()), "the claim lists a name that is not valid");
    Require(said.fence() >= 0 && said.fence() <= kHighestFence,
            "the claim has a fence that is out of range");
    claim.names[said.name()] = {said.wanted(), said.held(), said.fence()};
  }
  return claim;
}

}  // namespace evenphase
