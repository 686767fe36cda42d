#include "services/compensation/server/compensation_service.h"
#include "services/compensation/server/live_compensators.h"

int main(int argc, char** argv) {
  using namespace evenphase;
  const std::string name = "evenphase-compensation";
  return RunServiceProgram(
      argc, argv,
      {.name = name,
       .summary = "Sends setpoints to the site's active filters, and sizes filters over gRPC (port "
                  "50053).",
       .examples = {name + " --site site.toml", name + " --grpc-address 127.0.0.1:6003"}},
      [&](const ServiceOptions& options, const Site& site) {
        Process process(name, options, site.compensation.metrics);
        Feed<v1::CompensationReport> feed;
        LiveCompensators compensators(site.compensators, process.metrics(), feed);
        CompensationService service(site.compensators, feed);
        RunService(process, options, site,
                   {{{&service, v1::CompensationService::service_full_name()}},
                    compensators,
                    site.compensation.grpc});
      });
}
