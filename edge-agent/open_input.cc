#include "edge-agent/open_input.h"

namespace evenphase {

std::unique_ptr<LiveInput> OpenInput(const LiveSettings& settings,
                                     [[maybe_unused]] const InputHooks& hooks) {
  throw InputError({.field = settings.InputName(),
                    .cause = "this build lacks that input",
                    .remedy = "use another source"});
}

}  // namespace evenphase
