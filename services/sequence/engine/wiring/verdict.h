#pragma once

#include <string>
#include <vector>

#include "services/sequence/engine/wiring/steady_cycles.h"
#include "services/sequence/engine/wiring/wiring_check.h"

namespace evenphase {

// What one steady stretch says about the leads.
struct WiringVerdict {
  std::vector<WiringFinding> findings;
  std::vector<std::string> unchecked;
  // The voltages are a three-phase set, if need be after a lead is turned round.
  bool has_voltage_set = false;
  std::size_t live_voltages = 0;
  std::size_t live_currents = 0;
};

WiringVerdict JudgeLeads(const SteadyCycles& steady, const StreamFormat& format,
                         const MeterConnection& connection);

}  // namespace evenphase
