#include "common/ownership/ownership_settings.h"
#include "services/sequence/server/history_service.h"
#include "services/sequence/server/live_streams.h"
#include "services/sequence/server/sequence_service.h"
#include "services/sequence/server/service_store.h"

int main(int argc, char** argv) {
  using namespace evenphase;
  const std::string name = "evenphase-sequence";
  std::optional<std::string> store_flag;
  return RunServiceProgram(
      argc, argv,
      {.name = name,
       .summary =
           "Measures every stream on the bus, keeps its history, and answers calls over gRPC "
           "(port 50051).",
       .examples =
           {name + " --site site.toml", name + " --store history.db",
            name + " --store postgresql://meter@127.0.0.1/power --grpc-address 127.0.0.1:6001"}},
      [&](const ServiceOptions& options, const Site& site) {
        Process process(name, options, site.sequence.metrics);
        ServiceStore store(site.store, store_flag, process.metrics());
        LiveFeeds feeds;
        Ownership::Settings settings =
            OwnershipSettings("streams", options, site, site.sequence.grpc);
        settings.store = store.location();
        settings.shares_names = true;
        Ownership ownership(settings, process.metrics());
        // It would keep no history of its share, so it works only where no other replica does.
        ownership.SetDraining(store.is_unusable());
        LiveStreams streams(site, process.metrics(), feeds, store, ownership);
        SequenceService sequence(feeds);
        HistoryService history(store.location(), feeds);
        RunService(process, options, site,
                   {.services = {{&sequence, v1::SequenceService::service_full_name()},
                                 {&history, v1::HistoryService::service_full_name()}},
                    .worker = streams,
                    .site_grpc_address = site.sequence.grpc,
                    .probes = {{"store", [&] { return store.IsUp(); }}}});
      },
      [&](Command& command) {
        command.AddFlag("--store", "LOCATION", &store_flag,
                        "An SQLite file, a postgresql:// URL, scratch or none (evenphase.db beside "
                        "the site file)");
      });
}
