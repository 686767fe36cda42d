#pragma once

#include <cstdint>
#include <optional>

#include "common/filter/filter_plan.h"

namespace evenphase {

struct Setpoint {
  std::uint64_t number = 0;
  std::int64_t issue_unix_ns = 0;
  std::int64_t expiry_unix_ns = 0;
  FilterPlan plan;
  std::int64_t fence = 0;   // Of its sender's lease, or 0 without one.
  std::uint64_t epoch = 0;  // Of the window that it answers, or 0.
  std::int64_t arming = 0;  // Names the arming under which it is sent, or 0.
};

// Decides which setpoint is in force.
class SetpointGate {
 public:
  enum class Verdict {
    kAccepted,
    kInvalid,
    kExpired,
    kOutOfOrder,
    kFenced,
    kEarlierRun,
    kDisarmed
  };

  // A restart forgets what was seen, so whatever was issued before `start_unix_ns` is refused.
  Verdict Offer(const Setpoint& setpoint, std::int64_t now_unix_ns, std::int64_t start_unix_ns = 0);
  // Ends the setpoint in force, and the withdrawal's arming. Stopping is safe, so neither fence nor
  // order can hold it up.
  Verdict Withdraw(const Setpoint& withdrawal, std::int64_t now_unix_ns);
  // Of each frame that this run of the agent sends.
  void NoteEpoch(std::uint64_t epoch);
  std::optional<Setpoint> InForce(std::int64_t now_unix_ns) const;

 private:
  Verdict JudgeOrder(const Setpoint& setpoint, std::int64_t now_unix_ns) const;

  std::optional<Setpoint> newest_;
  std::int64_t latest_issue_unix_ns_ = 0;
  std::int64_t highest_fence_ = 0;
  std::int64_t ended_arming_ = 0;
  std::uint64_t first_epoch_ = 0;
  std::uint64_t last_epoch_ = 0;
};

// All that version 1 of the DSP link can tell firmware that computes its own currents.
bool FitsFirmware(const FilterPlan& plan);

}  // namespace evenphase
