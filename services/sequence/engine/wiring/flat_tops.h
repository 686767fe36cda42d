#pragma once

#include <optional>
#include <span>

namespace evenphase {

struct FlatTop {
  double level = 0;
  // Of the fundamental, for the longest.
  double degrees = 0;
};

// Finds where a wave stands at exactly its highest or lowest value for longer than rounding can
// explain. The flat top of a loaded network is never that level.
std::optional<FlatTop> FindFlatTop(std::span<const double> wave, double samples_per_cycle);

}  // namespace evenphase
