#include <fmt/core.h>

#include <iostream>
#include <memory>

#include "cli/commands.h"
#include "cli/event_table.h"
#include "cli/history/store_argument.h"
#include "cli/interval_table.h"
#include "common/base/error.h"
#include "common/export/comtrade_export.h"
#include "common/history/utc.h"
#include "common/store/queries.h"

namespace evenphase {
namespace {

struct Options {
  std::string store;
  std::optional<std::string> stream;
  std::optional<std::string> show;
  std::optional<std::string> interval;
  std::optional<std::string> from;
  std::optional<std::string> to;
  std::vector<std::string> channels;
  std::optional<std::string> export_folder;
  OutputOptions output;
};

// Without --show, the other flags tell what is wanted.
std::string ChooseView(const Options& options) {
  if (options.show) return *options.show;
  if (options.export_folder) return "events";
  if (!options.channels.empty()) return "harmonics";
  return options.stream || options.interval || options.from || options.to ? "intervals" : "streams";
}

void RefuseIdleFlags(const Options& options, const std::string& show) {
  const bool of_spectra = show.ends_with("harmonics");
  const bool of_rows = show != "streams";
  for (const auto& [flag, idle] :
       {std::pair("--interval", options.interval && !of_spectra && show != "intervals"),
        {"--channels", !options.channels.empty() && !of_spectra},
        {"--export", options.export_folder && show != "events"},
        {"--stream", options.stream && !of_rows},
        {"--from", options.from && !of_rows},
        {"--to", options.to && !of_rows}}) {
    if (!idle) continue;
    throw InputError(
        {.field = flag, .cause = "it does not apply to --show " + show, .remedy = "leave it out"});
  }
}

TimeRange ReadRange(const Options& options) {
  TimeRange range;
  if (options.from) range.from_unix_ns = ParseUtc(*options.from, "--from");
  if (options.to) range.to_unix_ns = ParseUtc(*options.to, "--to");
  if (options.from && options.to && range.to_unix_ns <= range.from_unix_ns) {
    throw InputError({.field = "--to",
                      .cause = "it is not later than --from",
                      .remedy = "give the first time to leave out, such as the next day"});
  }
  return range;
}

void WriteStreams(Store& store, TableWriter& table) {
  const auto add = [&table](const StoredStream& stream) -> TableWriter& {
    return table.Add("stream", stream.name)
        .Add("start_time", FormatUtc(stream.first_unix_ns))
        .Add("end_time", FormatUtc(stream.last_unix_ns));
  };
  const std::vector<StoredStream> streams = store.Streams();
  add({}).EndHeader();
  for (const StoredStream& stream : streams) add(stream).EndRow();
}

// Returns the number of intervals.
std::int64_t WriteIntervals(Store& store, IntervalQuery query, const Options& options,
                            const std::string& show, TableWriter& table) {
  std::function<void(TableWriter&, const Interval&)> write;
  if (options.interval) query.kind = *IntervalKindNamed(*options.interval);
  if (show == "frequency") {
    query.kind = IntervalKind::kTenSeconds;
    WriteFrequencyHeader(table);
    write = WriteFrequencyRow;
  } else if (show == "intervals") {
    WriteIntervalHeader(table, query.kind);
    write = WriteIntervalRow;
  } else {
    query.with_spectra = true;
    write = [part = show == "harmonics" ? SpectrumPart::kHarmonics : SpectrumPart::kInterharmonics,
             channels = SpectrumChannels(options.channels)](TableWriter& to, const Interval& row) {
      WriteIntervalSpectra(to, row, part, channels);
    };
    WriteSpectraHeader(table);
  }
  std::int64_t count = 0;
  ForEachInterval(store, query, [&](const Interval& interval) {
    write(table, interval);
    ++count;
  });
  return count;
}

// Returns the number of events.
std::int64_t WriteEvents(Store& store, const EventQuery& query,
                         const std::optional<std::string>& folder, TableWriter& table) {
  std::int64_t count = 0;
  std::int64_t exported = 0;
  WriteEventHeader(table);
  ForEachEvent(store, query, [&](const Event& event) {
    WriteEventRow(table, event);
    ++count;
    if (folder && !WriteEventComtrade(event, query.stream, *folder).empty()) ++exported;
  });
  if (folder && count > 0) {
    PrintNote(fmt::format("wrote the waveforms of {} of {} events to {}{}", exported, count,
                          *folder, exported < count ? "; the store has none for the others" : ""));
  }
  return count;
}

void Run(const Options& options) {
  const std::string show = ChooseView(options);
  RefuseIdleFlags(options, show);
  const TimeRange range = ReadRange(options);
  const std::unique_ptr<Store> store = OpenStore(options.store, StoreAccess::kRead);
  TableWriter table(std::cout, options.output);
  if (show == "streams") {
    WriteStreams(*store, table);
    table.Finish();
    return;
  }

  const StoredStream stream = ChooseStream(*store, options.stream, "--stream");
  const EventQuery events{
      .stream = stream.name, .range = range, .with_waveforms = options.export_folder.has_value()};
  const IntervalQuery intervals{.stream = stream.name, .range = range};
  const std::int64_t count = show == "events"
                                 ? WriteEvents(*store, events, options.export_folder, table)
                                 : WriteIntervals(*store, intervals, options, show, table);
  table.Finish();
  if (count > 0) return;
  PrintNote(fmt::format("no {} was found; stream {} runs from {} to {}",
                        show == "events" ? "event" : "such interval", stream.name,
                        FormatUtc(stream.first_unix_ns), FormatUtc(stream.last_unix_ns)));
}

}  // namespace

void AddHistoryCommand(Command& program) {
  const auto options = std::make_shared<Options>();
  Command command = program.AddSubcommand(
      {.name = "history",
       .summary = "Intervals and events from a store",
       .examples = {"evenphase history evenphase.db",
                    ("evenphase history evenphase.db --stream main --from 2026-03-01 --to "
                     "2026-03-08 --format csv"),
                    "evenphase history evenphase.db --show harmonics --interval 3s --channels ia",
                    "evenphase history evenphase.db --show events --export events/"}});
  AddStoreArgument(command, options->store);
  command.AddFlag("--stream", "NAME", &options->stream, "Needed if the store has several");
  command.AddChoice("--show", &options->show,
                    {"streams", "intervals", "harmonics", "interharmonics", "frequency", "events"},
                    "What the rows are; by default streams, or intervals once flags select some");
  command.AddChoice("--interval", &options->interval, {"3s", "10min", "2h"},
                    "The length of the intervals or spectra; 10min by default");
  command.AddFlag(
      "--from", "TIME", &options->from,
      "Rows that start at or after this, as 2026-03-01T12:00; UTC unless it has a zone");
  command.AddFlag("--to", "TIME", &options->to, "Rows that start before this");
  AddChannelsFlag(command, options->channels);
  command.AddFlag("--export", "FOLDER", &options->export_folder,
                  "Write the waveform of each event there as COMTRADE");
  AddOutputFlags(command, options->output);
  command.OnRun([options] { Run(*options); });
}

}  // namespace evenphase
