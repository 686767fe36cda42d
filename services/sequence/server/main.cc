#include "services/sequence/server/live_streams.h"
#include "services/sequence/server/sequence_service.h"

int main(int argc, char** argv) {
  using namespace evenphase;
  const std::string name = "evenphase-sequence";
  return RunServiceProgram(
      argc, argv,
      {.name = name,
       .summary = "Measures unbalance and distortion: every stream on the bus, and calls over gRPC "
                  "(port 50051).",
       .examples = {name, name + " --site site.toml", name + " --grpc-address 127.0.0.1:6001"}},
      [&](const ServiceOptions& options, const Site& site) {
        Process process(name, options, site.sequence.metrics);
        Feed<v1::Measurement> feed;
        LiveStreams streams(process.metrics(), feed);
        SequenceService service(feed);
        RunService(
            process, options, site,
            {{{&service, v1::SequenceService::service_full_name()}}, streams, site.sequence.grpc});
      });
}
