#pragma once

#include <functional>
#include <string>
#include <vector>

#include "common/rpc/feed.h"
#include "common/site/site.h"
#include "evenphase/v1/compensation.grpc.pb.h"
#include "services/compensation/server/control_desk.h"

namespace evenphase {

class CompensationService final : public v1::CompensationService::Service {
 public:
  CompensationService(const std::vector<CompensatorSettings>& compensators, ControlDesk& desk,
                      Feed<v1::CompensationReport>& feed);
  CompensationService(const CompensationService&) = delete;
  CompensationService& operator=(const CompensationService&) = delete;
  ~CompensationService() override;

  grpc::Status ComputeReference(grpc::ServerContext* context,
                                const v1::ComputeReferenceRequest* request,
                                v1::ComputeReferenceResponse* response) override;
  grpc::Status Assess(grpc::ServerContext* context, const v1::AssessRequest* request,
                      v1::AssessResponse* response) override;
  grpc::Status GetReport(grpc::ServerContext* context, const v1::GetReportRequest* request,
                         v1::GetReportResponse* response) override;
  grpc::Status WatchReports(grpc::ServerContext* context, const v1::WatchReportsRequest* request,
                            grpc::ServerWriter<v1::WatchReportsResponse>* writer) override;
  grpc::Status ListCompensators(grpc::ServerContext* context,
                                const v1::ListCompensatorsRequest* request,
                                v1::ListCompensatorsResponse* response) override;
  grpc::Status Arm(grpc::ServerContext* context, const v1::ArmRequest* request,
                   v1::ArmResponse* response) override;
  grpc::Status Disarm(grpc::ServerContext* context, const v1::DisarmRequest* request,
                      v1::DisarmResponse* response) override;
  grpc::Status SetPlan(grpc::ServerContext* context, const v1::SetPlanRequest* request,
                       v1::SetPlanResponse* response) override;
  grpc::Status ListAudit(grpc::ServerContext* context, const v1::ListAuditRequest* request,
                         v1::ListAuditResponse* response) override;

 private:
  // NOT_FOUND unless the stream has a compensator.
  grpc::Status Find(const std::string& stream) const;
  // Audits the call if it is refused.
  grpc::Status Change(grpc::ServerContext& context, const google::protobuf::MessageLite& request,
                      const ControlCall& call, const std::function<void()>& change);

  std::vector<std::string> streams_;
  ControlDesk& desk_;
  Feed<v1::CompensationReport>& feed_;
};

}  // namespace evenphase
