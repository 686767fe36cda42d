#pragma once

#include <string_view>

#include "services/sequence/engine/stream_analyzer.h"

namespace evenphase {

// Finds the phases that deliver power over a whole recording. A clamp that is turned round, or on
// another phase, looks like that.
class BackwardPower {
 public:
  void Add(const Window& window);
  // `spoilt` says what a wrong clamp does to the results.
  void Print(std::string_view spoilt) const;

 private:
  PhaseValues joules_ = {};
  PhaseValues apparent_joules_ = {};
};

}  // namespace evenphase
