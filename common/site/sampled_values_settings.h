#pragma once

#include <string>

#include "common/config/config_table.h"

namespace evenphase {

// The site file's [stream.sampled_values].
struct SampledValuesSettings {
  std::string interface;
};

SampledValuesSettings ReadSampledValuesSettings(const ConfigTable& table);

}  // namespace evenphase
