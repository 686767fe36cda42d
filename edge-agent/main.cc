#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "common/base/text.h"
#include "common/history/utc.h"
#include "common/program/recording_flags.h"
#include "common/site/live_settings.h"
#include "edge-agent/agent.h"
#include "edge-agent/open_spool.h"

namespace evenphase {
namespace {

struct AgentOptions : ProcessOptions {
  std::optional<std::string> stream;
  std::optional<std::string> recording;
  RecordingOptions recording_options;
  std::optional<std::string> pace;
  bool loop = false;
  std::optional<std::string> start;
  std::optional<double> speed;
  std::optional<double> skip_seconds;
  SpoolSettings spool;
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

void RequireWithin(const std::string& flag, double value, double least, double most) {
  if (value >= least && value <= most) return;
  throw InputError({.field = flag,
                    .cause = fmt::format("{} is out of range", value),
                    .remedy = fmt::format("give a number from {} to {}", least, most)});
}

void OverrideSpool(const SpoolSettings& given, SpoolSettings& used) {
  if (given.location && given.location->empty()) {
    throw InputError({.field = "--spool",
                      .cause = "the text is empty",
                      .remedy = "give a folder, or \"memory\""});
  }
  if (given.megabytes) RequireWithin("--spool-mb", *given.megabytes, 0.1, 1e7);
  if (given.location) used.location = given.location;
  if (given.megabytes) used.megabytes = given.megabytes;
}

void RefuseFlagsOfRecordings(const AgentOptions& options, const LiveSettings& live) {
  for (const auto& [flag, is_given] : {std::pair("--pace", options.pace.has_value()),
                                       {"--loop", options.loop},
                                       {"--start", options.start.has_value()},
                                       {"--speed", options.speed.has_value()},
                                       {"--skip", options.skip_seconds.has_value()}}) {
    if (!is_given) continue;
    throw InputError(
        {.field = flag, .cause = "a live input sets its own pace", .remedy = "leave the flag out"});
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
  OverrideSpool(options.spool, stream.spool);
  return stream;
}

Playback ChoosePlayback(const AgentOptions& options, const StreamSettings& stream) {
  Playback playback = {.speed = options.speed.value_or(1),
                       .skip_seconds = options.skip_seconds.value_or(0)};
  if (options.start) playback.start_unix_ns = ParseUtc(*options.start, "--start");
  if (options.start && *playback.start_unix_ns < 365 * kNanosecondsPerDay) {
    throw InputError({.field = "--start",
                      .cause = "a date before 1971 would mean that the samples are undated",
                      .remedy = "give a later one"});
  }
  RequireWithin("--speed", playback.speed, 0.01, 1e6);
  RequireWithin("--skip", playback.skip_seconds, 0, 1e9);
  if (options.speed && stream.full_speed) {
    throw InputError({.field = "--speed",
                      .cause = "the stream is sent at full speed",
                      .remedy = "leave the flag out, or add --pace real-time"});
  }
  if (options.skip_seconds && !options.start) {
    throw InputError({.field = "--skip",
                      .cause = "it goes on with an earlier run, whose dates are not known",
                      .remedy = "give both runs the same --start"});
  }
  return playback;
}

void Run(const std::string& name, const AgentOptions& options) {
  const Site site = options.ReadSite();
  const StreamSettings stream = ChooseStream(options, site);
  const Playback playback = ChoosePlayback(options, stream);
  Process process(name, options, stream.metrics_address, "agent-" + stream.name);
  BusAccess access = options.ChooseBus(site, "agent-" + stream.name);
  access.one_at_a_time = true;
  const std::unique_ptr<Spool> spool = OpenSpool(stream, options.site);
  Agent(process, stream, playback, access, *spool).Run();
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
        command.AddFlag("--speed", "N", &options.speed, "Play at N times real time (1)");
        command.AddFlag("--start", "TIME", &options.start,
                        "A fixed date for the first sample, such as 2026-03-01T12:00 (now)");
        command.AddFlag("--skip", "SECONDS", &options.skip_seconds,
                        "With --start: send nothing of the first seconds, and go on from there");
        command.AddFlag("--spool", "FOLDER|memory", &options.spool.location,
                        "Where frames wait until they are committed (for a live input a folder "
                        "beside the site file, and else memory)");
        command.AddFlag("--spool-mb", "MB", &options.spool.megabytes,
                        "The spool's size (1000 on disk, 6 in memory)");
        command.OnRun([&] { Run(name, options); });
      });
}
