#pragma once

#include <memory>

#include "common/site/dsp_settings.h"
#include "edge-agent/live/live_input.h"

namespace evenphase {

// A board that speaks the link of docs/dsp-link.md. Throws InputError.
std::unique_ptr<LiveInput> OpenDspInput(const DspSettings& settings, const InputHooks& hooks);

}  // namespace evenphase
