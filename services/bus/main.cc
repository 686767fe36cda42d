#include <fmt/core.h>

#include "services/bus/proxy.h"

namespace evenphase {
namespace {

struct BusOptions : ProcessOptions {
  std::optional<int> instance;
};

const BusAddresses& ChooseInstance(const std::vector<BusAddresses>& buses,
                                   std::optional<int> instance) {
  const int count = static_cast<int>(buses.size());
  if (!instance && count == 1) return buses.front();
  if (instance && *instance >= 1 && *instance <= count) return buses[*instance - 1];
  throw InputError({.field = "--instance",
                    .cause = instance ? fmt::format("there is no bus {}", *instance)
                                      : "several buses are listed, and this program serves one",
                    .remedy = fmt::format("give its place in the list, from 1 to {}", count)});
}

void Run(const std::string& name, const BusOptions& options) {
  const Site site = options.ReadSite();
  const BusAccess access = options.ChooseBus(site, "bus");
  const BusAddresses& addresses = ChooseInstance(access.buses, options.instance);
  // The proxy reads its keys before it listens, and stops if they are of no use.
  options.RequireGuarded("--bus-in", addresses.in, access.keys.has_value());
  options.RequireGuarded("--bus-out", addresses.out, access.keys.has_value());
  Process process(name, options, site.bus_metrics);
  RunProxy(process, addresses, access.keys);
}

}  // namespace
}  // namespace evenphase

int main(int argc, char** argv) {
  using namespace evenphase;
  const std::string name = "evenphase-bus";
  BusOptions options;
  return RunProgram(
      argc, argv,
      {.name = name,
       .summary = "Passes messages between evenphase's processes: a ZeroMQ XSUB/XPUB proxy.",
       .examples = {name, name + " --port-offset 100", name + " --site site.toml --instance 2",
                    name + " --bus-in 0.0.0.0:5555 --bus-out 0.0.0.0:5556 --keys keys"}},
      [&](Command& command) {
        AddProcessFlags(command, options);
        command.AddFlag("--instance", "N", &options.instance,
                        "Which of several listed buses this one is, from 1");
        command.OnRun([&] { Run(name, options); });
      });
}
