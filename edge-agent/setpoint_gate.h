#pragma once

#include <cstdint>
#include <optional>

#include "common/math/filter_reference.h"

namespace evenphase {

struct Setpoint {
  std::uint64_t number = 0;
  std::int64_t issue_unix_ns = 0;
  std::int64_t expiry_unix_ns = 0;
  FilterLaw law;
  std::int64_t fence = 0;  // Of its sender's lease, or 0 without one.
};

// Decides which setpoint is in force.
class SetpointGate {
 public:
  enum class Verdict { kAccepted, kInvalid, kExpired, kOutOfOrder, kFenced };

  Verdict Offer(const Setpoint& setpoint, std::int64_t now_unix_ns);
  std::optional<Setpoint> InForce(std::int64_t now_unix_ns) const;

 private:
  std::optional<Setpoint> newest_;
};

}  // namespace evenphase
