#include "cli/advise/meter_split.h"

#include "cli/advise/advice_tables.h"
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
  bool exports = false;
  ReadWindows(path, reading, StreamAnalyzer::Remainder::kShortWindow, [&](const Window& window) {
    const Measurement measured = MeasureWindow(window);
    remarks.Add(measured.window);
    const std::optional<SequenceMeasurement>& v = measured.voltage_sequence;
    const std::optional<SequenceMeasurement>& i = measured.current_sequence;
    std::optional<MeterSplit> negative;
    std::optional<MeterSplit> zero;
    if (v && i && v->negative_factor) {
      negative = SplitAtMeter(v->positive, v->negative, i->negative, negative_ohm);
      if (zero_ohm && v->zero && i->zero) {
        zero = SplitAtMeter(v->positive, *v->zero, *i->zero, *zero_ohm);
      }
      has_split = true;
      exports = exports || measured.active_watts.value_or(0) < 0;
    }
    table.Add("start_s", window.start_seconds, 3);
    AddSplit(table, "u2", Field(v, &SequenceMeasurement::negative_factor), negative);
    AddSplit(table, "u0", Field(v, &SequenceMeasurement::zero_factor), zero);
    table.EndRow();
  });
  remarks.Print();
  if (!has_split) {
    throw InputError({.file = path,
                      .cause = "no window has three live voltages and three currents",
                      .remedy = "name the channels with --voltage and --current"});
  }
  if (!zero_ohm) PrintNote("u0 is not split without --zero-impedance");
  if (exports) {
    PrintNote(
        "active power flows towards the supply; unless the site generates, the clamps are reversed "
        "and the split is wrong");
  }
}

}  // namespace evenphase
