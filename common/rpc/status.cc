#include "common/rpc/status.h"

#include <algorithm>

#include "common/base/cancellation.h"
#include "common/base/error.h"
#include "common/base/text.h"
#include "common/rpc/call_metrics.h"
#include "common/runtime/log.h"
#include "common/wire/limits.h"

namespace evenphase {

grpc::Status CatchAsStatus(const std::function<void()>& body) {
  try {
    body();
    return grpc::Status::OK;
  } catch (const WorkCancelled&) {
    return grpc::Status::CANCELLED;
  } catch (const TooManySamples& error) {
    return Refuse(RefusalReason::kSamples, error.what());
  } catch (const InputError& error) {
    return Refuse(RefusalReason::kInvalid, error.what());
  } catch (const CalculationError& error) {
    return {grpc::StatusCode::FAILED_PRECONDITION, error.what()};
  } catch (const std::exception& error) {
    Log(LogLevel::kError, "call failed", {{"cause", error.what()}});
    return {grpc::StatusCode::INTERNAL, error.what()};
  }
}

grpc::Status UnknownName(const std::string& what, const std::string& name,
                         std::span<const std::string> known) {
  const bool waiting = known.empty() || std::ranges::count(known, name) > 0;
  return {
      grpc::StatusCode::NOT_FOUND,
      Describe({.cause = "there is no result for " + what + " " + Quote(name),
                .remedy = waiting ? "check the service's --site, and that the edge agent is running"
                                  : SuggestFrom(name, known)})};
}

}  // namespace evenphase
