#include <algorithm>

#include "common/base/text.h"
#include "common/program/recording_flags.h"
#include "common/site/live_settings.h"
#include "edge-agent/agent.h"

namespace evenphase {
namespace {

struct AgentOptions : ProcessOptions {
  std::optional<std::string> stream;
  std::optional<std::string> recording;
  RecordingOptions recording_options;
  std::optional<std::string> pace;
  bool loop = false;
};

StreamSettings FindStream(const AgentOptions& options, const Site& site) {
  if (site.streams.empty()) return {.name = options.stream.value_or("main")};
  std::vector<std::string> names;
  names.reserve(site.streams.size());
  for (const StreamSettings& stream : site.streams) names.push_back(stream.name);
  if (!options.stream && names.size() > 1) {
    throw InputError({.file = *options.site,
                      .cause = "it has several streams",
                      .remedy = "give --stream with one of " + Join(names, ", ")});
  }
  const auto found = std::ranges::find(names, options.stream.value_or(names.front()));
  if (found == names.end()) {
    throw InputError({.file = *options.site,
                      .cause = "there is no [[stream]] named " + Quote(*options.stream),
                      .remedy = SuggestFrom(*options.stream, names)});
  }
  return site.streams[found - names.begin()];
}

void Override(const RecordingOptions& given, RecordingOptions& used) {
  if (!given.voltage.empty()) used.voltage = given.voltage;
  if (!given.current.empty()) used.current = given.current;
  if (given.nominal_frequency_hz) used.nominal_frequency_hz = given.nominal_frequency_hz;
  if (given.nominal_volts) used.nominal_volts = given.nominal_volts;
  if (given.wiring) used.wiring = given.wiring;
  if (given.rotation) used.rotation = given.rotation;
  if (given.sample_rate_hz) used.sample_rate_hz = given.sample_rate_hz;
  if (!given.sv_stream.empty()) used.sv_stream = given.sv_stream;
  if (given.voltage_ratio != RecordingOptions().voltage_ratio)
    used.voltage_ratio = given.voltage_ratio;
  if (given.current_ratio != RecordingOptions().current_ratio)
    used.current_ratio = given.current_ratio;
}

void RefuseFlagsOfRecordings(const AgentOptions& options, const LiveSettings& live) {
  if (options.pace || options.loop) {
    throw InputError({.field = options.pace ? "--pace" : "--loop",
                      .cause = "a live input sets its own pace",
                      .remedy = "leave the flag out"});
  }
  const RecordingOptions& given = options.recording_options;
  if (given.sample_rate_hz || !given.sv_stream.empty()) {
    throw InputError(
        {.field = given.sample_rate_hz ? "--rate" : "--sv-stream",
         .cause = "this flag is for a recording",
         .remedy = "leave it out, and set up the input in [" + live.InputName() + "]"});
  }
}

StreamSettings ChooseStream(const AgentOptions& options, const Site& site) {
  StreamSettings stream = FindStream(options, site);
  if (!IsValidName(stream.name)) {
    throw InputError({.field = "--stream",
                      .cause = Quote(stream.name) + " cannot be a name",
                      .remedy = std::string(kNameRule)});
  }
  if (options.recording) {
    stream.recording = options.recording;
    stream.live.reset();
  }
  if (!stream.HasSource()) {
    throw InputError({.cause = "stream " + Quote(stream.name) + " has no source",
                      .remedy = "give --recording, or a --site whose stream has a recording, a "
                                "simulator or a live input"});
  }
  if (stream.live) {
    RefuseFlagsOfRecordings(options, *stream.live);
    const auto live = std::make_shared<LiveSettings>(*stream.live);
    Override(options.recording_options, live->options);
    stream.live = live;
  }
  Override(options.recording_options, stream.recording_options);
  if (options.pace) stream.full_speed = options.pace == "full-speed";
  stream.loop = stream.loop || options.loop;
  return stream;
}

void Run(const std::string& name, const AgentOptions& options) {
  const Site site = options.ReadSite();
  const StreamSettings stream = ChooseStream(options, site);
  Process process(name, options, stream.metrics_address, "agent-" + stream.name);
  BusAccess access = options.ChooseBus(site, "agent-" + stream.name);
  access.one_at_a_time = true;
  Agent(process, stream, access).Run();
}

}  // namespace
}  // namespace evenphase

int main(int argc, char** argv) {
  using namespace evenphase;
  const std::string name = "evenphase-edge-agent";
  AgentOptions options;
  return RunProgram(
      argc, argv,
      {.name = name,
       .summary = "Publishes a live input, a recording or a simulated site as frames of samples, "
                  "and computes "
                  "the filter's reference currents.",
       .examples =
           {name + " --site examples/workshop/site.toml",
            name + " --recording record.cfg --stream feeder-1 --loop",
            name + " --recording record.cfg --voltage 9,10,11 --current 1,2,3 --pace full-speed"}},
      [&](Command& command) {
        AddProcessFlags(command, options);
        command.AddFlag("--stream", "NAME", &options.stream,
                        "The stream to publish (the site's only one, or \"main\")");
        command.AddFlag("--recording", "FILE", &options.recording,
                        "A COMTRADE, CSV, WAV, pcap or pcapng file to replay");
        AddRecordingFlags(command, options.recording_options);
        command.AddChoice("--pace", &options.pace, {"real-time", "full-speed"},
                          "How fast to send (real-time)");
        command.AddSwitch("--loop", &options.loop, "Start again at the end");
        command.OnRun([&] { Run(name, options); });
      });
}
