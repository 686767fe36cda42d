#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "common/site/address.h"

namespace grpc {
class AuthContext;
class ChannelInterface;
class ServerCredentials;
}  // namespace grpc

// Who may make which gRPC call. docs/security.md has the rules.
namespace evenphase {

struct Caller {
  std::string name;
  bool is_operator = false;
};

// Of a TLS connection.
Caller CallerOf(const grpc::AuthContext& connection);

struct ServerTls {
  // They refuse a call that its caller may not make, before any handler sees it.
  std::shared_ptr<grpc::ServerCredentials> credentials;
  std::int64_t expiry_unix_seconds = 0;
};

// Reads ca.crt, tls.crt and tls.key. Throws InputError.
ServerTls LoadServerTls(const std::string& folder, bool require_client_certificate);

// Tells of each call that is refused for its caller's role, which no handler sees. One observer
// runs at a time, and none after the next call here has returned.
void ObserveRefusedCalls(std::function<void(std::string_view method, const Caller&)> observer);

// Where a client reaches a service that listens on `address`, which may be a wildcard.
Address ToDial(Address address);
// With TLS if there is a folder of keys, of which it reads the same three files. It connects at
// the first call. Throws InputError.
std::shared_ptr<grpc::ChannelInterface> OpenChannel(const Address& address,
                                                    const std::optional<std::string>& keys);

}  // namespace evenphase
