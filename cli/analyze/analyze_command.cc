#include <filesystem>
#include <iostream>
#include <memory>
#include <utility>

#include "cli/analyze/views.h"
#include "cli/commands.h"
#include "cli/interval_table.h"
#include "cli/quality_flags.h"
#include "cli/recording_meter.h"
#include "cli/table_writer.h"
#include "common/program/recording_flags.h"

namespace evenphase {
namespace {

struct Options {
  std::string recording;
  RecordingOptions reading;
  ViewOptions view;
  OutputOptions output;
};

NotesOn NotesFor(const std::string& show) {
  const bool of_samples =
      show == "events" || show == "half-cycles" || show == "flicker" || show == "frequency";
  return of_samples ? NotesOn::kSamples : NotesOn::kWindows;
}

void Run(Options options) {
  options.view.station = std::filesystem::path(options.recording).stem().string();
  TableWriter table(std::cout, options.output);
  View view = MakeView(options.view, table);
  MeterRecording(
      options.recording, options.reading, options.view.quality, view.sinks,
      [&view](const SampleBlock& block) {
        if (view.header) std::exchange(view.header, nullptr)();
        if (view.on_block) view.on_block(block);
      },
      NotesFor(options.view.show));
  if (view.finish) view.finish();
  table.Finish();
}

}  // namespace

void AddAnalyzeCommand(Command& program) {
  const auto options = std::make_shared<Options>();
  Command command = program.AddSubcommand(
      {.name = "analyze",
       .summary = "Unbalance, power, harmonics, flicker and events of a recording",
       .examples = {"evenphase analyze record.cfg",
                    "evenphase analyze record.cfg --voltage 9,10,11 --current 1,2,3 --format csv",
                    "evenphase analyze scope.csv --columns start_s,ia_active_a,ia_reactive_a",
                    "evenphase analyze scope.csv --show harmonics",
                    "evenphase analyze record.cfg --show events --export events/",
                    "evenphase analyze day.cfg --nominal-voltage 230 --show intervals"}});
  ViewOptions& view = options->view;
  command.AddArgument("REC", &options->recording,
                      "A COMTRADE (.cfg, .dat, .cff), CSV, WAV, pcap or pcapng file");
  AddRecordingFlags(command, options->reading);
  command.AddChoice("--show", &view.show, ViewNames(),
                    "What the rows are; by default the windows of 10 or 12 cycles");
  command.AddChoice(
      "--interval", &view.interval, {"3s", "10min", "2h"},
      "Aggregate intervals or spectra over this time; intervals take 10min by default");
  command.AddSwitch("--partial", &view.partial,
                    "Also show the intervals that the recording starts or ends in");
  AddChannelsFlag(command, view.channels);
  command.AddFlag("--export", "FOLDER", &view.export_folder,
                  "Write the waveform of each event there as COMTRADE");
  AddQualityFlags(command, view.quality);
  AddOutputFlags(command, options->output);
  command.OnRun([options] { Run(*options); });
}

}  // namespace evenphase
