#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "common/math/filter_reference.h"

namespace evenphase {

// Which instant of which run a command counts from, and for how many instants it holds.
struct CommandTerm {
  std::uint32_t run = 0;
  std::uint32_t counter = 0;
  double life_instants = 0;
};

// The octets for the line: a setpoint alone, or as many commands as the references need. Those all
// expire at the same instant.
std::vector<unsigned char> EncodeCommands(const CommandTerm& term, const FilterLaw& law,
                                          std::span<const PhaseValues> amperes = {});

}  // namespace evenphase
