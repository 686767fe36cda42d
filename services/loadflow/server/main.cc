#include <algorithm>

#include "common/ownership/ownership_settings.h"
#include "services/loadflow/server/live_networks.h"
#include "services/loadflow/server/loadflow_service.h"

int main(int argc, char** argv) {
  using namespace evenphase;
  const std::string name = "evenphase-loadflow";
  std::optional<std::string> store_flag;
  return RunServiceProgram(
      argc, argv,
      {.name = name,
       .summary = "Solves the site's networks as measurements arrive, and any network over gRPC "
                  "(port 50052).",
       .examples = {name + " --site site.toml", name + " --grpc-address 127.0.0.1:6002"}},
      [&](const ServiceOptions& options, const Site& site) {
        Process process(name, options, site.loadflow.metrics);
        Feed<v1::NetworkState> feed;
        SolveMetrics solves(process.metrics());
        Ownership::Settings sharing =
            OwnershipSettings("networks", options, site, site.loadflow.grpc);
        if (!std::ranges::all_of(site.networks, [](const auto& one) { return one.meters.empty(); }))
          sharing.store = StoreForLeases(site.store, store_flag);
        Ownership ownership(sharing, process.metrics());
        LiveNetworks networks(site.networks, ownership, process.metrics(), solves, feed);
        LoadFlowService service(networks.Models(), solves, feed);
        RunService(
            process, options, site,
            {{{&service, v1::LoadFlowService::service_full_name()}}, networks, site.loadflow.grpc});
      },
      [&](Command& command) { AddLeaseStoreFlag(command, store_flag); });
}
