#include "cli/recording_meter.h"

#include <memory>
#include <utility>

#include "cli/quality_flags.h"
#include "cli/recording_windows.h"
#include "cli/table_writer.h"
#include "services/sequence/engine/wiring/wiring_check.h"

namespace evenphase {

void MeterRecording(const std::string& path, const RecordingOptions& options,
                    const QualitySettings& settings, QualityMeter::Sinks sinks,
                    const std::function<void(const SampleBlock&)>& on_block, NotesOn notes) {
  ValidateQualityFlags(settings);
  const std::unique_ptr<SampleSource> source = OpenRecordingSource(path, options, PrintNote);
  WindowCoverage coverage;
  RemarkTally remarks;
  WiringCheck wiring;
  sinks.window = [&, next = std::move(sinks.window)](const Measurement& measurement) {
    coverage.Add(measurement.window);
    remarks.Add(measurement.window);
    wiring.Add(measurement);
    if (next) next(measurement);
  };
  QualityMeter meter(settings, std::move(sinks));
  for (SampleBlock block; source->Read(block);) {
    if (on_block) on_block(block);
    meter.Push(block);
  }
  meter.Finish();
  if (notes == NotesOn::kWindows) {
    coverage.Finish(path, meter.seconds_left_out());
  } else {
    coverage.RequireAWindow(path);
    remarks.KeepOnly({Remark::kClipped, Remark::kMissingSamples});
  }
  remarks.Print();
  for (const WiringFinding& finding : wiring.Findings()) {
    if (!finding.certain) continue;
    PrintNote("wiring: " + finding.evidence + "; `evenphase check` says what to do");
  }
}

}  // namespace evenphase
