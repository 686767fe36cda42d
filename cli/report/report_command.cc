#include <fmt/core.h>

#include <filesystem>
#include <fstream>
#include <iostream>
#include <list>
#include <memory>
#include <utility>

#include "cli/commands.h"
#include "cli/quality_flags.h"
#include "cli/recording_meter.h"
#include "cli/report/report_table.h"
#include "common/base/encoding.h"
#include "common/base/output_file.h"
#include "common/base/text.h"
#include "common/history/named.h"
#include "common/program/recording_flags.h"
#include "common/recording/comtrade_files.h"
#include "common/store/queries.h"
#include "services/sequence/report/limits_file.h"
#include "services/sequence/report/report_builder.h"
#include "services/sequence/report/wording.h"

namespace evenphase {
namespace {

struct Options {
  std::optional<std::string> source;
  std::optional<std::string> store;
  std::optional<std::string> stream;
  std::optional<std::string> from;
  std::optional<std::string> to;
  RecordingOptions reading;
  QualitySettings quality;

  std::optional<std::string> standard;
  std::optional<std::string> level;
  bool islanded = false;
  std::optional<std::string> edition;
  std::optional<double> short_circuit_amperes;
  std::optional<double> short_circuit_ratio;
  std::optional<std::string> limits;
  bool print_limits = false;

  std::optional<std::string> file;
  std::optional<std::string> json_file;
  std::string title;
  std::string show = "summary";
  OutputOptions output;
};

void Refuse(bool wrong, const std::string& flag, const std::string& cause,
            const std::string& remedy = "leave it out") {
  if (wrong) throw InputError({.field = flag, .cause = cause, .remedy = remedy});
}

void RequirePositive(const std::optional<double>& number, const std::string& flag) {
  Refuse(number && !(*number > 0 && IsUsable(*number)), flag, "it is out of range",
         "give a number above 0");
}

std::optional<double> ShortCircuitRatio(const Options& options) {
  const std::optional<double>& amperes = options.short_circuit_amperes;
  const std::optional<double>& demand = options.quality.demand_amperes;
  RequirePositive(options.short_circuit_ratio, "--isc-il");
  if (!amperes) return options.short_circuit_ratio;
  const std::string flag = "--short-circuit-current";
  Refuse(options.short_circuit_ratio.has_value(), flag, "--isc-il says the same", "give only one");
  Refuse(!demand, flag, "Isc/IL needs IL too", "give --demand-current");
  Refuse(*amperes <= *demand, flag, "it is not above the demand current", "give amperes, not kA");
  return *amperes / *demand;
}

Supply ReadSupply(const Options& options, Standard standard) {
  const bool ieee = standard == Standard::kIeee519;
  for (const auto& [flag, idle] :
       {std::pair("--level", ieee && options.level),
        {"--islanded", ieee && options.islanded},
        {"--edition", !ieee && options.edition},
        {"--isc-il", !ieee && options.short_circuit_ratio},
        {"--short-circuit-current", !ieee && options.short_circuit_amperes}}) {
    Refuse(idle, flag, fmt::format("it does not apply to {}", NameOf(standard)),
           "leave it out, or change --standard");
  }
  RequirePositive(options.reading.nominal_volts, "--nominal-voltage");
  return {.standard = standard,
          .nominal_volts = options.reading.nominal_volts,
          .level = EnumNamed<VoltageLevel>(kVoltageLevelNames, options.level.value_or("")),
          .islanded = options.islanded,
          .edition = options.edition == "2014" ? 2014 : 2022,
          .short_circuit_ratio = ShortCircuitRatio(options)};
}

ReportSettings ReadSettings(const Options& options) {
  ValidateQualityFlags(options.quality);
  const auto wanted = EnumNamed<Standard>(kStandardNames, options.standard.value_or(""));
  LimitsFile limits = {.standard = wanted.value_or(Standard::kEn50160)};
  if (options.limits) limits = ParseLimits(ReadTextFile(*options.limits), *options.limits, wanted);
  ReportSettings settings;
  settings.supply = ReadSupply(options, limits.standard);
  settings.limit_changes = std::move(limits.changes);
  settings.demand_amperes = options.quality.demand_amperes;
  if (options.from) settings.from_unix_ns = ParseUtc(*options.from, "--from");
  if (options.to) settings.to_unix_ns = ParseUtc(*options.to, "--to");
  Refuse(options.from && options.to && settings.to_unix_ns <= settings.from_unix_ns, "--to",
         "it is not later than --from", "give the first time to leave out, such as the next day");
  settings.title = DecodeText(options.title);
  settings.limits_source = DecodeText(options.limits.value_or(""));
  settings.program = fmt::format("evenphase {}", Version());
  return settings;
}

std::string ExtensionOf(const std::string& path) {
  return ToLower(std::filesystem::path(path).extension().string());
}

bool IsStore(const std::string& source) {
  const std::string extension = ExtensionOf(source);
  if (source.find("://") != std::string::npos || extension == ".db" ||
      extension.starts_with(".sqlite")) {
    return true;
  }
  std::string start(15, ' ');
  std::error_code unreadable;
  if (std::filesystem::is_regular_file(source, unreadable)) {
    std::ifstream(source, std::ios::binary).read(start.data(), std::ssize(start));
  }
  return start == "SQLite format 3";
}

// They are opened before the work, so that a bad name does not cost a week's analysis.
class ReportFiles {
 public:
  ReportFiles(const Options& options, const std::string& source, bool of_store)
      : inputs_{source, options.limits.value_or(source)} {
    if (!of_store && IsComtradePath(source)) {
      const ComtradeFiles files = FindComtradeFiles(source);
      inputs_.insert(inputs_.end(), {files.config_path, files.data_path});
    }
    if (of_store) inputs_.insert(inputs_.end(), {source + "-wal", source + "-shm"});
    if (options.file) {
      const std::string extension = ExtensionOf(*options.file);
      Open(*options.file,
           extension == ".json" || (extension.empty() && options.output.format == "json"));
    }
    if (options.json_file) {
      Refuse(options.json_file == options.file, "--json", "--output names the same file");
      Open(*options.json_file, true);
    }
  }

  void Write(const Report& report) {
    for (auto& [json, file] : files_) {
      (json ? WriteJson : WriteHtml)(report, file.stream());
      file.Commit();
    }
  }

 private:
  void Open(const std::string& path, bool json) {
    if (Overwrites(path, inputs_)) {
      throw InputError(
          {.file = path, .cause = "this would overwrite an input", .remedy = "name another file"});
    }
    // A name without an extension may be a pipe or a device.
    const std::string extension = ExtensionOf(path);
    if (!extension.empty() && !(json ? extension == ".json" : extension.starts_with(".htm"))) {
      throw InputError({.file = path,
                        .cause = "a report cannot be written as " + Quote(extension),
                        .remedy = json ? "name a .json file"
                                       : "name a .html or .json file; a browser prints the page as "
                                         "PDF, and --format csv prints the table"});
    }
    files_.emplace_back(json, path);
  }

  std::vector<std::string> inputs_;
  std::list<std::pair<bool, OutputFile>> files_;
};

Report ReportRecording(const Options& options, const std::string& path, ReportSettings settings) {
  Refuse(options.stream.has_value(), "--stream", "it is for a store, and this is a recording");
  QualitySettings quality = options.quality;
  if (settings.supply.standard == Standard::kEn50160 &&
      LevelOf(settings.supply) != VoltageLevel::kLow) {
    quality.line_to_line = true;
  }
  settings.meter = quality;
  settings.source = DecodeText(path);
  ReportBuilder builder(std::move(settings));
  MeterRecording(path, options.reading, quality,
                 {.interval = [&](const Interval& interval) { builder.Add(interval); },
                  .event = [&](const Event& event) { builder.Add(event); }});
  return std::move(builder).Finish();
}

Report ReportStore(const Options& options, const std::string& location, ReportSettings settings) {
  Refuse(options.reading != RecordingOptions{.nominal_volts = options.reading.nominal_volts} ||
             options.quality != QualitySettings{.demand_amperes = options.quality.demand_amperes},
         "", "a store is measured already, so flags for reading and measuring do not apply",
         "of those, give only --nominal-voltage and --demand-current");
  const std::unique_ptr<Store> store = OpenStore(location, StoreAccess::kRead);
  const StoredStream stream = ChooseStream(*store, options.stream, "--stream");
  const TimeRange range = {settings.from_unix_ns, settings.to_unix_ns};
  settings.source = DecodeText(fmt::format("{}, stream {}", DescribeStore(location), stream.name));
  ReportBuilder builder(std::move(settings));
  using enum IntervalKind;
  for (const IntervalKind kind : {kTenMinutes, kThreeSeconds, kTenSeconds, kTwoHours}) {
    if (!builder.Needs(kind)) continue;
    ForEachInterval(*store, {stream.name, kind, range, /*with_spectra=*/kind != kTwoHours},
                    [&](const Interval& interval) { builder.Add(interval); });
  }
  ForEachEvent(*store, {.stream = stream.name, .range = range},
               [&](const Event& event) { builder.Add(event); });
  Report report = std::move(builder).Finish();
  if (report.presence.points().empty()) {
    PrintNote(fmt::format("the period holds no 10-minute interval; stream {} runs from {} to {}",
                          stream.name, FormatUtc(stream.first_unix_ns),
                          FormatUtc(stream.last_unix_ns)));
  }
  return report;
}

void Run(const Options& options) {
  const ReportSettings settings = ReadSettings(options);
  if (options.print_limits) {
    Refuse(options.source || options.store || options.file || options.json_file, "--print-limits",
           "it reads no data and writes to standard output",
           "name no file, and choose the limits with --standard and --nominal-voltage");
    std::cout << FormatLimits(settings.supply, settings.limit_changes);
    return;
  }
  Refuse(options.source.has_value() == options.store.has_value(), "",
         "a report needs one recording or one store", "see evenphase report --help");
  const std::string& source = options.store ? *options.store : *options.source;
  const bool of_store = options.store || IsStore(source);
  ReportFiles files(options, source, of_store);
  const Report report = (of_store ? ReportStore : ReportRecording)(options, source, settings);
  files.Write(report);

  TableWriter table(std::cout, options.output);
  (options.show == "summary" ? WriteSummaryRows : WriteCheckRows)(table, report);
  table.Finish();
  for (const std::string& note : report.notes) PrintNote(note);
  for (const DoubtWords& words : WordsOf(DoubtsOf(report))) PrintNote(std::string(words.meaning));
  PrintNote(fmt::format("{}: {}. {}", DescribeSupply(report.supply), NameOf(report.verdict),
                        ExplainVerdict(report)));
  if (!options.file && !options.json_file)
    PrintNote("--output report.html writes the whole report");
}

}  // namespace

void AddReportCommand(Command& program) {
  const auto options = std::make_shared<Options>();
  Command command = program.AddSubcommand(
      {.name = "report",
       .summary = "Judge a recording or a stored stream by EN 50160 or IEEE 519",
       .examples = {"evenphase report week.cfg --nominal-voltage 230 --output report.html",
                    ("evenphase report evenphase.db --stream main --from 2026-03-02 --to "
                     "2026-03-09 --nominal-voltage 230 --output report.json"),
                    ("evenphase report week.cfg --standard ieee519 --nominal-voltage 277 "
                     "--demand-current 800 --isc-il 35"),
                    "evenphase report --print-limits --level mv > limits.toml"}});
  command.AddOptionalArgument(
      "SOURCE", &options->source,
      "A recording (COMTRADE, CSV, WAV, pcap or pcapng), an SQLite store, or a postgresql:// URL");
  command.AddChoice("--standard", &options->standard,
                    {kStandardNames.begin(), kStandardNames.end()},
                    "By default that of --limits, or en50160");
  command.AddFlag("--output", "FILE", &options->file, "Write the whole report as .html or .json");
  command.AddFlag("--json", "FILE", &options->json_file, "Write it as JSON too");
  command.AddFlag("--title", "TEXT", &options->title, "The heading of the page");
  command.AddFlag("--store", "STORE", &options->store, "A store, in place of SOURCE");
  command.AddFlag("--stream", "NAME", &options->stream, "Needed if the store has several");
  command.AddFlag("--from", "TIME", &options->from,
                  "The start of the first week, as 2026-03-02T00:00; UTC unless it has a zone");
  command.AddFlag("--to", "TIME", &options->to, "The end of the period, which is left out");
  command.AddChoice("--level", &options->level,
                    {kVoltageLevelNames.begin(), kVoltageLevelNames.end()},
                    "EN 50160: the voltage level; otherwise by the nominal voltage");
  command.AddSwitch("--islanded", &options->islanded,
                    "EN 50160: the network is not synchronous with an interconnected one");
  command.AddChoice("--edition", &options->edition, {"2014", "2022"},
                    "IEEE 519: the edition; 2022 by default");
  command.AddFlag("--short-circuit-current", "AMPERES", &options->short_circuit_amperes,
                  "IEEE 519: Isc at the point of common coupling");
  command.AddFlag("--isc-il", "RATIO", &options->short_circuit_ratio,
                  "IEEE 519: or its ratio to --demand-current");
  command.AddFlag("--limits", "FILE", &options->limits, "A TOML file of limits to change");
  command.AddSwitch("--print-limits", &options->print_limits, "Print the limits as such a file");
  command.AddChoice("--show", &options->show, {"summary", "checks"},
                    "Print the worst week and harmonic order of each quantity, or all of them");
  AddOutputFlags(command, options->output);
  AddRecordingFlags(command, options->reading);
  AddQualityFlags(command, options->quality);
  command.OnRun([options] { Run(*options); });
}

}  // namespace evenphase
