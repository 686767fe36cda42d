#pragma once

#include <cstdint>
#include <vector>

#include "common/signal/samples.h"

namespace evenphase {

// A supply to which something happens every second or two: dips, swells, interruptions, rapid
// changes, flicker, frequency ramps, overcurrents, open conductors and missing samples.
struct TroubledSupply {
  StreamFormat format;
  std::uint32_t seed = 0;
  double from_unix_seconds = 0;
  double seconds = 0;
  std::int64_t longest_block = 100;
  // Adds gaps, and changes of the epoch and the format.
  bool breaks = false;
  // Rounds the samples as a 16-bit converter does.
  bool in_counts = false;
};

// The same on every machine, but for the last bit of a cosine. The kept state of a meter was
// made from these samples, so a new kind of trouble must leave those of its supply as they are.
std::vector<SampleBlock> BlocksOf(const TroubledSupply& supply);

}  // namespace evenphase
