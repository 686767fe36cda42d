#include "common/runtime/process.h"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <exception>
#include <filesystem>
#include <utility>

#include "common/base/text.h"
#include "common/keys/curve_keys.h"
#include "common/runtime/log.h"
#include "common/runtime/stop_signal.h"

namespace evenphase {
namespace {

// One end of each bus.
std::vector<Address> ChooseEnds(const ProcessOptions& options, const std::string& flag,
                                const std::optional<std::string>& given, const Site& site,
                                Address BusAddresses::* end) {
  std::vector<Address> addresses;
  const auto add = [&](const Address& address) {
    if (std::ranges::count(addresses, address.Text(), &Address::Text) > 0) {
      throw InputError({.field = flag,
                        .cause = address.Text() + " is listed twice",
                        .remedy = "give each bus its own addresses"});
    }
    addresses.push_back(address);
  };
  if (given) {
    for (const std::string_view text : Split(*given, ',')) add(ParseAddress(text, {.field = flag}));
  } else {
    for (const BusAddresses& bus : site.buses) add((bus.*end).Shifted(options.port_offset));
  }
  return addresses;
}

}  // namespace

Site ProcessOptions::ReadSite() const { return site ? evenphase::ReadSite(*site) : Site(); }

Address ProcessOptions::Choose(const std::string& flag, const std::optional<std::string>& given,
                               const Address& from_site) const {
  return given ? ParseAddress(*given, {.field = flag}) : from_site.Shifted(port_offset);
}

Address ProcessOptions::ChooseToListen(const std::string& flag,
                                       const std::optional<std::string>& given,
                                       const Address& from_site, bool has_keys) const {
  Address address = Choose(flag, given, from_site);
  RequireGuarded(flag, address, has_keys);
  return address;
}

void ProcessOptions::RequireGuarded(const std::string& flag, const Address& address,
                                    bool has_keys) const {
  if (address.IsLoopback() || has_keys || insecure) return;
  throw InputError(
      {.field = flag,
       .cause = address.Text() + " is open to other machines, and nothing here checks who connects",
       .remedy = "use 127.0.0.1, give --keys a folder from `evenphase keys`, or add --insecure on "
                 "a network that you trust"});
}

std::optional<std::string> ProcessOptions::KeysOf(const Site& from_site,
                                                  const std::string& identity) const {
  const std::optional<std::string>& folder = keys ? keys : from_site.keys;
  if (!folder) return std::nullopt;
  if (folder->empty()) {
    throw InputError({.field = "--keys",
                      .cause = "the folder's name is empty",
                      .remedy = "give the folder that `evenphase keys` made"});
  }
  const std::filesystem::path own = std::filesystem::path(*folder) / identity;
  std::error_code ignored;
  return std::filesystem::is_directory(own, ignored) ? own.string() : *folder;
}

BusAccess ProcessOptions::ChooseBus(const Site& from_site, const std::string& identity) const {
  const std::vector<Address> in =
      ChooseEnds(*this, "--bus-in", bus_in, from_site, &BusAddresses::in);
  const std::vector<Address> out =
      ChooseEnds(*this, "--bus-out", bus_out, from_site, &BusAddresses::out);
  if (in.size() != out.size()) {
    throw InputError(
        {.cause = fmt::format("there are {} addresses for --bus-in and {} for --bus-out", in.size(),
                              out.size()),
         .remedy = "give both for each bus, in the same order"});
  }
  BusAccess access = {.keys = KeysOf(from_site, identity)};
  for (std::size_t n = 0; n < in.size(); ++n) access.buses.push_back({in[n], out[n]});
  return access;
}

void AddProcessFlags(Command& command, ProcessOptions& options) {
  command.ReadEnvironment();
  command.AddFlag("--site", "FILE", &options.site,
                  "The site file; flags and variables override it");
  command.AddFlag("--bus-in", "ADDRESSES", &options.bus_in,
                  "Where messages enter each bus, with commas between (127.0.0.1:5555)");
  command.AddFlag("--bus-out", "ADDRESSES", &options.bus_out,
                  "Where messages leave each bus, in the same order (127.0.0.1:5556)");
  command.AddFlag("--metrics-address", "ADDRESS", &options.metrics_address,
                  "Where to serve /metrics, /healthz and /readyz");
  command.AddFlag("--keys", "FOLDER", &options.keys, "The keys that `evenphase keys` made");
  command.AddFlag("--port-offset", "N", &options.port_offset,
                  "Added to every port that no flag gives");
  command.AddChoice("--log-level", &options.log_level, LogLevelNames(), "The least that is logged");
  command.AddSwitch("--insecure", &options.insecure,
                    "Allow listening beyond loopback without keys, open to anyone");
}

Process::Process(std::string name, const ProcessOptions& options,
                 const Address& site_metrics_address,
                 const std::optional<std::string>& key_identity)
    : name_(std::move(name)),
      bus_connected_(metrics_.Gauge("evenphase_bus_connected",
                                    "1 while this process can send and receive on the bus.")) {
  CatchStopSignals();
  StartLogging(name_, options.log_level);
  metrics_.Gauges("evenphase_build_info", "Always 1; the labels name the program and its release.")
      .Set({{"program", name_}, {"version", std::string(Version())}}, 1);
  const Address address =
      options.Choose("--metrics-address", options.metrics_address, site_metrics_address);
  if (!address.IsLoopback()) {
    const std::optional<std::string> keys =
        options.KeysOf(options.ReadSite(), key_identity.value_or(identity()));
    if (keys) ReadCurveKey(*keys);  // The flag alone opens no port.
    options.RequireGuarded("--metrics-address", address, keys.has_value());
  }
  status_.emplace(address, metrics_);
  Log(LogLevel::kInfo, "started",
      {{"version", Version()},
       {"pid", static_cast<double>(getpid())},
       {"metrics", address.Text()}});
}

Process::~Process() {
  if (std::uncaught_exceptions() == 0) Log(LogLevel::kInfo, "stopped");
}

void Process::SetBusConnected(bool connected) {
  bus_connected_.Set(connected ? 1 : 0);
  status_->SetReady(connected);
  Log(connected ? LogLevel::kInfo : LogLevel::kWarning, connected ? "bus connected" : "bus lost");
}

}  // namespace evenphase
