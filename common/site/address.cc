#include "common/site/address.h"

#include <arpa/inet.h>
#include <fmt/core.h>
#include <netdb.h>
#include <sys/socket.h>
#include <unistd.h>

#include <charconv>
#include <memory>
#include <utility>

#include "common/base/text.h"

namespace evenphase {
namespace {

constexpr int kHighestPort = 65535;

}  // namespace

bool Address::IsLoopback() const {
  in_addr number = {};
  if (inet_pton(AF_INET, host.c_str(), &number) == 1) return ntohl(number.s_addr) >> 24U == 127;
  return host == "[::1]";
}

Address Address::Shifted(int port_offset) const {
  const std::int64_t shifted = std::int64_t{port} + port_offset;
  if (shifted < 1 || shifted > kHighestPort) {
    throw InputError({.field = "--port-offset",
                      .cause = fmt::format("it moves port {} to {}", port, shifted),
                      .remedy = fmt::format("keep every port between 1 and {}", kHighestPort)});
  }
  return {host, static_cast<int>(shifted)};
}

Address ParseAddress(std::string_view text, Problem where) {
  std::string_view rest = Trim(text);
  if (rest.starts_with("tcp://")) rest.remove_prefix(6);
  Address address;
  if (const std::size_t colon = rest.rfind(':'); colon != std::string_view::npos) {
    // ZeroMQ cannot bind a name, and this one may resolve to either of two addresses.
    if (rest.substr(0, colon) != "localhost") address.host = rest.substr(0, colon);
    rest.remove_prefix(colon + 1);
  }
  const bool bracketed = address.host.starts_with('[') && address.host.ends_with(']');
  const bool host_is_valid =
      !address.host.empty() &&
      address.BareHost().find_first_of(bracketed ? "[]/ " : "[]/ :") == std::string::npos;
  const auto [stop, error] = std::from_chars(rest.data(), rest.data() + rest.size(), address.port);
  if (!host_is_valid || error != std::errc() || stop != rest.data() + rest.size() ||
      address.port < 1 || address.port > kHighestPort) {
    where.cause = Quote(text) + " is not an address";
    where.remedy = "write host:port, such as 127.0.0.1:5555";
    throw InputError(std::move(where));
  }
  return address;
}

InputError ListenError(const Address& address, const std::string& purpose,
                       const std::string& reason) {
  return InputError(
      {.cause = fmt::format("cannot listen on {} for {}: {}", address.Text(), purpose, reason),
       .remedy = "check that the address is this machine's, stop the program that has the port, "
                 "give this one another address, as with "
                 "--metrics-address for a second agent, or move all ports with --port-offset"});
}

void RequireFree(const Address& address, const std::string& purpose) {
  const addrinfo hints = {.ai_flags = AI_PASSIVE, .ai_socktype = SOCK_STREAM};
  addrinfo* found = nullptr;
  const int status =
      getaddrinfo(address.BareHost().c_str(), std::to_string(address.port).c_str(), &hints, &found);
  if (status != 0) throw ListenError(address, purpose, gai_strerror(status));
  const std::unique_ptr<addrinfo, decltype(&freeaddrinfo)> owner(found, freeaddrinfo);
  const int descriptor = socket(found->ai_family, SOCK_STREAM | SOCK_CLOEXEC, 0);
  if (descriptor < 0) throw ListenError(address, purpose, SystemErrorText());
  const int yes = 1;  // As every server here does, so that a closed connection holds no port.
  setsockopt(descriptor, SOL_SOCKET, SO_REUSEADDR, &yes, sizeof(yes));
  const bool bound = bind(descriptor, found->ai_addr, found->ai_addrlen) == 0;
  const std::string reason = SystemErrorText();
  close(descriptor);
  if (!bound) throw ListenError(address, purpose, reason);
}

}  // namespace evenphase
