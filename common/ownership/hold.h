#pragma once

#include <cstdint>
#include <string>

namespace evenphase {

// How a replica holds a stream, a network or a compensator.
enum class Hold {
  kNone,
  kActing,    // It is this replica's by agreement on the bus, but without a lease, or not yet.
  kLeased,    // The store has granted it, with a fence.
  kYielding,  // Another replica is to have it, and waits for Release.
};

struct HoldChange {
  std::string name;
  Hold hold = Hold::kNone;
  // These come with kLeased. Every grant has a higher fence than the last. A renewal is no change.
  std::int64_t fence = 0;
  // Of a stream: the state of its last checkpoint, or empty.
  std::string checkpoint;
};

}  // namespace evenphase
