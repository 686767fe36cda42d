#include "common/rpc/service_host.h"

#include <grpc/support/log.h>
#include <grpcpp/ext/proto_server_reflection_plugin.h>
#include <grpcpp/grpcpp.h>
#include <grpcpp/health_check_service_interface.h>

#include <map>
#include <memory>
#include <utility>

#include "common/base/text.h"
#include "common/runtime/log.h"
#include "common/runtime/stop_signal.h"

namespace evenphase {
namespace {

struct ShutDown {
  void operator()(grpc::Server* server) const {
    server->GetHealthCheckService()->Shutdown();
    server->Shutdown(std::chrono::system_clock::now() + std::chrono::seconds(1));
    delete server;
  }
};

std::unique_ptr<grpc::Server, ShutDown> StartGrpc(const Address& address,
                                                  const std::vector<NamedService>& services) {
  constexpr int kLargestRequestBytes = 64U << 20U;
  RequireFree(address, "gRPC");  // gRPC itself would not say why it failed.
  gpr_set_log_function([](gpr_log_func_args* entry) {
    Log(LogLevel::kWarning, "grpc", {{"text", entry->message}});
  });
  grpc::EnableDefaultHealthCheckService(true);
  grpc::reflection::InitProtoReflectionServerBuilderPlugin();
  grpc::ServerBuilder builder;
  builder.AddChannelArgument(GRPC_ARG_ALLOW_REUSEPORT, 0);
  builder.SetMaxReceiveMessageSize(kLargestRequestBytes);
  builder.AddListeningPort(address.Text(), grpc::InsecureServerCredentials());
  for (const NamedService& named : services) builder.RegisterService(named.service);
  std::unique_ptr<grpc::Server, ShutDown> server(builder.BuildAndStart().release());
  if (!server) throw ListenError(address, "gRPC", "the port was taken");
  return server;
}

// Counts every message that is dropped, and logs one a second at most.
class Rejections {
 public:
  explicit Rejections(Metrics& metrics)
      : count_(metrics.Counter("evenphase_messages_rejected_total",
                               "Bus messages dropped because they were malformed.")) {}

  void Add(const BusMessage& message, const InputError& error) {
    count_.Increment();
    if (SecondsSince(last_logged_) < 1) return;
    last_logged_ = Now();
    Log(LogLevel::kWarning, "message rejected",
        {{"topic", Quote(message.topic)}, {"cause", error.what()}});
  }

 private:
  prometheus::Counter& count_;
  Instant last_logged_;
};

}  // namespace

int RunServiceProgram(int argc, const char* const* argv, const Command::Help& help,
                      const std::function<void(const ServiceOptions&, const Site&)>& run,
                      const std::function<void(Command&)>& add_flags) noexcept {
  ServiceOptions options;
  return RunProgram(argc, argv, help, [&](Command& command) {
    AddProcessFlags(command, options);
    command.AddFlag("--grpc-address", "ADDRESS", &options.grpc_address, "Where to serve gRPC");
    command.AddFlag("--replica", "NAME", &options.replica,
                    "This replica's name among the others (the host's name and the gRPC port)");
    if (add_flags) add_flags(command);
    command.OnRun([&] { run(options, options.ReadSite()); });
  });
}

void RunService(Process& process, const ServiceOptions& options, const Site& site,
                const HostedService& hosted) {
  const Address address =
      options.ChooseToListen("--grpc-address", options.grpc_address, hosted.site_grpc_address);
  Rejections rejections(process.metrics());
  const auto server = StartGrpc(address, hosted.services);
  grpc::HealthCheckServiceInterface& health = *server->GetHealthCheckService();
  std::map<std::string, std::optional<bool>>
      shown;  // Each setting wakes those who watch the health.
  const auto show_probes = [&] {
    for (const HealthProbe& probe : hosted.probes) {
      const bool serving = probe.is_serving();
      if (std::exchange(shown[probe.name], serving) != serving)
        health.SetServingStatus(probe.name, serving);
    }
  };
  for (const NamedService& named : hosted.services) health.SetServingStatus(named.name, true);
  health.SetServingStatus("bus", false);
  show_probes();
  for (const NamedService& named : hosted.services)
    Log(LogLevel::kInfo, "serving", {{"service", named.name}, {"grpc", address.Text()}});

  if (hosted.worker.Topics().empty()) {
    Log(LogLevel::kInfo, "no live work, so only calls are answered",
        {{"remedy", "give --site a file with a [[network.meter]] or a [[compensator]]"}});
  }

  BusLink bus({.program = process.name(),
               .access = options.ChooseBus(site, process.identity()),
               .topics = hosted.worker.Topics(),
               .on_change = [&](bool connected) {
                 health.SetServingStatus("bus", connected);
                 process.SetBusConnected(connected);
               }});
  while (!StopRequested()) {
    std::optional<BusMessage> message = bus.Receive(kLoopWait);
    const Instant burst_ends = Now() + kLoopWait;
    while (message) {
      try {
        hosted.worker.OnMessage(*message, bus);
      } catch (const InputError& error) {
        rejections.Add(*message, error);
      }
      message = Now() < burst_ends ? bus.Receive({}) : std::nullopt;
    }
    hosted.worker.OnIdle(bus);
    show_probes();
  }
  hosted.worker.OnStop(bus);
}

}  // namespace evenphase
