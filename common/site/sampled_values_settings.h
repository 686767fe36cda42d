#pragma once

#include <optional>
#include <string>
#include <vector>

#include "common/config/config_table.h"

namespace evenphase {

// The site file's [stream.sampled_values].
struct SampledValuesSettings {
  std::string interface;
  // An svID, an APPID, a sender, or several of those. Empty where there is only one stream.
  std::vector<std::string> sv_stream;
  // For a sender whose counter does not tell it.
  std::optional<int> rate_hz;
};

SampledValuesSettings ReadSampledValuesSettings(const ConfigTable& table);

}  // namespace evenphase
