#include "common/rpc/service_host.h"

#include <grpcpp/health_check_service_interface.h>
#include <grpcpp/server.h>

#include <cmath>
#include <map>
#include <memory>
#include <utility>

#include "common/base/text.h"
#include "common/rpc/access.h"
#include "common/rpc/admin_service.h"
#include "common/rpc/call_metrics.h"
#include "common/rpc/feed.h"
#include "common/rpc/grpc_server.h"
#include "common/rpc/heavy_calls.h"
#include "common/runtime/log.h"
#include "common/runtime/stop_signal.h"
#include "common/wire/limits.h"

namespace evenphase {
namespace {

std::map<std::string, double> LimitsInForce(const ServiceOptions& options, const Site& site,
                                            int most_solves) {
  return {{"analysis_bytes", kLargestAnalysisBytes},
          {"call_samples", kMostSamplesInCall},
          {"channels", kChannels},
          {"fewest_samples_per_cycle", kFewestSamplesPerCycle},
          {"frame_samples", kMostSamplesInFrame},
          {"frame_cycles", kMostCyclesInFrame},
          {"live_samples_per_cycle", kMostLiveSamplesPerCycle},
          {"queries", kMostQueries},
          {"request_bytes", kLargestRequestBytes},
          {"sample_rate_hz", kHighestSampleRateHz},
          {"solves", most_solves},
          {"streams", site.most_streams},
          {"threads", options.grpc_threads},
          {"wait_seconds", kLongestSlotWaitSeconds},
          {"waiting_per_slot", kWaitingCallsPerSlot},
          {"watch_queue", kLongestWatchQueue},
          {"watchers", kMostWatchersOfAKind},
          {"waveform_points", kMostWaveformPoints}};
}

// Null without keys.
std::shared_ptr<grpc::ServerCredentials> ChooseCredentials(Process& process,
                                                           const ServiceOptions& options,
                                                           const Site& site) {
  const std::optional<std::string> folder = options.KeysOf(site, process.identity());
  if (!folder) {
    if (!options.require_client_certificate) return nullptr;
    throw InputError({.field = "--require-client-certificate",
                      .cause = "there are no keys to check one against",
                      .remedy = "give --keys the folder that `evenphase keys` made"});
  }
  const ServerTls tls = LoadServerTls(*folder, options.require_client_certificate);
  const auto expiry = static_cast<double>(tls.expiry_unix_seconds);
  process.metrics()
      .Gauge("evenphase_grpc_certificate_expiry_timestamp_seconds",
             "When this service's certificate, or one that vouches for it, expires.")
      .Set(expiry);
  constexpr double kWarningDays = 30;
  const double days = (expiry - static_cast<double>(NowUnixNs()) / 1e9) / 86'400;
  if (days < kWarningDays) {
    Log(LogLevel::kWarning, "certificate expires soon",
        {{"days", std::floor(days)}, {"remedy", "renew it, and restart this service"}});
  }
  return tls.credentials;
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
    command.AddSwitch("--require-client-certificate", &options.require_client_certificate,
                      "Refuse gRPC clients without a certificate, which may otherwise read");
    command.AddFlag("--grpc-threads", "N", &options.grpc_threads,
                    "The most threads for gRPC; each call under way takes one (1024)");
    if (add_flags) add_flags(command);
    command.OnRun([&] {
      if (options.grpc_threads < 2) {
        throw InputError({.field = "--grpc-threads",
                          .cause = "that leaves no thread for a call",
                          .remedy = "give 2 or more"});
      }
      run(options, options.ReadSite());
    });
  });
}

void RunService(Process& process, const ServiceOptions& options, const Site& site,
                const HostedService& hosted) {
  Rejections rejections(process.metrics());
  const CallMetrics call_metrics(process.metrics());
  TakeOverGrpcLog();
  const int most_solves = site.most_solves.value_or(DefaultMostSolves());
  const HeavyCallSlots slots(most_solves, process.metrics());
  const auto credentials = ChooseCredentials(process, options, site);
  const Address address = options.ChooseToListen("--grpc-address", options.grpc_address,
                                                 hosted.site_grpc_address, credentials != nullptr);
  AdminService admin(LimitsInForce(options, site, most_solves), credentials != nullptr);
  std::vector<grpc::Service*> services = {&admin};
  for (const NamedService& named : hosted.services) services.push_back(named.service);
  const GrpcServer server = StartGrpc(address, services, credentials, options.grpc_threads);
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
  health.SetServingStatus(v1::AdminService::service_full_name(), true);
  health.SetServingStatus("bus", false);
  show_probes();
  for (const NamedService& named : hosted.services)
    Log(LogLevel::kInfo, "serving",
        {{"service", named.name},
         {"grpc", address.Text()},
         {"transport", credentials ? "tls" : "plain"}});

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
  prometheus::Gauge& draining_gauge = process.metrics().Gauge(
      "evenphase_draining", "1 while an operator has told this replica to hand over its work.");
  bool draining = false;
  while (!StopRequested()) {
    if (draining != admin.draining()) {
      draining = !draining;
      hosted.worker.SetDraining(draining);
      draining_gauge.Set(draining ? 1 : 0);
    }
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
