#include "edge-agent/open_input.h"

#include "edge-agent/dsp/dsp_input.h"
#include "edge-agent/iio/iio_input.h"
#include "edge-agent/sampled_values/sv_input.h"

namespace evenphase {

std::unique_ptr<LiveInput> OpenInput(const LiveSettings& settings, const InputHooks& hooks) {
  if (settings.dsp) return OpenDspInput(*settings.dsp, hooks);
  if (settings.iio) return OpenIioInput(*settings.iio, hooks);
  return OpenSampledValuesInput(settings.sampled_values.value(), hooks);
}

}  // namespace evenphase
