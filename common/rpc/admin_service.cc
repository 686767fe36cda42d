#include "common/rpc/admin_service.h"

#include <algorithm>

#include "common/base/error.h"
#include "common/base/text.h"
#include "common/rpc/status.h"
#include "common/runtime/log.h"

namespace evenphase {

Caller AdminService::Identify(const grpc::ServerContext& context) const {
  return has_tls_ ? CallerOf(*context.auth_context()) : Caller{.is_operator = true};
}

void AdminService::Record(const grpc::ServerContext& context, std::string_view call,
                          std::string_view value) const {
  LogAtAnyLevel("operator call", {{"call", call},
                                  {"value", value},
                                  {"caller", Identify(context).name},
                                  {"peer", context.peer()}});
}

grpc::Status AdminService::GetLimits(grpc::ServerContext* context,
                                     const v1::GetLimitsRequest* /*request*/,
                                     v1::GetLimitsResponse* response) {
  const Caller caller = Identify(*context);
  response->set_caller(caller.name);
  response->set_role(caller.is_operator ? v1::ROLE_OPERATOR : v1::ROLE_READER);
  response->mutable_limits()->insert(limits_.begin(), limits_.end());
  response->set_draining(draining_);
  return grpc::Status::OK;
}

grpc::Status AdminService::SetLogLevel(grpc::ServerContext* context,
                                       const v1::SetLogLevelRequest* request,
                                       v1::SetLogLevelResponse* /*response*/) {
  return CatchAsStatus([&] {
    const std::string& level = request->level();
    if (std::ranges::count(LogLevelNames(), level) == 0) {
      throw InputError({.field = "level",
                        .cause = Quote(level) + " is not known",
                        .remedy = "use one of " + Join(LogLevelNames(), ", ")});
    }
    Record(*context, "SetLogLevel", level);
    ChangeLogLevel(level);
  });
}

grpc::Status AdminService::SetDraining(grpc::ServerContext* context,
                                       const v1::SetDrainingRequest* request,
                                       v1::SetDrainingResponse* /*response*/) {
  Record(*context, "SetDraining", request->draining() ? "true" : "false");
  draining_ = request->draining();
  return grpc::Status::OK;
}

}  // namespace evenphase
