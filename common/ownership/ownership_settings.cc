#include "common/ownership/ownership_settings.h"

#include <unistd.h>

#include <algorithm>
#include <array>
#include <utility>

#include "common/base/text.h"
#include "common/runtime/log.h"
#include "common/store/leases.h"
#include "common/store/store.h"

namespace evenphase {
namespace {

std::string HostName() {
  std::array<char, 256> name = {};
  gethostname(name.data(), name.size() - 1);
  return name.data();
}

// It outlasts a restart, which can then take its leases again at once.
std::string DefaultReplica(const Address& grpc) {
  constexpr std::size_t kLongestHost = 58;
  std::string host = HostName();
  std::ranges::replace_if(
      host, [](char letter) { return !IsValidName(std::string{'a', letter}); }, '_');
  // The pods of one deployment differ at the end.
  if (host.size() > kLongestHost) host.erase(0, host.size() - kLongestHost);
  const std::string name = host + "-" + std::to_string(grpc.port);
  return IsValidName(name) ? name : "replica-" + std::to_string(grpc.port);
}

}  // namespace

Ownership::Settings OwnershipSettings(std::string kind, const ServiceOptions& options,
                                      const Site& site, const Address& site_grpc_address) {
  if (options.replica && !IsValidName(*options.replica)) {
    throw InputError({.field = "--replica",
                      .cause = Quote(*options.replica) + " cannot be the name of a replica",
                      .remedy = std::string(kNameRule)});
  }
  Address grpc = options.Choose("--grpc-address", options.grpc_address, site_grpc_address);
  if (grpc.host == "0.0.0.0" || grpc.host == "[::]") grpc.host = HostName();
  return {.kind = std::move(kind),
          .replica = options.replica.value_or(DefaultReplica(grpc)),
          .grpc_address = grpc.Text(),
          .lease_seconds = site.lease_seconds};
}

void AddLeaseStoreFlag(Command& command, std::optional<std::string>& flag) {
  command.AddFlag("--store", "LOCATION", &flag,
                  "Where replicas keep their leases: an SQLite file, a postgresql:// URL or none");
}

std::optional<std::string> StoreForLeases(const StoreSettings& settings,
                                          const std::optional<std::string>& flag) {
  if (flag && flag->empty()) throw InputError(EmptyStoreLocation());
  std::string location = flag.value_or(settings.location);
  if (location == kNoStore || location == kScratchStore) return std::nullopt;
  try {
    OpenLeases(location, std::chrono::seconds(1));
  } catch (const StoreError&) {
    return location;  // It is away. Ownership logs that, and tries again.
  } catch (const InputError& error) {
    if (flag || !settings.is_default) throw;
    Log(LogLevel::kWarning,
        "the store beside the site file cannot be used, so replicas agree on the bus alone",
        {{"cause", error.what()},
         {"remedy", "give --store, or set `location` in the site's [store]"}});
    return std::nullopt;
  }
  return location;
}

}  // namespace evenphase
