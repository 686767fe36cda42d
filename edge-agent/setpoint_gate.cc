#include "edge-agent/setpoint_gate.h"

#include <algorithm>
#include <cmath>

#include "common/site/site.h"

namespace evenphase {
namespace {

// Twice the longest life leaves room for clocks that differ, and still bounds a step of ours.
bool IsNear(std::int64_t unix_ns, std::int64_t now_unix_ns) {
  return unix_ns <= now_unix_ns + std::llround(2e9 * kLongestSetpointSeconds);
}

bool IsWellFormed(const Setpoint& setpoint, std::int64_t now_unix_ns) {
  const double idle_volts = setpoint.plan.law.idle_below_volts;
  return IsNear(setpoint.expiry_unix_ns, now_unix_ns) &&
         setpoint.issue_unix_ns < setpoint.expiry_unix_ns &&
         setpoint.issue_unix_ns >=
             setpoint.expiry_unix_ns - std::llround(1e9 * kLongestSetpointSeconds) &&
         std::isfinite(idle_volts) && idle_volts >= 0 && setpoint.fence >= 0;
}

}  // namespace

SetpointGate::Verdict SetpointGate::Offer(const Setpoint& setpoint, std::int64_t now_unix_ns,
                                          std::int64_t start_unix_ns) {
  if (setpoint.expiry_unix_ns <= now_unix_ns) return Verdict::kExpired;
  if (!IsWellFormed(setpoint, now_unix_ns)) return Verdict::kInvalid;
  // The epoch catches what the time cannot: a sender whose clock is ahead of ours.
  if (setpoint.issue_unix_ns < start_unix_ns ||
      (setpoint.epoch != 0 && (setpoint.epoch < first_epoch_ || setpoint.epoch > last_epoch_))) {
    return Verdict::kEarlierRun;
  }
  if (setpoint.arming != 0 && setpoint.arming == ended_arming_) return Verdict::kDisarmed;
  // Our clock was set back, and all that it had let pass is now far ahead.
  if (!IsNear(latest_issue_unix_ns_, now_unix_ns)) {
    newest_.reset();
    latest_issue_unix_ns_ = 0;
  }
  const Verdict verdict = JudgeOrder(setpoint, now_unix_ns);
  if (verdict != Verdict::kAccepted) return verdict;
  newest_ = setpoint;
  latest_issue_unix_ns_ = std::max(latest_issue_unix_ns_, setpoint.issue_unix_ns);
  highest_fence_ = std::max(highest_fence_, setpoint.fence);
  return verdict;
}

// Two owners have two clocks, so their fences tell the order better than their times do.
SetpointGate::Verdict SetpointGate::JudgeOrder(const Setpoint& setpoint,
                                               std::int64_t now_unix_ns) const {
  std::int64_t after_unix_ns = latest_issue_unix_ns_;
  if (newest_ && setpoint.fence != 0 && newest_->fence != 0) {
    if (setpoint.fence > highest_fence_) return Verdict::kAccepted;
    // A fence bars others only while its setpoint is in force, as a new store starts again at 1.
    if (setpoint.fence < newest_->fence && InForce(now_unix_ns)) return Verdict::kFenced;
    if (setpoint.fence == newest_->fence) after_unix_ns = newest_->issue_unix_ns;
  }
  return setpoint.issue_unix_ns > after_unix_ns ? Verdict::kAccepted : Verdict::kOutOfOrder;
}

SetpointGate::Verdict SetpointGate::Withdraw(const Setpoint& withdrawal, std::int64_t now_unix_ns) {
  if (withdrawal.expiry_unix_ns <= now_unix_ns) return Verdict::kExpired;
  // Several replicas may send it, and a late copy must not stop a new arming.
  if (withdrawal.arming != 0 && withdrawal.arming == ended_arming_) return Verdict::kAccepted;
  if (withdrawal.arming != 0) ended_arming_ = withdrawal.arming;
  if (newest_) newest_->expiry_unix_ns = 0;
  return Verdict::kAccepted;
}

void SetpointGate::NoteEpoch(std::uint64_t epoch) {
  if (last_epoch_ == 0) first_epoch_ = epoch;
  last_epoch_ = epoch;
}

std::optional<Setpoint> SetpointGate::InForce(std::int64_t now_unix_ns) const {
  const bool holds = newest_ && now_unix_ns < newest_->expiry_unix_ns &&
                     IsNear(newest_->expiry_unix_ns, now_unix_ns);
  return holds ? newest_ : std::nullopt;
}

bool FitsFirmware(const FilterPlan& plan) {
  return IsInstantaneous(plan.law.strategy) && !plan.limits.Any() && !plan.three_wire;
}

}  // namespace evenphase
