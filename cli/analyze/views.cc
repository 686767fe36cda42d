#include "cli/analyze/views.h"

#include <fmt/core.h>

#include <algorithm>
#include <memory>
#include <utility>

#include "cli/analyze/window_tables.h"
#include "cli/event_table.h"
#include "cli/interval_table.h"
#include "common/base/error.h"
#include "common/export/comtrade_export.h"
#include "common/math/absent.h"

namespace evenphase {
namespace {

void Require(bool allowed, const std::string& flag, const std::string& show,
             const std::string& views) {
  if (allowed) return;
  throw InputError({.field = flag,
                    .cause = "it does not apply to --show " + show,
                    .remedy = "leave it out, or give " + views});
}

// The intervals of one kind. Those that the recording starts or ends in are only a part of what
// their name says, and so are left out unless they are asked for.
View IntervalView(IntervalKind kind, bool partial, std::function<void(const Interval&)> write) {
  struct Progress {
    double end_seconds = 0;
    double cycle_seconds = 0;
    int shown = 0;
    int left_out = 0;
  };
  const auto progress = std::make_shared<Progress>();
  View view;
  view.sinks.interval = [=, write = std::move(write)](const Interval& interval) {
    if (interval.kind != kind) return;
    const double end = interval.start_seconds + static_cast<double>(NominalLengthNs(kind)) / 1e9;
    const bool is_cut = interval.start_seconds < -progress->cycle_seconds ||
                        end > progress->end_seconds + progress->cycle_seconds;
    if (is_cut && !interval.complete && !partial) {
      ++progress->left_out;
    } else {
      ++progress->shown;
      write(interval);
    }
  };
  view.on_block = [progress](const SampleBlock& block) {
    progress->end_seconds = block.SecondsAt(block.samples.size());
    progress->cycle_seconds = 1 / block.format.nominal_frequency_hz;
  };
  view.finish = [progress, kind] {
    if (progress->left_out == 0) return;
    PrintNote(fmt::format(
        "the recording {} of {}; --partial shows the part that it covers, flagged",
        progress->shown == 0 ? "fills no interval" : "starts or ends within an interval",
        NameOf(kind)));
  };
  return view;
}

View SpectrumView(const ViewOptions& options, std::optional<IntervalKind> kind,
                  TableWriter& table) {
  const SpectrumPart part =
      options.show == "harmonics" ? SpectrumPart::kHarmonics : SpectrumPart::kInterharmonics;
  const std::vector<std::size_t> channels = SpectrumChannels(options.channels);
  View view;
  if (kind) {
    view = IntervalView(*kind, options.partial, [&table, part, channels](const Interval& interval) {
      WriteIntervalSpectra(table, interval, part, channels);
    });
    view.header = [&table] { WriteSpectraHeader(table); };
  } else {
    view.sinks.window = [&table, part, channels](const Measurement& measurement) {
      WriteWindowSpectra(table, measurement, part, channels);
    };
    view.header = [&table, part] { WriteWindowSpectraHeader(table, part); };
  }
  return view;
}

// An event comes when it has ended, so the rows are held, without their waveforms, to be sorted.
View EventView(const ViewOptions& options, TableWriter& table) {
  struct Found {
    std::vector<Event> events;
    std::size_t files = 0;
    bool has_nominal = true;
  };
  const auto found = std::make_shared<Found>();
  View view = {.header = [&table] { WriteEventHeader(table); }};
  view.sinks.event = [found, options](Event event) {
    if (options.export_folder) {
      found->files += WriteEventComtrade(event, options.station, *options.export_folder).size();
    }
    event.waveform = std::vector<WaveformPiece>();
    found->events.push_back(std::move(event));
  };
  view.on_block = [found](const SampleBlock& block) {
    found->has_nominal = block.format.nominal_volts.has_value();
  };
  view.finish = [found, &table, folder = options.export_folder] {
    std::ranges::stable_sort(found->events, {}, &Event::start_seconds);
    for (const Event& event : found->events) WriteEventRow(table, event);
    if (folder) PrintNote(fmt::format("wrote {} files to {}", found->files, *folder));
    if (found->has_nominal) return;
    PrintNote(
        "without a nominal voltage no voltage event was sought; if the recording has voltages, "
        "give --nominal-voltage");
  };
  return view;
}

View FlickerView(const QualitySettings& settings, TableWriter& table) {
  const auto add = [&table](double seconds, bool of_lines, const FlickerPoint& point) {
    table.Add("time_s", seconds, 4);
    for (const bool lines : {false, true}) {
      for (std::size_t p = 0; p < kPhases; ++p) {
        table.Add(fmt::format("{}_pinst", kSpectrumNames[lines ? kFirstLineSpectrum + p : p]),
                  lines == of_lines ? point.pinst[p] : std::nullopt, 4);
      }
    }
  };
  return {.sinks = {.flicker =
                        [=, &table](const RunClock& clock, const FlickerPoint& point) {
                          add(clock.SecondsAt(point.position), settings.IsLineToLine(clock.format),
                              point);
                          table.EndRow();
                        }},
          .header = [add, &table] {
            add(0, false, {});
            table.EndHeader();
          }};
}

View HalfCycleView(TableWriter& table) {
  const auto add = [&table](const HalfCycleValue& value) -> TableWriter& {
    return table.Add("start_s", value.start_seconds, 4)
        .Add("end_s", value.end_seconds, 4)
        .Add("channel", kSpectrumNames[value.channel])
        .Add("rms", value.rms, 2);
  };
  return {.sinks = {.half_cycle = [add](const HalfCycleValue& value) { add(value).EndRow(); }},
          .header = [add] { add({}).EndHeader(); }};
}

// One row for the whole recording.
View EnergyView(TableWriter& table) {
  const auto total = std::make_shared<Interval>();
  const auto each_energy = [](const std::function<void(Quantity)>& visit) {
    for (std::size_t q = 0; q < kQuantities; ++q) {
      const auto quantity = static_cast<Quantity>(q);
      if (InfoOf(quantity).aggregation == Aggregation::kSum) visit(quantity);
    }
  };
  const auto add = [=](const Interval& interval) {
    if (interval.kind != IntervalKind::kTenMinutes) return;
    total->covered_seconds += interval.covered_seconds;
    each_energy([&](Quantity quantity) {
      const std::optional<Statistic>& part = interval[quantity];
      std::optional<Statistic>& sum = (*total)[quantity];
      if (part) sum = Statistic{.value = part->value + (sum ? sum->value : 0)};
    });
  };
  return {.sinks = {.interval = add}, .finish = [=, &table] {
            table.Add("covered_s", total->covered_seconds, 3);
            each_energy([&](Quantity quantity) {
              table.Add(InfoOf(quantity).name, Field((*total)[quantity], &Statistic::value),
                        InfoOf(quantity).decimals);
            });
            table.EndRow();
          }};
}

}  // namespace

const std::vector<std::string>& ViewNames() {
  static const std::vector<std::string> kNames = {
      "windows",   "harmonics", "interharmonics", "parts",       "events",
      "intervals", "frequency", "flicker",        "half-cycles", "energy"};
  return kNames;
}

View MakeView(const ViewOptions& options, TableWriter& table) {
  const std::string& show = options.show;
  const bool is_spectrum = show == "harmonics" || show == "interharmonics";
  const std::optional<IntervalKind> kind =
      options.interval ? IntervalKindNamed(*options.interval) : std::nullopt;
  Require(!kind || is_spectrum || show == "intervals", "--interval", show,
          "--show intervals, harmonics or interharmonics");
  Require(!options.partial || kind || show == "intervals" || show == "frequency", "--partial", show,
          "--show intervals, --show frequency or --interval");
  Require(options.channels.empty() || is_spectrum, "--channels", show,
          "--show harmonics or interharmonics");
  Require(!options.export_folder || show == "events", "--export", show, "--show events");

  if (is_spectrum) return SpectrumView(options, kind, table);
  if (show == "events") return EventView(options, table);
  if (show == "flicker") return FlickerView(options.quality, table);
  if (show == "half-cycles") return HalfCycleView(table);
  if (show == "energy") return EnergyView(table);
  View view;
  if (show == "intervals") {
    const IntervalKind shown = kind.value_or(IntervalKind::kTenMinutes);
    view = IntervalView(shown, options.partial,
                        [&table](const Interval& interval) { WriteIntervalRow(table, interval); });
    view.header = [&table, shown] { WriteIntervalHeader(table, shown); };
  } else if (show == "frequency") {
    view = IntervalView(IntervalKind::kTenSeconds, options.partial,
                        [&table](const Interval& interval) { WriteFrequencyRow(table, interval); });
    view.header = [&table] { WriteFrequencyHeader(table); };
  } else if (show == "parts") {
    view.sinks.window = [&table](const Measurement& measurement) {
      WriteParts(table, measurement);
    };
  } else {
    view.sinks.window = [&table, settings = options.quality](const Measurement& measurement) {
      WriteWindow(table, measurement, settings);
    };
  }
  return view;
}

}  // namespace evenphase
