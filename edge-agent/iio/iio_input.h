#pragma once

#include <memory>

#include "common/site/iio_settings.h"
#include "edge-agent/live/live_input.h"

namespace evenphase {

// Starts a buffered capture from a Linux IIO device. Throws InputError.
std::unique_ptr<LiveInput> OpenIioInput(const IioSettings& settings, const InputHooks& hooks);

}  // namespace evenphase
