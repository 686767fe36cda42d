#pragma once

#include <grpcpp/support/status.h>

#include <cstddef>
#include <functional>

namespace google::protobuf {
class MessageLite;
}
namespace grpc {
class ServerContext;
}

// Calls that take much time or memory run in a fixed number of slots.
namespace evenphase {

class Metrics;

inline constexpr std::size_t kLargestRequestBytes = 64U << 20U;
inline constexpr std::size_t kLargestAnalysisBytes = 128U << 20U;
// The store's writer needs a connection too, and PostgreSQL allows 100 unless told otherwise.
inline constexpr int kMostQueries = 32;
inline constexpr int kWaitingCallsPerSlot = 4;
inline constexpr int kLongestSlotWaitSeconds = 10;

enum class HeavyWork { kSolve, kQuery };

// A process has one at a time, which outlives its gRPC server.
class HeavyCallSlots {
 public:
  HeavyCallSlots(int most_solves, Metrics& metrics);
  HeavyCallSlots(const HeavyCallSlots&) = delete;
  HeavyCallSlots& operator=(const HeavyCallSlots&) = delete;
  ~HeavyCallSlots();
};

// The cores that this process may run on, and at least two.
int DefaultMostSolves();

// Waits in turn for a slot, or refuses the call. `body` runs in a CancelScope that follows the
// call's deadline and its caller.
grpc::Status RunHeavyCall(HeavyWork work, grpc::ServerContext& context,
                          const google::protobuf::MessageLite& request,
                          const std::function<grpc::Status()>& body);

}  // namespace evenphase
