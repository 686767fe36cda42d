#pragma once

#include "common/runtime/process.h"

namespace evenphase {

// Passes messages from the input to the output, and subscriptions the other way, until a stop
// signal. With `keys`, the bus's own folder, it passes only what the allow-list there permits.
void RunProxy(Process& process, const BusAddresses& addresses,
              const std::optional<std::string>& keys);

}  // namespace evenphase
