#include "services/sequence/server/analyze_call.h"

#include <fmt/core.h>

#include <algorithm>
#include <utility>
#include <vector>

#include "common/base/cancellation.h"
#include "common/rpc/call_metrics.h"
#include "common/rpc/heavy_calls.h"
#include "common/runtime/clock.h"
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

grpc::Status AnalyzeSamples(const v1::AnalyzeRequest& request, v1::AnalyzeResponse& reply) {
  SampleBlock block = FromProto(request.samples());
  block.first_time_unix_ns = request.start_time_unix_ns();
  RequireUsableTime(block.first_time_unix_ns, "start_time_unix_ns");
  v1::AnalyzeResponse response;
  WiringCheck wiring;
  bool has_window = false;
  std::size_t reply_bytes = 0;
  const auto add = [&reply_bytes](auto* list, auto message) {
    reply_bytes += message.ByteSizeLong();
    list->Add(std::move(message));
  };
  QualityMeter::Sinks sinks;
  sinks.window = [&](const Measurement& measurement) {
    has_window = true;
    wiring.Add(measurement);
    if (!request.omit_windows())
      add(response.mutable_measurements(), ToReply(measurement, request));
  };
  sinks.interval = [&](const Interval& interval) {
    add(response.mutable_intervals(),
        ToProto("", interval, {.spectra = request.include_spectra()}));
  };
  sinks.event = [&](const Event& event) { add(response.mutable_events(), ToProto("", event)); };
  QualityMeter meter(FromProto(request.settings()), sinks);
  // The meter's results do not depend on the pieces, and it can be stopped between two.
  constexpr std::int64_t kPieceSamples = 4096;
  const std::vector<Sample> samples = std::exchange(block.samples, {});
  for (; block.first_index < std::ssize(samples); block.first_index += kPieceSamples) {
    StopIfCancelled();
    const auto first = samples.begin() + block.first_index;
    block.samples.assign(first,
                         first + std::min<std::int64_t>(kPieceSamples, samples.end() - first));
    block.first_time_unix_ns = request.start_time_unix_ns() + ToNanoseconds(block.SecondsAt(0));
    meter.Push(block);
    if (reply_bytes <= kLargestAnalysisBytes) continue;
    return Refuse(
        RefusalReason::kReplySize,
        fmt::format(
            "the reply would pass the limit of {} bytes; set omit_windows, or send fewer samples",
            kLargestAnalysisBytes));
  }
  meter.Finish();
  if (!has_window) throw InputError(ShorterThanACycle());
  response.set_seconds_left_out(meter.seconds_left_out());
  *response.mutable_wiring() = ToProto(ReportOf(wiring));
  reply = std::move(response);
  return grpc::Status::OK;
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
