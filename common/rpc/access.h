#pragma once

#include <cstdint>
#include <memory>
#include <string>

namespace grpc {
class AuthContext;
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

}  // namespace evenphase
