#include <filesystem>
#include <memory>

#include "cli/commands.h"
#include "cli/demo/demo_operator.h"
#include "cli/demo/demo_site.h"
#include "cli/demo/live_table.h"
#include "cli/launch/pipeline.h"
#include "common/base/scratch_folder.h"
#include "common/program/recording_flags.h"

namespace evenphase {
namespace {

struct Options {
  std::optional<std::string> recording;
  RecordingOptions reading;
  std::optional<std::string> keep_in;
  // The site is made from the flags, which no variable may outrank.
  PipelineOptions pipeline = {.pass_settings = false, .store = std::string(kScratchStore)};
  OutputOptions output;
};

std::filesystem::path MakeNewFolder(const std::string& path) {
  std::error_code error;
  std::filesystem::create_directories(path, error);
  if (error || !std::filesystem::is_empty(path, error)) {
    throw InputError({.file = path,
                      .cause = error ? error.message() : "the folder is not empty",
                      .remedy = "give --save-site a new folder"});
  }
  return path;
}

void Run(const Options& options) {
  if (!options.recording && options.reading != RecordingOptions()) {
    throw InputError({.cause = "a flag describes a recording, and none is given",
                      .remedy = "add --recording, or leave the flag out to simulate"});
  }
  const ScratchFolder scratch;
  const std::filesystem::path folder =
      options.keep_in ? MakeNewFolder(*options.keep_in) : scratch.path();
  if (options.recording) {
    WriteReplaySite(folder, *options.recording, options.reading);
  } else {
    WriteSimulatedSite(folder);
  }
  Pipeline pipeline(folder / "site.toml", options.pipeline);
  const bool has_filter = !ReadSite(folder / "site.toml").compensators.empty();
  LiveTable table(pipeline.ReaderAccess(), options.output, has_filter);
  DemoOperator demo_operator(pipeline.compensation(), options.pipeline.keys);
  pipeline.Run([&] {
    table.Listen();
    if (has_filter && table.has_windows()) demo_operator.Step();
  });
  table.Finish();
}

}  // namespace

void AddDemoCommand(Command& program) {
  const auto options = std::make_shared<Options>();
  Command command = program.AddSubcommand(
      {.name = "demo",
       .summary = "Run the whole pipeline on a simulated workshop, or on a recording",
       .examples = {"evenphase demo", "evenphase demo --recording record.cfg --for 12",
                    "evenphase demo --save-site my-site"}});
  command.AddFlag("--recording", "REC", &options->recording,
                  "Replay this in a loop, instead of simulating");
  AddRecordingFlags(command, options->reading);
  command.AddFlag("--save-site", "FOLDER", &options->keep_in,
                  "Keep the site and network files there, to edit for `up`");
  AddOutputFlags(command, options->output);
  AddPipelineFlags(command, options->pipeline);
  command.OnRun([options] { Run(*options); });
}

}  // namespace evenphase
