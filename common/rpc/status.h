#pragma once

#include <grpcpp/support/status.h>

#include <functional>
#include <span>
#include <string>

namespace evenphase {

// Runs a handler's body. InputError becomes INVALID_ARGUMENT, CalculationError becomes
// FAILED_PRECONDITION, WorkCancelled CANCELLED, and anything else INTERNAL.
grpc::Status CatchAsStatus(const std::function<void()>& body);

// NOT_FOUND for a `what`, such as "stream", that has no result.
grpc::Status UnknownName(const std::string& what, const std::string& name,
                         std::span<const std::string> known);

}  // namespace evenphase
