#include <fmt/core.h>

#include <iostream>
#include <memory>
#include <utility>

#include "cli/commands.h"
#include "cli/recording_windows.h"
#include "cli/table_writer.h"
#include "common/program/recording_flags.h"
#include "common/recording/channel_map.h"
#include "services/sequence/engine/wiring/wiring_check.h"

namespace evenphase {
namespace {

struct Options {
  std::string recording;
  RecordingOptions reading;
  OutputOptions output;
};

TableWriter& AddFinding(TableWriter& table, const WiringFinding& finding) {
  return table.Add("kind", finding.kind)
      .Add("channels", finding.channels)
      .Add("certain", finding.certain ? 1 : 0, 0)
      .Add("evidence", finding.evidence)
      .Add("remedy", finding.remedy)
      .Add("flags", finding.flags);
}

void WriteRows(const std::vector<WiringFinding>& findings, const OutputOptions& output) {
  TableWriter table(std::cout, output);
  AddFinding(table, {}).EndHeader();
  for (const WiringFinding& finding : findings) AddFinding(table, finding).EndRow();
  table.Finish();
}

// Sentences are too long for the columns of an aligned table.
void WriteParagraphs(const std::vector<WiringFinding>& findings, bool all_checked) {
  for (const WiringFinding& finding : findings) {
    std::cout << fmt::format("{}{}{} ({})\n  seen: {}\n  do:   {}\n", finding.kind,
                             finding.channels.empty() ? "" : ": ", finding.channels,
                             finding.certain ? "certain" : "not certain", finding.evidence,
                             finding.remedy);
  }
  if (!findings.empty()) return;
  std::cout << (all_checked ? "No wiring error was found.\n"
                            : "No wiring error was found in what could be checked.\n");
}

void Run(const Options& options) {
  // Made at the first window, so that a file that cannot be read has given its notes.
  std::optional<WiringCheck> check;
  ReadWindows(options.recording, options.reading, StreamAnalyzer::Remainder::kLeaveOut,
              [&](Window window) {
                if (!check) check.emplace(ConnectionOf(options.recording, options.reading));
                check->Add(MeasureWindow(std::move(window)));
              });
  const std::vector<std::string> unchecked = check.value().Unchecked();
  for (const std::string& note : unchecked) PrintNote(note);
  if (options.output.format == "table" && options.output.columns.empty()) {
    WriteParagraphs(check.value().Findings(), unchecked.empty());
  } else {
    WriteRows(check.value().Findings(), options.output);
  }
}

}  // namespace

void AddCheckCommand(Command& program) {
  const auto options = std::make_shared<Options>();
  Command command = program.AddSubcommand(
      {.name = "check",
       .summary = "Whether the leads and clamps of a recording were right, and what to do if not",
       .examples = {"evenphase check record.cfg", "evenphase check record.cfg --format json",
                    "evenphase check scope.csv --voltage vab=1,vcb=2 --current ia=3,ic=4"}});
  command.AddArgument("REC", &options->recording, "A COMTRADE, CSV, WAV, pcap or pcapng recording");
  AddRecordingFlags(command, options->reading);
  AddOutputFlags(command, options->output);
  command.OnRun([options] { Run(*options); });
}

}  // namespace evenphase
