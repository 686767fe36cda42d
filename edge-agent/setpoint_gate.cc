#include "edge-agent/setpoint_gate.h"

#include <cmath>

#include "common/site/site.h"

namespace evenphase {
namespace {

// Twice the longest life leaves room for clocks that differ, and still bounds a step of ours.
bool ExpiresInTime(const Setpoint& setpoint, std::int64_t now_unix_ns) {
  return setpoint.expiry_unix_ns - now_unix_ns <= std::llround(2e9 * kLongestSetpointSeconds);
}

}  // namespace

SetpointGate::Verdict SetpointGate::Offer(const Setpoint& setpoint, std::int64_t now_unix_ns) {
  if (setpoint.expiry_unix_ns <= now_unix_ns) return Verdict::kExpired;
  if (!ExpiresInTime(setpoint, now_unix_ns) || setpoint.issue_unix_ns >= setpoint.expiry_unix_ns ||
      setpoint.issue_unix_ns <
          setpoint.expiry_unix_ns - std::llround(1e9 * kLongestSetpointSeconds) ||
      !std::isfinite(setpoint.law.idle_below_volts) || setpoint.law.idle_below_volts < 0 ||
      setpoint.fence < 0) {
    return Verdict::kInvalid;
  }
  // A fence counts only while its setpoint is in force, as a new store starts them again at 1.
  if (const std::optional<Setpoint> last = InForce(now_unix_ns)) {
    // Two owners have two clocks, so their fences tell the order better than their times do.
    if (setpoint.fence != 0 && last->fence != 0 && setpoint.fence != last->fence) {
      if (setpoint.fence < last->fence) return Verdict::kFenced;
    } else if (setpoint.issue_unix_ns <= last->issue_unix_ns) {
      return Verdict::kOutOfOrder;
    }
  }
  newest_ = setpoint;
  return Verdict::kAccepted;
}

std::optional<Setpoint> SetpointGate::InForce(std::int64_t now_unix_ns) const {
  const bool holds =
      newest_ && now_unix_ns < newest_->expiry_unix_ns && ExpiresInTime(*newest_, now_unix_ns);
  return holds ? newest_ : std::nullopt;
}

}  // namespace evenphase
