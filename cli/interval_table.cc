#include "cli/interval_table.h"

#include <algorithm>
#include <array>
#include <numeric>

#include "common/base/error.h"
#include "common/base/text.h"
#include "common/history/utc.h"
#include "common/math/absent.h"

namespace evenphase {
namespace {

using enum Quantity;

void AddTimes(TableWriter& table, const Interval& interval) {
  const bool is_short = interval.kind == IntervalKind::kThreeSeconds;
  table.Add("start_s", interval.start_seconds, 3)
      .Add("start_time", FormatUtc(interval.start_unix_ns, is_short ? 3 : 0))
      .AddDetail("end_time", FormatUtc(interval.end_unix_ns, is_short ? 3 : 0))
      .Add("flagged", interval.IsFlagged() ? 1 : 0, 0);
}

void AddState(TableWriter& table, const Interval& interval) {
  table.AddDetail("disturbed", interval.disturbed ? 1 : 0, 0)
      .AddDetail("complete", interval.complete ? 1 : 0, 0)
      .AddDetail("covered_s", interval.covered_seconds, 3)
      .AddDetail("remarks", interval.remarks);
}

bool IsMainColumn(Quantity quantity, IntervalKind kind) {
  constexpr std::array kMain = {kVa, kVb, kVc, kIa, kIb, kIc, kU2, kVaThd, kP};
  const auto is_among = [quantity](Quantity of_a) {
    return quantity >= of_a && quantity <= OfPhase(of_a, 2);
  };
  return std::ranges::find(kMain, quantity) != kMain.end() ||
         (kind == IntervalKind::kTenMinutes && is_among(kVaPst)) ||
         (kind == IntervalKind::kTwoHours && is_among(kVaPlt));
}

// The word goes before the unit: va_min_v, and ia_k_factor_min.
std::string ColumnOfExtreme(std::string_view name, std::string_view word) {
  std::string column(name);
  return column.insert(name.ends_with("_factor") ? name.size() : name.rfind('_'), word);
}

void AddIntervalCells(TableWriter& table, const Interval& interval) {
  AddTimes(table, interval);
  for (std::size_t q = 0; q < kQuantities; ++q) {
    const auto quantity = static_cast<Quantity>(q);
    const QuantityInfo& info = InfoOf(quantity);
    const std::optional<double> value = Field(interval[quantity], &Statistic::value);
    if (IsMainColumn(quantity, interval.kind)) {
      table.Add(info.name, value, info.decimals);
    } else {
      table.AddDetail(info.name, value, info.decimals);
    }
    if (info.aggregation == Aggregation::kSum || info.aggregation == Aggregation::kFlicker)
      continue;
    table
        .AddDetail(ColumnOfExtreme(info.name, "_min"),
                   Field(interval[quantity], &Statistic::lowest), info.decimals)
        .AddDetail(ColumnOfExtreme(info.name, "_max"),
                   Field(interval[quantity], &Statistic::highest), info.decimals);
  }
  AddState(table, interval);
}

void AddFrequencyCells(TableWriter& table, const Interval& interval) {
  AddTimes(table, interval);
  table.Add("frequency_hz", Field(interval[kFrequency], &Statistic::value), 4);
  AddState(table, interval);
}

void AddSpectrumCells(TableWriter& table, const Interval& interval, std::size_t channel,
                      double order, const Statistic& rms) {
  const std::vector<Statistic>& harmonics = interval.spectra[channel].harmonics;
  const double fundamental = harmonics.empty() ? 0 : harmonics.front().value;
  AddTimes(table, interval);
  table.Add("channel", kSpectrumNames[channel])
      .Add("order", order, 1)
      .Add("rms", rms.value, 4)
      .Add("rms_pct", fundamental > 0 ? std::optional(100 * rms.value / fundamental) : std::nullopt,
           3)
      .Add("min_rms", rms.lowest, 4)
      .Add("max_rms", rms.highest, 4);
}

}  // namespace

void WriteIntervalHeader(TableWriter& table, IntervalKind kind) {
  AddIntervalCells(table, {.kind = kind});
  table.EndHeader();
}

void WriteIntervalRow(TableWriter& table, const Interval& interval) {
  AddIntervalCells(table, interval);
  table.EndRow();
}

void WriteFrequencyHeader(TableWriter& table) {
  AddFrequencyCells(table, {});
  table.EndHeader();
}

void WriteFrequencyRow(TableWriter& table, const Interval& interval) {
  AddFrequencyCells(table, interval);
  table.EndRow();
}

std::vector<std::size_t> SpectrumChannels(const std::vector<std::string>& names) {
  std::vector<std::size_t> channels;
  if (names.empty() || names == std::vector<std::string>{"all"}) {
    channels.resize(names.empty() ? kNeutralSpectrum : kSpectrumNames.size());
    std::iota(channels.begin(), channels.end(), 0);
    return channels;
  }
  const std::vector<std::string> known(kSpectrumNames.begin(), kSpectrumNames.end());
  for (const std::string& name : names) {
    const auto found = std::ranges::find(known, name);
    if (found == known.end()) {
      throw InputError({.field = "--channels",
                        .cause = "unknown channel " + Quote(name),
                        .remedy = "give \"all\", or some of " + Join(known, ", ")});
    }
    channels.push_back(found - known.begin());
  }
  return channels;
}

void AddChannelsFlag(Command& command, std::vector<std::string>& names) {
  command.AddFlag("--channels", "LIST", &names,
                  "Channels of a spectrum: va to ic by default; also in, vab, vbc, vca, or all");
}

void WriteSpectraHeader(TableWriter& table) {
  AddSpectrumCells(table, {}, 0, 0, {});
  table.EndHeader();
}

void WriteIntervalSpectra(TableWriter& table, const Interval& interval, SpectrumPart part,
                          const std::vector<std::size_t>& channels) {
  const bool whole = part == SpectrumPart::kHarmonics;
  for (const std::size_t c : channels) {
    double order = whole ? 1 : 0.5;
    for (const Statistic& rms :
         whole ? interval.spectra[c].harmonics : interval.spectra[c].interharmonics) {
      AddSpectrumCells(table, interval, c, order++, rms);
      table.EndRow();
    }
  }
}

}  // namespace evenphase
