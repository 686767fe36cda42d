#pragma once

#include "evenphase/v1/sequence.grpc.pb.h"
#include "services/sequence/server/live_feeds.h"

namespace evenphase {

class SequenceService final : public v1::SequenceService::Service {
 public:
  explicit SequenceService(LiveFeeds& feeds) : feed_(feeds.measurements), wiring_(feeds.wiring) {}

  grpc::Status ComputeUnbalance(grpc::ServerContext* context,
                                const v1::ComputeUnbalanceRequest* request,
                                v1::ComputeUnbalanceResponse* response) override;
  grpc::Status InvertUnbalance(grpc::ServerContext* context,
                               const v1::InvertUnbalanceRequest* request,
                               v1::InvertUnbalanceResponse* response) override;
  grpc::Status GetLocus(grpc::ServerContext* context, const v1::GetLocusRequest* request,
                        v1::GetLocusResponse* response) override;
  grpc::Status DrawChart(grpc::ServerContext* context, const v1::DrawChartRequest* request,
                         v1::DrawChartResponse* response) override;
  grpc::Status Decompose(grpc::ServerContext* context, const v1::DecomposeRequest* request,
                         v1::DecomposeResponse* response) override;
  grpc::Status Analyze(grpc::ServerContext* context, const v1::AnalyzeRequest* request,
                       v1::AnalyzeResponse* response) override;
  grpc::Status ListStreams(grpc::ServerContext* context, const v1::ListStreamsRequest* request,
                           v1::ListStreamsResponse* response) override;
  grpc::Status GetMeasurement(grpc::ServerContext* context,
                              const v1::GetMeasurementRequest* request,
                              v1::GetMeasurementResponse* response) override;
  grpc::Status WatchMeasurements(
      grpc::ServerContext* context, const v1::WatchMeasurementsRequest* request,
      grpc::ServerWriter<v1::WatchMeasurementsResponse>* writer) override;
  grpc::Status GetWiring(grpc::ServerContext* context, const v1::GetWiringRequest* request,
                         v1::GetWiringResponse* response) override;

 private:
  Feed<v1::Measurement>& feed_;
  Feed<v1::WiringReport>& wiring_;
};

}  // namespace evenphase
