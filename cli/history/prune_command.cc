#include <fmt/core.h>

#include <algorithm>
#include <iostream>
#include <memory>

#include "cli/commands.h"
#include "cli/history/store_argument.h"
#include "cli/table_writer.h"
#include "common/base/error.h"
#include "common/runtime/clock.h"
#include "common/store/queries.h"

namespace evenphase {
namespace {

struct KeepFlag {
  const char* name;
  const char* rows;
  std::optional<double> Retention::* days;
};
constexpr auto kKeepFlags = std::to_array<KeepFlag>({
    {"--keep-3s-days", "3-second intervals", &Retention::three_second_days},
    {"--keep-10s-days", "10-second frequencies", &Retention::ten_second_days},
    {"--keep-10min-days", "10-minute intervals", &Retention::ten_minute_days},
    {"--keep-2h-days", "2-hour intervals", &Retention::two_hour_days},
    {"--keep-events-days", "events", &Retention::event_days},
    {"--keep-waveforms-days", "the waveforms of events", &Retention::waveform_days},
});

struct Options {
  std::string store;
  // A site's defaults would delete what its owner may have chosen to keep.
  Retention retention = {.three_second_days = std::nullopt, .ten_second_days = std::nullopt};
  std::optional<std::string> drop_stream;
  OutputOptions output;
};

void Validate(const Options& options) {
  bool has_work = options.drop_stream.has_value();
  for (const KeepFlag& flag : kKeepFlags) {
    const std::optional<double>& days = options.retention.*flag.days;
    has_work = has_work || days;
    if (days && *days <= 0) {
      throw InputError({.field = flag.name,
                        .cause = "it must be above 0",
                        .remedy = "to keep them for ever, leave the flag out"});
    }
  }
  if (has_work) return;
  throw InputError({.cause = "no flag says what to delete",
                    .remedy = "give one such as --keep-3s-days 15, or --drop-stream"});
}

void Run(const Options& options) {
  Validate(options);
  // Opened to read first, so that a mistake neither makes a store nor migrates one.
  std::unique_ptr<Store> store = OpenStore(options.store, StoreAccess::kRead);
  if (options.drop_stream) ChooseStream(*store, options.drop_stream, "--drop-stream");
  TableWriter table(std::cout, options.output);
  table.Add("deleted_rows", 0, 0).EndHeader();
  store = OpenStore(options.store, StoreAccess::kWrite);
  std::int64_t deleted = 0;
  if (options.drop_stream) deleted += store->Erase(*options.drop_stream, INT64_MIN, INT64_MAX);
  deleted += store->Prune(options.retention, NowUnixNs());
  table.Add("deleted_rows", static_cast<double>(deleted), 0).EndRow();
  table.Finish();
}

}  // namespace

void AddPruneCommand(Command& program) {
  const auto options = std::make_shared<Options>();
  Command command = program.AddSubcommand(
      {.name = "prune",
       .summary = "Delete old rows from a store; ages count from each stream's newest row",
       .examples = {"evenphase prune evenphase.db --keep-3s-days 8 --keep-waveforms-days 90",
                    "evenphase prune evenphase.db --drop-stream trial"}});
  AddStoreArgument(command, options->store);
  for (const KeepFlag& flag : kKeepFlags) {
    command.AddFlag(flag.name, "DAYS", &(options->retention.*flag.days),
                    fmt::format("Delete {} older than this", flag.rows));
  }
  command.AddFlag("--drop-stream", "NAME", &options->drop_stream, "Delete all of this stream");
  AddOutputFlags(command, options->output);
  command.OnRun([options] { Run(*options); });
}

}  // namespace evenphase
