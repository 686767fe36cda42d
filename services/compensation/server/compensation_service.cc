#include "services/compensation/server/compensation_service.h"

#include <algorithm>

#include "common/base/cancellation.h"
#include "common/rpc/heavy_calls.h"
#include "common/rpc/status.h"
#include "common/wire/values.h"
#include "services/compensation/engine/assessment.h"
#include "services/compensation/server/assessment_proto.h"

namespace evenphase {

CompensationService::CompensationService(const std::vector<CompensatorSettings>& compensators,
                                         Feed<v1::CompensationReport>& feed)
    : feed_(feed) {
  for (const CompensatorSettings& compensator : compensators)
    streams_.push_back(compensator.stream);
}

grpc::Status CompensationService::ComputeReference(grpc::ServerContext* context,
                                                   const v1::ComputeReferenceRequest* request,
                                                   v1::ComputeReferenceResponse* response) {
  return RunHeavyCall(HeavyWork::kSolve, *context, *request, [&] {
    const SampleBlock block = FromProto(request->samples());
    RequireCompensable(block.format.present);
    const FilterLaw law = MakeFilterLaw(FromProto(request->strategy()), block.format.nominal_volts);
    StopIfCancelled();
    *response->mutable_filter() = ToFilterCurrents(law, block.samples);
    return grpc::Status::OK;
  });
}

grpc::Status CompensationService::Assess(grpc::ServerContext* context,
                                         const v1::AssessRequest* request,
                                         v1::AssessResponse* response) {
  return RunHeavyCall(HeavyWork::kSolve, *context, *request, [&] {
    const FilterLaw law = MakeFilterLaw(
        FromProto(request->strategy()),
        request->has_nominal_volts() ? std::optional(request->nominal_volts()) : std::nullopt);
    *response->mutable_assessment() = AssessWaveforms(law, request->waveforms());
    return grpc::Status::OK;
  });
}

grpc::Status CompensationService::GetReport(grpc::ServerContext* /*context*/,
                                            const v1::GetReportRequest* request,
                                            v1::GetReportResponse* response) {
  const auto newest = feed_.Newest(request->stream());
  if (!newest) return UnknownName("compensator", request->stream(), streams_);
  *response->mutable_report() = *newest;
  return grpc::Status::OK;
}

grpc::Status CompensationService::WatchReports(
    grpc::ServerContext* context, const v1::WatchReportsRequest* request,
    grpc::ServerWriter<v1::WatchReportsResponse>* writer) {
  if (!request->stream().empty() && std::ranges::count(streams_, request->stream()) == 0) {
    return UnknownName("compensator", request->stream(), streams_);
  }
  return feed_.Watch(request->stream(), *context, *writer,
                     [](const v1::CompensationReport& report, auto& response) {
                       *response.mutable_report() = report;
                     });
}

}  // namespace evenphase
