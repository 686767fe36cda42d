#include "services/sequence/server/analyze_call.h"

#include "common/wire/frame_codec.h"
#include "common/wire/values.h"
#include "services/sequence/engine/quality_meter.h"
#include "services/sequence/engine/stream_analyzer.h"
#include "services/sequence/server/history_proto.h"
#include "services/sequence/server/measurement_proto.h"

namespace evenphase {
namespace {

QualitySettings FromProto(const v1::QualitySettings& message) {
  QualitySettings settings = {.sliding_reference = message.sliding_reference(),
                              .line_to_line = message.line_to_line()};
  if (message.has_dip_pct()) settings.dip_pct = message.dip_pct();
  if (message.has_swell_pct()) settings.swell_pct = message.swell_pct();
  if (message.has_interruption_pct()) settings.interruption_pct = message.interruption_pct();
  if (message.has_hysteresis_pct()) settings.hysteresis_pct = message.hysteresis_pct();
  if (message.has_rvc_pct()) settings.rvc_pct = message.rvc_pct();
  if (message.has_rvc_hysteresis_pct()) settings.rvc_hysteresis_pct = message.rvc_hysteresis_pct();
  if (message.has_lamp_v()) settings.lamp_volts = message.lamp_v();
  if (message.has_demand_current_a()) settings.demand_amperes = message.demand_current_a();
  if (message.has_overcurrent_a()) settings.overcurrent_amperes = message.overcurrent_a();
  return settings;
}

v1::Measurement ToReply(const Measurement& measurement, const v1::AnalyzeRequest& request) {
  v1::Measurement message = ToProto(measurement);
  message.set_disturbed(measurement.disturbed);
  ChooseWaveforms(message, request.include_waveforms());
  if (!request.include_spectra()) RemoveFurtherSpectra(message);
  return message;
}

}  // namespace

v1::AnalyzeResponse AnalyzeSamples(const v1::AnalyzeRequest& request) {
  SampleBlock block = FromProto(request.samples());
  block.first_time_unix_ns = request.start_time_unix_ns();
  RequireUsableTime(block.first_time_unix_ns, "start_time_unix_ns");
  v1::AnalyzeResponse response;
  WiringCheck wiring;
  bool has_window = false;
  QualityMeter::Sinks sinks;
  sinks.window = [&](const Measurement& measurement) {
    has_window = true;
    wiring.Add(measurement);
    if (!request.omit_windows()) *response.add_measurements() = ToReply(measurement, request);
  };
  sinks.interval = [&](const Interval& interval) {
    *response.add_intervals() = ToProto("", interval, {.spectra = request.include_spectra()});
  };
  sinks.event = [&](const Event& event) { *response.add_events() = ToProto("", event); };
  QualityMeter meter(FromProto(request.settings()), sinks);
  meter.Push(block);
  meter.Finish();
  if (!has_window) throw InputError(ShorterThanACycle());
  response.set_seconds_left_out(meter.seconds_left_out());
  *response.mutable_wiring() = ToProto(ReportOf(wiring));
  return response;
}

v1::WiringReport ToProto(const WiringReport& report) {
  v1::WiringReport message;
  for (const WiringFinding& finding : report.findings) {
    v1::WiringFinding& out = *message.add_findings();
    out.set_kind(finding.kind);
    AddWords(finding.channels, *out.mutable_channels());
    out.set_certain(finding.certain);
    out.set_evidence(finding.evidence);
    out.set_remedy(finding.remedy);
  }
  for (const std::string& text : report.unchecked) message.add_unchecked(text);
  return message;
}

}  // namespace evenphase
