#pragma once

#include <memory>
#include <vector>

#include "common/site/address.h"

namespace grpc {
class Server;
class ServerCredentials;
class Service;
}  // namespace grpc

namespace evenphase {

// Comes before any other use of gRPC, which would write to standard error itself.
void TakeOverGrpcLog();

struct ShutDownGrpc {
  void operator()(grpc::Server* server) const;
};
using GrpcServer = std::unique_ptr<grpc::Server, ShutDownGrpc>;

// With health and reflection. Without credentials it speaks plain text. A process starts only one.
GrpcServer StartGrpc(const Address& address, const std::vector<grpc::Service*>& services,
                     const std::shared_ptr<grpc::ServerCredentials>& credentials, int most_threads);

}  // namespace evenphase
