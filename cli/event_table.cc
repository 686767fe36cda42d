#include "cli/event_table.h"

#include <string>
#include <vector>

#include "common/base/text.h"
#include "common/history/utc.h"

namespace evenphase {
namespace {

std::string RemarksOf(const Event& event) {
  std::vector<std::string> remarks;
  if (event.start_unseen) remarks.emplace_back("start_unseen");
  if (event.end_unseen) remarks.emplace_back("end_unseen");
  if (event.holds_interruption) remarks.emplace_back("holds_interruption");
  return Join(remarks, " ");
}

void AddCells(TableWriter& table, const Event& event) {
  std::optional<double> extreme_pct;
  if (event.extreme_volts && event.reference_volts) {
    extreme_pct = 100 * *event.extreme_volts / *event.reference_volts;
  }
  const std::optional<bool> earth = event.diagnosis.earth;
  table.Add("kind", NameOf(event.kind))
      .Add("start_s", event.start_seconds, 3)
      .AddDetail("start_time", FormatUtc(event.start_unix_ns, 3))
      .Add("duration_s", event.duration_seconds, 3)
      .Add("extreme_v", event.extreme_volts, 2)
      .Add("extreme_pct", extreme_pct, 1)
      .AddDetail("reference_v", event.reference_volts, 2)
      .AddDetail("extreme_a_v", event.channel_extreme_volts[0], 2)
      .AddDetail("extreme_b_v", event.channel_extreme_volts[1], 2)
      .AddDetail("extreme_c_v", event.channel_extreme_volts[2], 2)
      .Add("channels", CrossedChannels(event))
      .Add("cause", NameOf(event.diagnosis.cause))
      .Add("phases", PhaseLetters(event.diagnosis.phases))
      .AddDetail("earth", earth ? std::optional<double>(*earth ? 1 : 0) : std::nullopt, 0)
      .Add("open_conductors", PhaseLetters(event.open_conductors))
      .AddDetail("largest_change_v", event.largest_change_volts, 2)
      .AddDetail("lasting_change_v", event.lasting_change_volts, 2)
      .Add("highest_a", event.highest_amperes, 1)
      .Add("remarks", RemarksOf(event));
}

}  // namespace

void WriteEventHeader(TableWriter& table) {
  AddCells(table, {});
  table.EndHeader();
}

void WriteEventRow(TableWriter& table, const Event& event) {
  AddCells(table, event);
  table.EndRow();
}

}  // namespace evenphase
