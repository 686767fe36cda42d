#pragma once

#include <memory>

#include "common/site/sampled_values_settings.h"
#include "edge-agent/live/live_input.h"

namespace evenphase {

// Listens to a merging unit on an Ethernet interface, through libpcap. Throws InputError.
std::unique_ptr<LiveInput> OpenSampledValuesInput(const SampledValuesSettings& settings,
                                                  const InputHooks& hooks);

}  // namespace evenphase
