#pragma once

#include <map>
#include <string>

#include "common/rpc/feed.h"
#include "evenphase/v1/loadflow.grpc.pb.h"
#include "services/loadflow/server/network_sources.h"
#include "services/loadflow/server/solve_metrics.h"

namespace evenphase {

class LoadFlowService final : public v1::LoadFlowService::Service {
 public:
  LoadFlowService(std::map<std::string, NetworkModel> models, SolveMetrics& solves,
                  Feed<v1::NetworkState>& feed);

  grpc::Status Solve(grpc::ServerContext* context, const v1::SolveRequest* request,
                     v1::SolveResponse* response) override;
  grpc::Status SolveBatch(grpc::ServerContext* context, const v1::SolveBatchRequest* request,
                          grpc::ServerWriter<v1::SolveBatchResponse>* writer) override;
  grpc::Status StudyFaults(grpc::ServerContext* context, const v1::StudyFaultsRequest* request,
                           grpc::ServerWriter<v1::StudyFaultsResponse>* writer) override;
  grpc::Status FindCauses(grpc::ServerContext* context, const v1::FindCausesRequest* request,
                          v1::FindCausesResponse* response) override;
  grpc::Status SplitAtMeter(grpc::ServerContext* context, const v1::SplitAtMeterRequest* request,
                            v1::SplitAtMeterResponse* response) override;
  grpc::Status PlanRephasing(grpc::ServerContext* context, const v1::PlanRephasingRequest* request,
                             v1::PlanRephasingResponse* response) override;
  grpc::Status PlaceFilter(grpc::ServerContext* context, const v1::PlaceFilterRequest* request,
                           v1::PlaceFilterResponse* response) override;
  grpc::Status PredictFilter(grpc::ServerContext* context, const v1::PredictFilterRequest* request,
                             v1::PredictFilterResponse* response) override;
  grpc::Status ListNetworks(grpc::ServerContext* context, const v1::ListNetworksRequest* request,
                            v1::ListNetworksResponse* response) override;
  grpc::Status GetState(grpc::ServerContext* context, const v1::GetStateRequest* request,
                        v1::GetStateResponse* response) override;
  grpc::Status WatchStates(grpc::ServerContext* context, const v1::WatchStatesRequest* request,
                           grpc::ServerWriter<v1::WatchStatesResponse>* writer) override;

 private:
  NetworkSources sources_;
  SolveMetrics& solves_;
  Feed<v1::NetworkState>& feed_;
};

}  // namespace evenphase
