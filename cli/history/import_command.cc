#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <filesystem>
#include <iostream>
#include <memory>

#include "cli/commands.h"
#include "cli/history/store_argument.h"
#include "cli/quality_flags.h"
#include "cli/recording_meter.h"
#include "cli/table_writer.h"
#include "common/base/text.h"
#include "common/history/utc.h"
#include "common/program/recording_flags.h"
#include "common/site/site.h"
#include "common/store/store.h"

namespace evenphase {
namespace {

struct Options {
  std::string recording;
  std::string store;
  std::optional<std::string> stream;
  std::optional<std::string> start;
  bool replace = false;
  RecordingOptions reading;
  QualitySettings quality;
  OutputOptions output;
};

struct Span {
  std::int64_t from_ns = INT64_MAX;
  std::int64_t to_ns = INT64_MIN;
};

std::string ChooseName(const Options& options) {
  std::string name = std::filesystem::path(options.recording).stem();
  std::ranges::replace(name, ' ', '_');
  name = options.stream.value_or(name);
  if (IsValidName(name)) return name;
  throw InputError({.field = "--stream",
                    .cause = Quote(name) + " cannot be the name of a stream",
                    .remedy = "give one with this flag, and " + std::string(kNameRule)});
}

// Reads all of it, so that a fault in the file comes to light before the store changes.
Span SpanOfRecording(const Options& options) {
  const auto source = OpenRecordingSource(options.recording, options.reading, [](const auto&) {});
  Span span;
  for (SampleBlock block; source->Read(block);) {
    const double seconds = static_cast<double>(block.samples.size()) / block.format.sample_rate_hz;
    const std::int64_t length_ns = std::llround(seconds * kNanosecondsPerSecond);
    span.from_ns = std::min(span.from_ns, block.first_time_unix_ns);
    span.to_ns = std::max(span.to_ns, block.first_time_unix_ns + length_ns);
  }
  if (span.from_ns > span.to_ns) {
    throw InputError({.file = options.recording, .cause = "it holds no samples"});
  }
  return span;
}

// Files that follow each other may share an interval, but no time.
bool IsMeasured(Store& store, const std::string& stream, const Span& span) {
  // The clocks of files that follow each other are not exact.
  constexpr std::int64_t kSlackNs = 5'000'000;
  // The last window of an interval may run this far past its end.
  constexpr double kWindowSeconds = 0.25;
  const EventQuery events{.stream = stream, .range = {span.from_ns, span.to_ns - kSlackNs}};
  if (span.to_ns - span.from_ns > kSlackNs && !store.ReadEvents(events, {.size = 1}).rows.empty()) {
    return true;
  }
  for (std::size_t k = 0; k < kIntervalKindNames.size(); ++k) {
    const auto kind = static_cast<IntervalKind>(k);
    const IntervalQuery query{stream, kind, {span.from_ns - 4 * NominalLengthNs(kind), span.to_ns}};
    for (const Interval& stored : store.ReadIntervals(query, {}).rows) {
      const std::int64_t shared_ns =
          std::min(stored.end_unix_ns, span.to_ns) - std::max(stored.start_unix_ns, span.from_ns);
      if (shared_ns <= kSlackNs) continue;
      const auto outside_ns =
          static_cast<double>(stored.end_unix_ns - stored.start_unix_ns - shared_ns);
      if (kind == IntervalKind::kThreeSeconds ||
          stored.covered_seconds > outside_ns / kNanosecondsPerSecond + kWindowSeconds) {
        return true;
      }
    }
  }
  return false;
}

// Writes rows in batches. What they replace is erased only when the first are ready.
class Importer {
 public:
  Importer(Store& store, std::string stream, std::optional<Span> to_erase)
      : store_(store), stream_(std::move(stream)), to_erase_(to_erase) {}

  void Add(Interval interval) {
    constexpr std::size_t kIntervalsPerBatch = 200;
    ++intervals_[static_cast<std::size_t>(interval.kind)];
    batch_.intervals.push_back({stream_, std::move(interval)});
    if (batch_.intervals.size() == kIntervalsPerBatch) Flush();
  }

  // Its waveform may be large.
  void Add(Event event) {
    ++events_;
    batch_.events.push_back({stream_, std::move(event)});
    Flush();
  }

  void Flush() {
    if (to_erase_) store_.Erase(stream_, to_erase_->from_ns, to_erase_->to_ns);
    to_erase_.reset();
    // What each shared interval covers if this recording's part is joined to it.
    std::vector<std::pair<const Interval*, double>> shared;
    for (const auto& [stream, part] : batch_.intervals) {
      if (part.complete || part.kind < IntervalKind::kTenMinutes) continue;
      if (const auto stored = Stored(part)) {
        shared.emplace_back(&part, stored->covered_seconds + part.covered_seconds);
      }
    }
    store_.Write(batch_);
    for (const auto& [part, seconds] : shared) {
      if (const auto stored = Stored(*part)) NoteShared(*stored, seconds);
    }
    batch_ = {};
  }

  TableWriter& AddSummary(TableWriter& table, const Span& span) const {
    table.Add("stream", stream_)
        .Add("start_time", FormatUtc(span.from_ns, 3))
        .Add("end_time", FormatUtc(span.to_ns, 3));
    for (std::size_t k = 0; k < intervals_.size(); ++k) {
      table.Add(fmt::format("intervals_{}", kIntervalKindNames[k]), intervals_[k], 0);
    }
    return table.Add("events", events_, 0);
  }

 private:
  std::optional<Interval> Stored(const Interval& part) {
    const TimeRange range = {part.start_unix_ns, part.start_unix_ns + 1};
    const Page<Interval> page = store_.ReadIntervals({stream_, part.kind, range}, {});
    return page.rows.empty() ? std::nullopt : std::optional(page.rows.front());
  }

  static void NoteShared(const Interval& stored, double seconds_if_joined) {
    const std::string start = fmt::format("the stream has another part of the {} interval at {}",
                                          NameOf(stored.kind), FormatUtc(stored.start_unix_ns));
    if (stored.covered_seconds < seconds_if_joined - 1e-6) {
      PrintNote(start +
                "; they are not joined, as they overlap or their nominal values differ, so that "
                "row lacks the energy and the extremes of the shorter");
    } else if (stored.kind == IntervalKind::kTenMinutes) {
      PrintNote(start + "; they are joined, but it stays flagged and has no Pst");
    }
  }

  Store& store_;
  std::string stream_;
  std::optional<Span> to_erase_;
  StoreBatch batch_;
  std::array<int, kIntervalKindNames.size()> intervals_ = {};
  int events_ = 0;
};

void Run(Options options) {
  ValidateQualityFlags(options.quality);
  if (options.start) options.reading.start_unix_ns = ParseUtc(*options.start, "--start");
  const std::string stream = ChooseName(options);
  const Span span = SpanOfRecording(options);
  const bool undated = !options.start && span.from_ns >= 0 && span.from_ns < kNanosecondsPerDay;

  const std::unique_ptr<Store> store = OpenStore(options.store, StoreAccess::kWrite);
  const bool measured = IsMeasured(*store, stream, span);
  if (measured && !options.replace) {
    throw InputError(
        {.file = DescribeStore(options.store),
         .cause = fmt::format("stream {} already has measurements between {} and {}", Quote(stream),
                              FormatUtc(span.from_ns, 3), FormatUtc(span.to_ns, 3)),
         .remedy = fmt::format("give --replace to overwrite them, {}or another --stream",
                               undated ? "--start to date this recording, " : "")});
  }
  if (undated) {
    PrintNote("the recording has no date, so it is stored on 1970-01-01; --start gives it one");
  }

  Importer importer(*store, stream, measured ? std::optional(span) : std::nullopt);
  TableWriter table(std::cout, options.output);
  importer.AddSummary(table, span).EndHeader();
  MeterRecording(options.recording, options.reading, options.quality,
                 {.interval = [&](Interval interval) { importer.Add(std::move(interval)); },
                  .event = [&](Event event) { importer.Add(std::move(event)); }});
  importer.Flush();
  importer.AddSummary(table, span).EndRow();
  table.Finish();
}

}  // namespace

void AddImportCommand(Command& program) {
  const auto options = std::make_shared<Options>();
  Command command = program.AddSubcommand(
      {.name = "import",
       .summary = "Measure a recording, and keep its intervals and events in a store",
       .examples = {"evenphase import day.cfg evenphase.db --stream main --nominal-voltage 230",
                    "evenphase import scope.csv evenphase.db --start 2026-03-01T12:04:30+01:00"}});
  command.AddArgument("REC", &options->recording,
                      "A COMTRADE (.cfg, .dat, .cff), CSV, WAV, pcap or pcapng file");
  AddStoreArgument(command, options->store);
  command.AddFlag("--stream", "NAME", &options->stream,
                  "The stream that it belongs to; by default the file's name");
  command.AddFlag("--start", "TIME", &options->start,
                  "The time of its first sample, where the file has none or a wrong one");
  command.AddSwitch("--replace", &options->replace,
                    "Overwrite what the stream has for the time of this recording");
  AddRecordingFlags(command, options->reading);
  AddQualityFlags(command, options->quality);
  AddOutputFlags(command, options->output);
  command.OnRun([options] { Run(*options); });
}

}  // namespace evenphase
