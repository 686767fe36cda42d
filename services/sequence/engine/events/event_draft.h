#pragma once

#include <array>
#include <optional>

#include "common/history/event.h"
#include "services/sequence/engine/events/diagnosis.h"
#include "services/sequence/engine/events/half_cycle_rms.h"

namespace evenphase {

// One of three voltages or three currents that are judged together.
struct WatchedChannel {
  std::optional<HalfCycleRms> meter;  // Absent if the stream lacks the channel.
  // The newest RMS. It outlasts a few missing samples, and is absent after many.
  std::optional<double> rms;
  double rms_position = 0;
  double sliding_volts = 0;
};
using WatchedChannels = std::array<WatchedChannel, kPhases>;

// What has just happened to one of them.
struct CycleChange {
  std::size_t phase = 0;
  CycleRms cycle;
  // It had no value until now, or has none from now on.
  bool appeared = false;
  bool vanished = false;
};

// An event in the making. Positions and the period are counted in samples.
struct EventDraft {
  Event event;
  double start = 0;
  std::optional<double> end;
  double period = 0;
  bool diagnosed = false;
  // The search for a conductor that opens later: the cycle before the event, and the last look.
  std::optional<CyclePhasors> before;
  double looked_at = 0;
  PhaseFlags seen_open = {};
};

}  // namespace evenphase
