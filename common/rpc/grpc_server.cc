#include "common/rpc/grpc_server.h"

#include <fmt/core.h>
#include <grpc/support/log.h>
#include <grpcpp/ext/proto_server_reflection_plugin.h>
#include <grpcpp/grpcpp.h>
#include <grpcpp/health_check_service_interface.h>

#include <atomic>
#include <string_view>

#include "common/rpc/call_metrics.h"
#include "common/rpc/heavy_calls.h"
#include "common/runtime/clock.h"
#include "common/runtime/log.h"

namespace evenphase {
namespace {

// gRPC tells of a failed handshake in no other way. Its traces can hold whole messages, so only its
// errors are passed on, and since any client can cause those, one a second at most.
void OnGrpcLog(gpr_log_func_args* entry) {
  if (entry->severity != GPR_LOG_SEVERITY_ERROR) return;
  const std::string_view text = entry->message;
  if (text.starts_with("Handshake failed")) {
    Refuse(RefusalReason::kHandshake,
           fmt::format("{} Clients need TLS, and a certificate of the authority in ca.crt or none",
                       text));
    return;
  }
  static std::atomic<Instant> last_logged;
  if (SecondsSince(last_logged) < 1) return;
  last_logged = Now();
  Log(LogLevel::kWarning, "grpc", {{"text", text}});
}

// gRPC keeps its last thread to refuse calls with, and does not report that it did.
class ThreadWatch final : public grpc::Server::GlobalCallbacks {
 public:
  explicit ThreadWatch(int most_threads) : most_threads_(most_threads) {}

  void PreSynchronousRequest(grpc::ServerContext* /*context*/) override {
    if (++busy_ < most_threads_) return;
    Refuse(RefusalReason::kThreads,
           fmt::format("all {} threads are in use; raise --grpc-threads", most_threads_));
  }
  void PostSynchronousRequest(grpc::ServerContext* /*context*/) override { --busy_; }

 private:
  int most_threads_;
  std::atomic<int> busy_ = 0;
};

}  // namespace

void TakeOverGrpcLog() { gpr_set_log_function(OnGrpcLog); }

void ShutDownGrpc::operator()(grpc::Server* server) const {
  server->GetHealthCheckService()->Shutdown();
  server->Shutdown(std::chrono::system_clock::now() + std::chrono::seconds(1));
  delete server;
}

GrpcServer StartGrpc(const Address& address, const std::vector<grpc::Service*>& services,
                     const std::shared_ptr<grpc::ServerCredentials>& credentials,
                     int most_threads) {
  constexpr std::size_t kMostBufferBytes = 1U << 30U;
  constexpr int kPingAfterMs = 60'000;
  RequireFree(address, "gRPC");  // gRPC itself would not say why it failed.
  grpc::Server::SetGlobalCallbacks(std::make_unique<ThreadWatch>(most_threads).release());
  grpc::EnableDefaultHealthCheckService(true);
  grpc::reflection::InitProtoReflectionServerBuilderPlugin();
  grpc::ServerBuilder builder;
  builder.AddChannelArgument(GRPC_ARG_ALLOW_REUSEPORT, 0);
  // A client that vanishes without a word would keep its slot or its watcher for two hours.
  builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_TIME_MS, kPingAfterMs);
  // gRPC's own refusal has no remedy and cannot be counted, so ours comes first.
  builder.SetMaxReceiveMessageSize(2 * kLargestRequestBytes);
  builder.SetResourceQuota(
      grpc::ResourceQuota().SetMaxThreads(most_threads).Resize(kMostBufferBytes));
  builder.AddListeningPort(address.Text(),
                           credentials ? credentials : grpc::InsecureServerCredentials());
  for (grpc::Service* service : services) builder.RegisterService(service);
  GrpcServer server(builder.BuildAndStart().release());
  if (!server) throw ListenError(address, "gRPC", "the port was taken");
  return server;
}

}  // namespace evenphase
