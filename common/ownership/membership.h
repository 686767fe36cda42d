#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "common/ownership/claim.h"

namespace evenphase {

// How many times a replica sends its claim, and renews its leases, in the length of a lease.
inline constexpr double kClaimsPerLease = 5;

// Which other replicas are there. Silence is measured on a clock that runs only while this
// replica's own claims come back, so that its own freeze, backlog or cut link condemns nobody.
// Times are seconds on any steady clock.
class Membership {
 public:
  enum class News { kNone, kChanged, kJoined };

  explicit Membership(double lease_seconds) : lease_seconds_(lease_seconds) {}

  void HearEcho(double now);
  // Throws InputError when there are too many.
  News Hear(Claim claim, double now);
  // Returns whether any was silent for too long.
  bool Expire(double now);

  // In the order of their names.
  std::vector<const Claim*> Live() const;
  double SecondsOnBus(double now) const;
  std::optional<double> last_echo() const { return last_echo_; }

 private:
  struct Member {
    Claim claim;
    double heard = 0;  // In seconds on the bus.
  };

  double lease_seconds_;
  std::optional<double> last_echo_;
  double on_bus_at_echo_ = 0;
  std::map<std::string, Member> members_;
};

}  // namespace evenphase
