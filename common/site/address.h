#pragma once

#include <string>
#include <string_view>

#include "common/base/error.h"

namespace evenphase {

struct Address {
  std::string host = "127.0.0.1";  // An IPv6 address keeps its brackets.
  int port = 0;

  std::string Text() const { return host + ":" + std::to_string(port); }
  std::string BareHost() const {
    return host.starts_with('[') ? host.substr(1, host.size() - 2) : host;
  }
  bool IsLoopback() const;
  // Throws InputError if that leaves no valid port.
  Address Shifted(int port_offset) const;
};

// The two ends of one instance of the bus.
struct BusAddresses {
  Address in = {.port = 5555};
  Address out = {.port = 5556};
};

// Reads "host:port", "tcp://host:port" or a port alone. `where` places the error.
Address ParseAddress(std::string_view text, Problem where);

// The error for an address that cannot be listened on. `purpose` is such as "gRPC".
InputError ListenError(const Address& address, const std::string& purpose,
                       const std::string& reason);

// Binds the address for a moment, and throws a ListenError if that fails.
void RequireFree(const Address& address, const std::string& purpose);

}  // namespace evenphase
