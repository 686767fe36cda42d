#pragma once

#include <grpcpp/support/status.h>

#include <cstdint>
#include <string>

// What becomes of a process's gRPC calls. Any thread may call these functions, which count nothing
// while there is no CallMetrics.
namespace evenphase {

class Metrics;

enum class RefusalReason : std::uint8_t {
  kHandshake,
  kCertificate,
  kRole,
  kInvalid,
  kRequestSize,
  kReplySize,
  kSamples,
  kSolves,
  kQueries,
  kWatchers,
  kThreads,
};

// A process has one at a time, which outlives its gRPC server.
class CallMetrics {
 public:
  explicit CallMetrics(Metrics& metrics);
  CallMetrics(const CallMetrics&) = delete;
  CallMetrics& operator=(const CallMetrics&) = delete;
  ~CallMetrics();
};

// Counts the refusal, logs one a second for each reason at most, and gives the caller's status.
grpc::Status Refuse(RefusalReason reason, const std::string& message,
                    const std::string& caller = {});

void CountAbandonedCall();
void CountWatchers(int change);
void CountMissedResult();

}  // namespace evenphase
