#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "common/bus/bus_link.h"
#include "common/runtime/process.h"

namespace grpc {
class Service;
}

namespace evenphase {

struct ServiceOptions : ProcessOptions {
  std::optional<std::string> grpc_address;
  std::optional<std::string> replica;
  bool require_client_certificate = false;
  int grpc_threads = 1024;
};

// All of a service's main(): reads the flags and the site file, and calls `run`.
int RunServiceProgram(int argc, const char* const* argv, const Command::Help& help,
                      const std::function<void(const ServiceOptions&, const Site&)>& run,
                      const std::function<void(Command&)>& add_flags = {}) noexcept;

// The part of a service that works on the bus. All calls come from one thread.
class BusWorker {
 public:
  virtual ~BusWorker() = default;

  virtual std::vector<std::string> Topics() const = 0;
  // Throws InputError for a message that it cannot use, which is then counted and dropped.
  virtual void OnMessage(const BusMessage& message, BusLink& bus) = 0;
  // Follows each burst of messages, and runs several times a second without any.
  virtual void OnIdle(BusLink& bus) = 0;
  // Follows a stop signal. The bus and gRPC are still there.
  virtual void OnStop(BusLink& /*bus*/) {}
  // An operator tells this replica to hand its work to the others, or to take its share again.
  virtual void SetDraining(bool /*draining*/) {}
};

struct NamedService {
  grpc::Service* service = nullptr;
  std::string name;  // In full, for the health service.
};

// A further name of the health service, such as "store". The worker's thread keeps asking it.
struct HealthProbe {
  std::string name;
  std::function<bool()> is_serving;
};

struct HostedService {
  std::vector<NamedService> services;
  BusWorker& worker;
  Address site_grpc_address;
  std::vector<HealthProbe> probes;
};

// Serves gRPC, with health, reflection and the AdminService, and runs the worker until a stop
// signal. One-shot calls need no bus, so the service is healthy without one; the name "bus" follows
// that link.
void RunService(Process& process, const ServiceOptions& options, const Site& site,
                const HostedService& hosted);

// Parses a message whose `stream` must be the name in its topic. Throws InputError.
template <typename Message>
Message ParseStreamMessage(const BusMessage& message) {
  Message parsed;
  if (!message.Parse(parsed) || !IsValidName(parsed.stream()) ||
      !message.topic.ends_with("/" + parsed.stream())) {
    throw InputError(
        {.cause = "this is not a " + parsed.GetTypeName() + " of the stream that its topic names",
         .remedy = "check the sender"});
  }
  return parsed;
}

}  // namespace evenphase
