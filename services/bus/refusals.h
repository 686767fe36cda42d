#pragma once

#include <optional>
#include <string_view>
#include <vector>

#include "common/runtime/clock.h"
#include "common/runtime/metrics.h"

namespace evenphase {

// docs/security.md explains each.
enum class BusRefusal {
  kHandshake,
  kUnknownKey,
  kRevokedKey,
  kOtherStream,
  kRole,
  kSubscription,
  kMalformed,
  kTooLarge,
};

// Counts all that the bus refuses, and logs each reason once a second at most.
class BusRefusals {
 public:
  // Whatever is known of it.
  struct Details {
    std::string_view address;
    std::string_view key;  // Its name or its id.
    std::string_view topic;
  };

  explicit BusRefusals(Metrics& metrics);

  void Add(BusRefusal reason, const Details& details);

 private:
  struct Tally {
    prometheus::Counter* count;
    std::optional<Instant> logged;
  };
  std::vector<Tally> tallies_;
};

}  // namespace evenphase
