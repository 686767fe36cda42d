#include <algorithm>
#include <cstddef>
#include <filesystem>
#include <memory>
#include <numeric>
#include <optional>
#include <string>
#include <vector>

#include "cli/commands.h"
#include "cli/table_writer.h"
#include "common/base/output_file.h"
#include "common/base/text.h"
#include "common/program/recording_flags.h"
#include "common/recording/channel_ratios.h"
#include "common/recording/csv_heading.h"
#include "common/recording/recording_reader.h"
#include "services/loadflow/engine/controls/controlled_solver.h"
#include "services/loadflow/formats/network_case.h"
#include "services/loadflow/formats/network_file.h"

namespace evenphase {
namespace {

struct ConvertOptions {
  std::string input;
  std::string output;
  RecordingOptions recording;
  std::optional<std::string> taps;
  bool for_faults = false;
};

void CheckOutput(const ConvertOptions& options, const std::vector<std::string>& inputs,
                 const std::string& what, const std::string& ending) {
  if (Overwrites(options.output, inputs)) {
    throw InputError({.file = options.output,
                      .cause = "this would overwrite the input",
                      .remedy = "name another output file"});
  }
  // A name without an extension may be a pipe or a device.
  const std::string extension = ToLower(std::filesystem::path(options.output).extension().string());
  if (!extension.empty() && extension != ending) {
    throw InputError({.file = options.output,
                      .cause = "a " + what + " cannot be converted to " + Quote(extension),
                      .remedy = "name a " + ending + " file"});
  }
}

void WriteRows(RecordingReader& reader, const std::vector<double>& scales, TableWriter& table) {
  const std::vector<std::string> headings = ChannelHeadings(reader.info().channels);
  std::vector<std::size_t> channels(headings.size());
  std::iota(channels.begin(), channels.end(), 0);
  RecordingRows rows;
  while (reader.Read(channels, rows)) {
    auto value = rows.values.begin();
    for (const double seconds : rows.seconds) {
      table.Add("time_s", seconds, 0);
      for (const std::size_t c : channels) table.Add(headings[c], scales[c] * *value++, 0);
      table.EndRow();
    }
  }
  table.Finish();
}

// Of the flags that say how to analyse a recording.
bool AnyGiven(const RecordingOptions& recording) {
  return !recording.voltage.empty() || !recording.current.empty() || recording.wiring ||
         recording.rotation || recording.nominal_frequency_hz || recording.nominal_volts ||
         recording.voltage_ratio != PhaseValues{1, 1, 1} ||
         recording.current_ratio != PhaseValues{1, 1, 1};
}

void ConvertRecording(const ConvertOptions& options) {
  if (options.taps || options.for_faults) {
    throw InputError(
        {.file = options.input,
         .field = options.taps ? "--taps" : "--for-faults",
         .cause = "this flag is for a network, whose name ends in .dss, .json or .toml",
         .remedy = "leave it out for a recording"});
  }
  const RecordingOptions& recording = options.recording;
  const auto reader =
      OpenRecording(options.input, {recording.sample_rate_hz, recording.sv_stream}, PrintNote);
  CheckOutput(options, RecordingFiles(options.input), "recording", ".csv");
  std::vector<double> scales(reader->info().channels.size(), 1);
  if (reader->info().unitless) {
    scales = ChannelRatios(options.input, reader->info(), recording, PrintNote);
  } else if (AnyGiven(recording)) {
    PrintNote(
        "every analog channel is written as recorded; only --rate and --sv-stream change the "
        "result");
  }
  if (std::ranges::any_of(reader->info().channels,
                          [](const AnalogChannel& channel) { return channel.skew_seconds != 0; })) {
    PrintNote(
        "the record declares skew between its channels, which a CSV cannot carry; for angles, "
        "power and unbalance, analyse the record itself");
  }
  OutputFile file(options.output);
  TableWriter table(file.stream(), {.format = "csv"});
  WriteRows(*reader, scales, table);
  file.Commit();
}

void ConvertNetwork(const ConvertOptions& options) {
  if (options.recording != RecordingOptions()) {
    throw InputError({.file = options.input,
                      .cause = "this is a network, and a flag for recordings is given",
                      .remedy = "leave it out; only --taps and --for-faults apply"});
  }
  CheckOutput(options, {options.input}, "network", ".toml");
  // What the reader doubts holds for the new file too.
  std::vector<std::string> remarks = {"Converted from " +
                                      std::filesystem::path(options.input).filename().string()};
  if (options.for_faults)
    remarks.emplace_back("For fault studies: what only a load flow needs may be missing.");
  const NoteSink notes = [&remarks](const std::string& note) {
    PrintNote(note);
    remarks.push_back(note);
  };
  const CaseOptions wishes{.taps = TapStrategyNamed(options.taps),
                           .for_faults = options.for_faults};
  const ControlledSolver checked(
      NetworkModel(ReadNetworkCase(DiskFiles(), options.input, wishes, notes).network));
  const std::string text = NetworkText(checked.model().network(), remarks);
  ParseNetwork(text, options.output);  // Leaves no file behind that cannot be read.
  WriteFile(options.output, text);
}

}  // namespace

void AddConvertCommand(Command& program) {
  const auto options = std::make_shared<ConvertOptions>();
  Command command = program.AddSubcommand(
      {.name = "convert",
       .summary =
           "Writes a recording as CSV in primary V and A, or a network in evenphase's own format.",
       .examples = {"evenphase convert record.cfg record.csv",
                    "evenphase convert scope.txt scope.csv --rate 10000",
                    "evenphase convert bus.pcapng bay1.csv --sv-stream MU0101",
                    "evenphase convert Master.dss feeder.toml"}});
  command.AddArgument(
      "IN", &options->input,
      "A COMTRADE, CSV, WAV, pcap or pcapng recording, or a network (.dss, .json or .toml)");
  command.AddArgument("OUT", &options->output, "The .csv or .toml file to write");
  AddRecordingFlags(command, options->recording);
  command.AddChoice("--taps", &options->taps, TapStrategyNames(),
                    "For a network: how regulators choose their taps, as in flow");
  command.AddSwitch("--for-faults", &options->for_faults,
                    "For a network: read it as a fault study does, which needs no load data");
  command.OnRun(
      [options] { (IsNetworkPath(options->input) ? ConvertNetwork : ConvertRecording)(*options); });
}

}  // namespace evenphase
