#pragma once

#include <optional>
#include <string>

#include "common/ownership/ownership.h"
#include "common/rpc/service_host.h"

namespace evenphase {

// All but `store` and `shares_names`. Throws InputError for a bad --replica or --grpc-address.
Ownership::Settings OwnershipSettings(std::string kind, const ServiceOptions& options,
                                      const Site& site, const Address& site_grpc_address);

void AddLeaseStoreFlag(Command& command, std::optional<std::string>& flag);

// For a service that keeps only leases in the store that the site and --store choose. Absent if
// replicas cannot share it. Throws InputError for a chosen location that cannot be a store.
std::optional<std::string> StoreForLeases(const StoreSettings& settings,
                                          const std::optional<std::string>& flag);

}  // namespace evenphase
