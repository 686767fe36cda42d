#pragma once

#include <atomic>
#include <map>
#include <string>
#include <string_view>
#include <utility>

#include "common/rpc/access.h"
#include "evenphase/v1/admin.grpc.pb.h"

namespace evenphase {

class AdminService final : public v1::AdminService::Service {
 public:
  AdminService(std::map<std::string, double> limits, bool has_tls)
      : limits_(std::move(limits)), has_tls_(has_tls) {}

  // What an operator last asked for. The bus thread keeps looking.
  bool draining() const { return draining_; }

  grpc::Status GetLimits(grpc::ServerContext* context, const v1::GetLimitsRequest* request,
                         v1::GetLimitsResponse* response) override;
  grpc::Status SetLogLevel(grpc::ServerContext* context, const v1::SetLogLevelRequest* request,
                           v1::SetLogLevelResponse* response) override;
  grpc::Status SetDraining(grpc::ServerContext* context, const v1::SetDrainingRequest* request,
                           v1::SetDrainingResponse* response) override;

 private:
  Caller Identify(const grpc::ServerContext& context) const;
  void Record(const grpc::ServerContext& context, std::string_view call,
              std::string_view value) const;

  std::map<std::string, double> limits_;
  bool has_tls_;
  std::atomic<bool> draining_ = false;
};

}  // namespace evenphase
