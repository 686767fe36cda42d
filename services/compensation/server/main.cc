#include "common/ownership/ownership_settings.h"
#include "common/rpc/access.h"
#include "services/compensation/server/compensation_service.h"
#include "services/compensation/server/live_compensators.h"

int main(int argc, char** argv) {
  using namespace evenphase;
  const std::string name = "evenphase-compensation";
  std::optional<std::string> store_flag;
  std::optional<std::string> loadflow_flag;
  return RunServiceProgram(
      argc, argv,
      {.name = name,
       .summary = "Sends setpoints to the site's active filters, and sizes filters over gRPC (port "
                  "50053).",
       .examples = {name + " --site site.toml", name + " --grpc-address 127.0.0.1:6003"}},
      [&](const ServiceOptions& options, const Site& site) {
        Process process(name, options, site.compensation.metrics);
        Feed<v1::CompensationReport> feed;
        Ownership::Settings sharing =
            OwnershipSettings("compensators", options, site, site.compensation.grpc);
        if (!site.compensators.empty()) sharing.store = StoreForLeases(site.store, store_flag);
        Ownership ownership(sharing, process.metrics());
        ControlDesk desk(site, sharing.store,
                         store_flag.value_or(site.store.location) == kScratchStore,
                         process.metrics());
        NetworkForecast forecast(
            ToDial(options.Choose("--loadflow-address", loadflow_flag, site.loadflow.grpc)),
            options.KeysOf(site, process.identity()), process.metrics());
        LiveCompensators compensators(site, ownership, desk, forecast, process.metrics(), feed);
        CompensationService service(site.compensators, desk, feed);
        RunService(process, options, site,
                   {{{&service, v1::CompensationService::service_full_name()}},
                    compensators,
                    site.compensation.grpc});
      },
      [&](Command& command) {
        command.AddFlag("--store", "LOCATION", &store_flag,
                        "For leases, arming and the audit log: an SQLite file, a postgresql:// "
                        "URL, scratch or none");
        command.AddFlag("--loadflow-address", "ADDRESS", &loadflow_flag,
                        "The load-flow service to ask what a filter does (127.0.0.1:50052)");
      });
}
