#include "common/runtime/process.h"

#include <unistd.h>

#include <exception>
#include <filesystem>
#include <utility>

#include "common/runtime/log.h"
#include "common/runtime/stop_signal.h"

namespace evenphase {

Site ProcessOptions::ReadSite() const { return site ? evenphase::ReadSite(*site) : Site(); }

Address ProcessOptions::Choose(const std::string& flag, const std::optional<std::string>& given,
                               const Address& from_site) const {
  return given ? ParseAddress(*given, {.field = flag}) : from_site.Shifted(port_offset);
}

Address ProcessOptions::ChooseToListen(const std::string& flag,
                                       const std::optional<std::string>& given,
                                       const Address& from_site) const {
  Address address = Choose(flag, given, from_site);
  if (!address.IsLoopback() && !insecure) {
    throw InputError({.field = flag,
                      .cause = address.Text() +
                               " is open to other machines, and nothing here checks who connects",
                      .remedy = "use 127.0.0.1, or add --insecure on a network that you trust"});
  }
  return address;
}

std::optional<std::string> ProcessOptions::KeysOf(const Site& from_site,
                                                  const std::string& identity) const {
  const std::optional<std::string>& folder = keys ? keys : from_site.keys;
  if (!folder) return std::nullopt;
  const std::filesystem::path own = std::filesystem::path(*folder) / identity;
  std::error_code ignored;
  return std::filesystem::is_directory(own, ignored) ? own.string() : *folder;
}

BusAccess ProcessOptions::ChooseBus(const Site& from_site, const std::string& identity) const {
  const BusAddresses& first = from_site.buses.front();
  return {
      .buses = {{Choose("--bus-in", bus_in, first.in), Choose("--bus-out", bus_out, first.out)}},
      .keys = KeysOf(from_site, identity)};
}

void AddProcessFlags(Command& command, ProcessOptions& options) {
  command.ReadEnvironment();
  command.AddFlag("--site", "FILE", &options.site,
                  "The site file; flags and variables override it");
  command.AddFlag("--bus-in", "ADDRESS", &options.bus_in,
                  "Where messages enter the bus (127.0.0.1:5555)");
  command.AddFlag("--bus-out", "ADDRESS", &options.bus_out,
                  "Where messages leave the bus (127.0.0.1:5556)");
  command.AddFlag("--metrics-address", "ADDRESS", &options.metrics_address,
                  "Where to serve /metrics, /healthz and /readyz");
  command.AddFlag("--keys", "FOLDER", &options.keys, "The keys that `evenphase keys` made");
  command.AddFlag("--port-offset", "N", &options.port_offset,
                  "Added to every port that no flag gives");
  command.AddChoice("--log-level", &options.log_level, LogLevelNames(), "The least that is logged");
  command.AddSwitch("--insecure", &options.insecure,
                    "Allow listening beyond loopback, open to anyone");
}

Process::Process(std::string name, const ProcessOptions& options,
                 const Address& site_metrics_address)
    : name_(std::move(name)),
      bus_connected_(metrics_.Gauge("evenphase_bus_connected",
                                    "1 while this process can send and receive on the bus.")) {
  CatchStopSignals();
  StartLogging(name_, options.log_level);
  metrics_.Gauges("evenphase_build_info", "Always 1; the labels name the program and its release.")
      .Set({{"program", name_}, {"version", std::string(Version())}}, 1);
  const Address address =
      options.ChooseToListen("--metrics-address", options.metrics_address, site_metrics_address);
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
