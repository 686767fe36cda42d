#pragma once

#include <cstddef>
#include <vector>

#include "services/loadflow/engine/network_model.h"

namespace evenphase {

// The phases of further circuits on a pole have numbers beyond the neutral's.
constexpr bool MayBePhase(int conductor) { return conductor != kEarth && conductor != 4; }

struct ElementTerminal {
  std::size_t element = 0;  // Position in FlowResult::elements.
  std::size_t terminal = 0;
};

// For each bus, the terminals there of what has no other way to a source: its own loads, and the
// radial feeders that leave it. A line of a mesh is downstream of no bus within the mesh.
std::vector<std::vector<ElementTerminal>> DownstreamTerminals(const NetworkModel& model);

}  // namespace evenphase
