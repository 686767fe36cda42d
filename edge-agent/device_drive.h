#pragma once

#include <cstdint>
#include <optional>

#include "common/runtime/clock.h"
#include "edge-agent/filter_drive.h"
#include "edge-agent/live/conditioner.h"
#include "edge-agent/live/live_input.h"
#include "edge-agent/setpoint_gate.h"

namespace evenphase {

// Sends setpoints and references back to one open input, at the device's own instants and under
// the same guards as those on the bus.
class DeviceDrive {
 public:
  // The input must outlive it.
  DeviceDrive(LiveInput& input, const FilterSettings& settings, bool firmware_computes)
      : input_(input), settings_(settings), firmware_computes_(firmware_computes) {}

  // Call it between any two reads, also without a change.
  void Follow(std::optional<Setpoint> setpoint);
  void OnSamples(const MarkedSamples& samples, const Conditioner& conditioner);
  // The next samples do not follow the last, whatever their index.
  void NoteRestart() { next_index_.reset(); }
  // At once, without a ramp.
  void Stop();

 private:
  LiveInput& input_;
  FilterSettings settings_;
  bool firmware_computes_;
  std::optional<FilterPlan> plan_;
  std::optional<FilterDrive> drive_;
  // How long the samples have been good under a plan. Firmware starts only after a whole cycle.
  double good_cycles_ = 0;
  std::optional<std::int64_t> next_index_;
  std::optional<std::int64_t> sent_issue_unix_ns_;
  std::optional<Instant> lapsed_;
};

}  // namespace evenphase
