#pragma once

#include <optional>
#include <string>
#include <vector>

#include "common/program/command_line.h"
#include "common/runtime/metrics.h"
#include "common/runtime/status_server.h"
#include "common/site/site.h"

namespace evenphase {

// How a process reaches the bus.
struct BusAccess {
  std::vector<BusAddresses> buses;
  // The folder of this process's own keys. Without one, the link is plain.
  std::optional<std::string> keys;
  // An agent uses one bus, and goes to the next when that fails. A service uses all at once.
  bool one_at_a_time = false;
};

// The flags that every long-running program takes.
struct ProcessOptions {
  std::optional<std::string> site;
  std::optional<std::string> bus_in;
  std::optional<std::string> bus_out;
  std::optional<std::string> metrics_address;
  std::optional<std::string> keys;
  int port_offset = 0;
  std::string log_level = "info";
  bool insecure = false;

  // The site file, or the defaults without one.
  Site ReadSite() const;
  // The flag's address as it is given, or else the site's, shifted by the port offset.
  Address Choose(const std::string& flag, const std::optional<std::string>& given,
                 const Address& from_site) const;
  // The same for an address to listen on, which needs --insecure unless it is on loopback or the
  // caller has read the keys that will guard it.
  Address ChooseToListen(const std::string& flag, const std::optional<std::string>& given,
                         const Address& from_site, bool has_keys = false) const;
  // That check alone.
  void RequireGuarded(const std::string& flag, const Address& address, bool has_keys) const;
  // The folder with the keys of `identity`, such as "sequence" or "agent-feeder-1", if there are
  // keys. --keys may name that folder itself, or the one above it.
  std::optional<std::string> KeysOf(const Site& from_site, const std::string& identity) const;
  BusAccess ChooseBus(const Site& from_site, const std::string& identity) const;
};

// Also makes these and later flags read EVENPHASE_* variables.
void AddProcessFlags(Command& command, ProcessOptions& options);

// What every long-running program has: logs, stop signals, metrics and their HTTP port.
class Process {
 public:
  // `key_identity` is that of KeysOf, if it differs from identity().
  Process(std::string name, const ProcessOptions& options, const Address& site_metrics_address,
          const std::optional<std::string>& key_identity = std::nullopt);
  Process(const Process&) = delete;
  Process& operator=(const Process&) = delete;
  ~Process();

  const std::string& name() const { return name_; }
  // The name without "evenphase-".
  std::string identity() const { return name_.substr(name_.find('-') + 1); }
  Metrics& metrics() { return metrics_; }
  void SetBusConnected(bool connected);

 private:
  std::string name_;
  Metrics metrics_;
  prometheus::Gauge& bus_connected_;
  std::optional<StatusServer> status_;
};

}  // namespace evenphase
