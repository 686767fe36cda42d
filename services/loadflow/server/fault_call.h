#pragma once

#include <functional>

#include "evenphase/v1/fault.pb.h"
#include "services/loadflow/server/network_sources.h"
#include "services/loadflow/server/solve_metrics.h"

namespace evenphase {

// The body of the StudyFaults call. The request's network has passed NetworkSources::Check.
void AnswerFaultCall(const NetworkSources& sources, const v1::StudyFaultsRequest& message,
                     SolveMetrics& solves,
                     const std::function<void(const v1::StudyFaultsResponse&)>& send);

}  // namespace evenphase
