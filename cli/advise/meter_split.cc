#include "cli/advise/meter_split.h"

#include "cli/advise/advice_tables.h"
#include "cli/backward_power.h"
#include "cli/recording_windows.h"
#include "common/math/absent.h"
#include "services/sequence/engine/measurement.h"

namespace evenphase {
namespace {

void AddSplit(TableWriter& table, const std::string& name, std::optional<Complex> total,
              const std::optional<MeterSplit>& split) {
  table.Add(name + "_pct", Percent(SizeOf(total)), 4)
      .AddDetail(name + "_angle_deg", AngleOf(total), 1);
  AddUnbalancePart(table, "upstream_" + name, Field(split, &MeterSplit::upstream), total);
  AddUnbalancePart(table, "downstream_" + name, Field(split, &MeterSplit::downstream), total);
}

}  // namespace

void WriteMeterSplit(TableWriter& table, const std::string& path, const RecordingOptions& reading,
                     Complex negative_ohm, std::optional<Complex> zero_ohm) {
  RemarkTally remarks;
  bool has_split = false;
  bool has_reversed = false;
  BackwardPower backward;
  ReadWindows(path, reading, StreamAnalyzer::Remainder::kShortWindow, [&](const Window& window) {
    const Measurement measured = MeasureWindow(window);
    remarks.Add(measured.window);
    const std::optional<SequenceMeasurement>& v = measured.voltage_sequence;
    const std::optional<SequenceMeasurement>& i = measured.current_sequence;
    std::optional<MeterSplit> negative;
    std::optional<MeterSplit> zero;
    const bool reversed = v && std::abs(v->negative) > kReversedAboveRatio * std::abs(v->positive);
    has_reversed = has_reversed || reversed;
    if (v && i && v->negative_factor && !reversed) {
      negative = SplitAtMeter(v->positive, v->negative, i->negative, negative_ohm);
      if (zero_ohm && v->zero && i->zero) {
        zero = SplitAtMeter(v->positive, *v->zero, *i->zero, *zero_ohm);
      }
      has_split = true;
      backward.Add(window);
    }
    table.Add("start_s", window.start_seconds, 3);
    AddSplit(table, "u2", Field(v, &SequenceMeasurement::negative_factor), negative);
    AddSplit(table, "u0", Field(v, &SequenceMeasurement::zero_factor), zero);
    table.EndRow();
  });
  remarks.Print();
  if (!has_split && has_reversed) {
    throw InputError({.file = path,
                      .cause = "the voltages rotate a-c-b, so their u2 is not an unbalance",
                      .remedy = "give --rotation acb"});
  }
  if (!has_split) {
    throw InputError({.file = path,
                      .cause = "no window has three live voltages and three currents",
                      .remedy = "name the channels with --voltage and --current"});
  }
  if (!zero_ohm) PrintNote("u0 is not split without --zero-impedance");
  backward.Print("the split is wrong");
}

}  // namespace evenphase
