#include "cli/compensate/filter_tables.h"

#include <fmt/core.h>

#include <algorithm>
#include <deque>
#include <memory>

#include "cli/compensate/filter_windows.h"
#include "common/base/text.h"
#include "common/filter/priming.h"
#include "common/math/absent.h"

namespace evenphase {
namespace {

constexpr std::array<std::string_view, kConductors> kConductorNames = {"a", "b", "c", "n"};

void WriteSample(TableWriter& table, double seconds, const PhaseValues& load,
                 const std::optional<PhaseValues>& filter, bool neutral_is_known) {
  const auto [fa, fb, fc] = filter.value_or(PhaseValues{});
  const auto known = [&](double amperes) { return filter ? std::optional(amperes) : std::nullopt; };
  table.Add("time_s", seconds, 6)
      .Add("filter_a_a", known(fa), 3)
      .Add("filter_b_a", known(fb), 3)
      .Add("filter_c_a", known(fc), 3)
      .Add("source_a_a", known(load[0] - fa), 3)
      .Add("source_b_a", known(load[1] - fb), 3)
      .Add("source_c_a", known(load[2] - fc), 3)
      .Add("filter_n_a", known(fa + fb + fc), 3)
      .Add("source_n_a",
           neutral_is_known ? known(load[0] + load[1] + load[2] - (fa + fb + fc)) : std::nullopt, 3)
      .EndRow();
}

void WriteWindow(TableWriter& table, const Window& window,
                 const std::optional<Assessment>& assessment) {
  table.Add("start_s", window.start_seconds, 3);
  for (const auto& [side, member] : {std::pair{"load", &Assessment::load},
                                     {"source", &Assessment::source},
                                     {"filter", &Assessment::filter}}) {
    const std::optional<CurrentSet> set = Field(assessment, member);
    const bool is_filter = member == &Assessment::filter;
    for (std::size_t c = 0; c < kConductors; ++c) {
      const std::optional<ConductorCurrent> current = set ? set->Conductor(c) : std::nullopt;
      const std::string stem = fmt::format("{}_{}", side, kConductorNames[c]);
      table.Add(stem + "_a", Field(current, &ConductorCurrent::rms_amperes), 2)
          .AddDetail(stem + "_peak_a", Field(current, &ConductorCurrent::peak_amperes), 2);
      if (!is_filter && c != kNeutral)
        table.AddDetail(stem + "_thd_pct", Percent(Field(current, &ConductorCurrent::thd_ratio)),
                        2);
    }
    if (!is_filter)
      table.AddDetail(fmt::format("{}_i2_pct", side),
                      Percent(Field(set, &CurrentSet::negative_ratio)), 2);
  }
  table
      .Add("rating_va", assessment ? std::optional(assessment->rating.ApparentVa()) : std::nullopt,
           0)
      .AddDetail("idle_pct", Percent(Field(assessment, &Assessment::idle_ratio)), 1)
      .AddDetail("cycles", window.waveforms.cycles, 0)
      .AddDetail("load_power_factor",
                 Field(Field(assessment, &Assessment::load), &CurrentSet::power_factor), 3)
      .AddDetail("source_power_factor",
                 Field(Field(assessment, &Assessment::source), &CurrentSet::power_factor), 3)
      .AddDetail("energy_j", Field(assessment, &Assessment::energy_joules), 2);
  AddUncorrected(table, assessment);
  table.EndRow();
}

Assessment WorstWindow(const CompensateOptions& options) {
  const FilterPlan plan = PlanOf(options);
  std::optional<Assessment> worst;
  FilterWindows(options).Assess({plan}, [&](const Window&, std::span<const Assessment> results) {
    if (!results.empty()) worst = worst ? WorstOf(*worst, results[0]) : results[0];
  });
  if (!worst) {
    throw InputError({.file = options.recording,
                      .cause = "every window has missing or NaN samples",
                      .remedy = "choose channels that were recorded"});
  }
  PrintNote("strategy " + NameOf(plan.law.strategy) +
            (plan.limits.Any() || plan.IsLate() ? "" : ", ideal filter") +
            "; each figure is that of its worst window, with no margin");
  return *worst;
}

void NoteUncorrected(const Assessment& worst) {
  constexpr double kWorthANoteAmperes = 0.005;
  std::vector<std::string> left;
  for (std::size_t k = 0; k < kFilterParts; ++k) {
    const PartResult& part = worst.parts[k];
    if (part.uncorrected_amperes < kWorthANoteAmperes) continue;
    left.push_back(fmt::format("{} {:.2f} of {:.2f} A", FilterPartNames()[k],
                               part.uncorrected_amperes, part.wanted_amperes));
  }
  if (!left.empty()) PrintNote("left uncorrected: " + Join(left, ", "));
}

}  // namespace

void AddUncorrected(TableWriter& table, const std::optional<Assessment>& assessment) {
  for (std::size_t k = 0; k < kFilterParts; ++k) {
    table.AddDetail(
        "uncorrected_" + FilterPartNames()[k] + "_a",
        assessment ? std::optional(assessment->parts[k].uncorrected_amperes) : std::nullopt, 2);
  }
}

void WriteFilterSummary(const CompensateOptions& options, TableWriter& table) {
  const Assessment worst = WorstWindow(options);
  for (const auto& [side, set] :
       {std::pair{"load", &worst.load}, {"source", &worst.source}, {"filter", &worst.filter}}) {
    const bool is_filter = set == &worst.filter;
    table.Add("side", side);
    for (std::size_t c = 0; c < kConductors; ++c)
      table.Add(fmt::format("i{}_a", kConductorNames[c]),
                Field(set->Conductor(c), &ConductorCurrent::rms_amperes), 2);
    for (std::size_t c = 0; c < kConductors; ++c)
      table.Add(fmt::format("i{}_peak_a", kConductorNames[c]),
                Field(set->Conductor(c), &ConductorCurrent::peak_amperes), 2);
    table.Add("thd_pct", Percent(set->HighestThd()), 2)
        .Add("i2_pct", Percent(set->negative_ratio), 2)
        .Add("rating_va", is_filter ? std::optional(worst.rating.ApparentVa()) : std::nullopt, 0)
        .AddDetail("power_factor", set->power_factor, 3)
        .AddDetail("energy_j", is_filter ? worst.energy_joules : std::nullopt, 2);
    AddUncorrected(table, is_filter ? std::optional(worst) : std::nullopt);
    table.EndRow();
  }
  NoteUncorrected(worst);
}

void WriteFilterParts(const CompensateOptions& options, TableWriter& table) {
  const Assessment worst = WorstWindow(options);
  for (const FilterPart part : PlanOf(options).priority) {
    const auto k = static_cast<std::size_t>(part);
    table.Add("part", FilterPartNames()[k])
        .Add("wanted_a", worst.parts[k].wanted_amperes, 2)
        .Add("uncorrected_a", worst.parts[k].uncorrected_amperes, 2)
        .EndRow();
  }
}

void WriteFilterWindows(const CompensateOptions& options, TableWriter& table) {
  FilterWindows(options).Assess(
      {PlanOf(options)}, [&](const Window& window, std::span<const Assessment> results) {
        WriteWindow(table, window, results.empty() ? std::nullopt : std::optional(results[0]));
      });
}

void WriteFilterSamples(const CompensateOptions& options, TableWriter& table) {
  const std::unique_ptr<SampleSource> source =
      OpenRecordingSource(options.recording, options.reading, PrintNote);
  FilterLapses lapses;
  std::optional<double> too_short_seconds;
  std::deque<double> times;  // Of the samples that the filter looks ahead by.
  SampleBlock expected;      // How a block begins that follows without a gap.
  const SettledFilter::Sink write = [&](const Sample& sample, const FilterSample& result) {
    const double seconds = times.front();
    times.pop_front();
    const bool whole = std::ranges::all_of(sample, IsUsable);
    if (!whole && !lapses.missing_seconds) lapses.missing_seconds = seconds;
    if (whole && !result.amperes && !too_short_seconds) too_short_seconds = seconds;
    if (result.idle && !lapses.idle_seconds) lapses.idle_seconds = seconds;
    WriteSample(table, seconds, Currents(sample), result.amperes,
                !expected.format.third_current_derived);
  };
  std::optional<SettledFilter> filter;
  for (SampleBlock block; source->Read(block);) {
    if (!filter || block.epoch != expected.epoch || block.first_index != expected.first_index) {
      if (filter) filter->Flush(write);
      filter.emplace(block.format, FitToRecording(PlanOf(options), options, block.format));
    }
    expected = {.format = block.format,
                .epoch = block.epoch,
                .first_index = block.first_index + std::ssize(block.samples)};
    for (std::size_t n = 0; n < block.samples.size(); ++n) {
      times.push_back(block.SecondsAt(n));
      filter->Push(block.samples[n], write);
    }
  }
  if (filter) filter->Flush(write);
  lapses.Print();
  if (too_short_seconds) {
    PrintNote(
        fmt::format("there is no result where the samples fill no whole cycle, first at {:.3f} s",
                    *too_short_seconds));
  }
}

}  // namespace evenphase
