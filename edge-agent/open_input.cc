#include "edge-agent/open_input.h"

#include "edge-agent/dsp/dsp_input.h"
#include "edge-agent/iio/iio_input.h"

namespace evenphase {

std::unique_ptr<LiveInput> OpenInput(const LiveSettings& settings, const InputHooks& hooks) {
  if (settings.dsp) return OpenDspInput(*settings.dsp, hooks);
  if (settings.iio) return OpenIioInput(*settings.iio, hooks);
  throw InputError({.field = settings.InputName(),
                    .cause = "this build lacks that input",
                    .remedy = "use another source"});
}

}  // namespace evenphase
