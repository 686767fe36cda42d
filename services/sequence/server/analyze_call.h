#pragma once

#include <grpcpp/support/status.h>

#include "evenphase/v1/sequence.pb.h"
#include "services/sequence/server/wiring_watch.h"

namespace evenphase {

// Runs the caller's samples through a QualityMeter of their own. Throws InputError and
// WorkCancelled.
grpc::Status AnalyzeSamples(const v1::AnalyzeRequest& request, v1::AnalyzeResponse& reply);

v1::WiringReport ToProto(const WiringReport& report);

}  // namespace evenphase
