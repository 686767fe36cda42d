#pragma once

#include <memory>

#include "common/site/live_settings.h"
#include "edge-agent/live/live_input.h"

namespace evenphase {

// The input that the settings name. Throws if it cannot be opened now.
std::unique_ptr<LiveInput> OpenInput(const LiveSettings& settings, const InputHooks& hooks);

}  // namespace evenphase
