#include "services/bus/proxy.h"

int main(int argc, char** argv) {
  using namespace evenphase;
  const std::string name = "evenphase-bus";
  ProcessOptions options;
  const auto run = [&] {
    const Site site = options.ReadSite();
    Process process(name, options, site.bus_metrics);
    RunProxy(process, options.ChooseToListen("--bus-in", options.bus_in, site.buses.front().in),
             options.ChooseToListen("--bus-out", options.bus_out, site.buses.front().out));
  };
  return RunProgram(
      argc, argv,
      {.name = name,
       .summary = "Passes messages between evenphase's processes: a ZeroMQ XSUB/XPUB proxy.",
       .examples = {name, name + " --port-offset 100",
                    name + " --bus-in 0.0.0.0:5555 --bus-out 0.0.0.0:5556 --insecure"}},
      [&](Command& command) {
        AddProcessFlags(command, options);
        command.OnRun(run);
      });
}
