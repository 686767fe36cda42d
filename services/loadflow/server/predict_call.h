#pragma once

#include "evenphase/v1/advice.pb.h"
#include "services/loadflow/server/solve_metrics.h"

namespace evenphase {

bool MetersStream(const v1::NetworkState& state, const std::string& stream);

// The body of the PredictFilter call. `state` is the newest of `model`, and meters the stream.
v1::PredictFilterResponse AnswerPredictCall(const NetworkModel& model,
                                            const v1::NetworkState& state,
                                            const v1::PredictFilterRequest& request,
                                            SolveMetrics& solves);

}  // namespace evenphase
