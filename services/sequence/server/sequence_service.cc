#include "services/sequence/server/sequence_service.h"

#include "common/rpc/heavy_calls.h"
#include "common/rpc/status.h"
#include "common/wire/values.h"
#include "services/sequence/engine/unbalance_chart.h"
#include "services/sequence/server/analyze_call.h"
#include "services/sequence/server/measurement_proto.h"

namespace evenphase {
namespace {

LineVoltages FromProto(const v1::LineVoltages& lines) {
  return {lines.ab_volts(), lines.bc_volts(), lines.ca_volts()};
}

}  // namespace

grpc::Status SequenceService::ComputeUnbalance(grpc::ServerContext* /*context*/,
                                               const v1::ComputeUnbalanceRequest* request,
                                               v1::ComputeUnbalanceResponse* response) {
  return CatchAsStatus([&] {
    const LineVoltages lines = FromProto(request->lines());
    const auto& phase_volts = request->phase_volts();
    const TriangleUnbalance unbalance = SolveTriangle(lines);
    *response->mutable_factor() = ToFactor(unbalance.factor);
    *response->mutable_phase_factor() = ToFactor(unbalance.phase_factor);
    response->set_positive_volts(unbalance.positive_volts);
    response->set_negative_volts(unbalance.negative_volts);
    *response->mutable_magnitude_unbalance() = ToProto(
        UnbalanceOfReadings(lines, {phase_volts.data(), phase_volts.data() + phase_volts.size()}));
  });
}

grpc::Status SequenceService::InvertUnbalance(grpc::ServerContext* /*context*/,
                                              const v1::InvertUnbalanceRequest* request,
                                              v1::InvertUnbalanceResponse* response) {
  return CatchAsStatus([&] {
    const PhasePhasors lines = LinePhasorsFor(request->ab_volts(), request->factor().ratio(),
                                              request->factor().angle_degrees());
    *response->mutable_ab() = ToPhasor(lines[0]);
    *response->mutable_bc() = ToPhasor(lines[1]);
    *response->mutable_ca() = ToPhasor(lines[2]);
  });
}

grpc::Status SequenceService::GetLocus(grpc::ServerContext* /*context*/,
                                       const v1::GetLocusRequest* request,
                                       v1::GetLocusResponse* response) {
  return CatchAsStatus([&] {
    const Locus locus = ConstantUnbalanceLocus(request->unbalance_ratio());
    response->set_centre_x(locus.centre.real());
    response->set_centre_y(locus.centre.imag());
    response->set_radius(locus.radius);
  });
}

grpc::Status SequenceService::DrawChart(grpc::ServerContext* /*context*/,
                                        const v1::DrawChartRequest* request,
                                        v1::DrawChartResponse* response) {
  return CatchAsStatus([&] {
    response->set_svg(DrawUnbalanceChart(
        request->has_lines() ? std::optional(FromProto(request->lines())) : std::nullopt));
  });
}

grpc::Status SequenceService::Decompose(grpc::ServerContext* /*context*/,
                                        const v1::DecomposeRequest* request,
                                        v1::DecomposeResponse* response) {
  return CatchAsStatus([&] {
    *response->mutable_components() = ToProto(MeasureSequence(
        {FromProto(request->a()), FromProto(request->b()), FromProto(request->c())}));
  });
}

grpc::Status SequenceService::Analyze(grpc::ServerContext* context,
                                      const v1::AnalyzeRequest* request,
                                      v1::AnalyzeResponse* response) {
  return RunHeavyCall(HeavyWork::kSolve, *context, *request,
                      [&] { return AnalyzeSamples(*request, *response); });
}

grpc::Status SequenceService::ListStreams(grpc::ServerContext* /*context*/,
                                          const v1::ListStreamsRequest* /*request*/,
                                          v1::ListStreamsResponse* response) {
  for (const std::string& name : feed_.Names()) response->add_streams(name);
  return grpc::Status::OK;
}

grpc::Status SequenceService::GetMeasurement(grpc::ServerContext* /*context*/,
                                             const v1::GetMeasurementRequest* request,
                                             v1::GetMeasurementResponse* response) {
  const auto newest = feed_.Newest(request->stream());
  if (!newest) return UnknownName("stream", request->stream(), feed_.Names());
  *response->mutable_measurement() = *newest;
  ChooseWaveforms(*response->mutable_measurement(), request->include_waveforms());
  return grpc::Status::OK;
}

grpc::Status SequenceService::WatchMeasurements(
    grpc::ServerContext* context, const v1::WatchMeasurementsRequest* request,
    grpc::ServerWriter<v1::WatchMeasurementsResponse>* writer) {
  return feed_.Watch(request->stream(), *context, *writer,
                     [&](const v1::Measurement& measurement, auto& response) {
                       *response.mutable_measurement() = measurement;
                       ChooseWaveforms(*response.mutable_measurement(),
                                       request->include_waveforms());
                     });
}

grpc::Status SequenceService::GetWiring(grpc::ServerContext* /*context*/,
                                        const v1::GetWiringRequest* request,
                                        v1::GetWiringResponse* response) {
  const auto newest = wiring_.Newest(request->stream());
  if (!newest) return UnknownName("stream", request->stream(), wiring_.Names());
  *response->mutable_wiring() = *newest;
  return grpc::Status::OK;
}

}  // namespace evenphase
