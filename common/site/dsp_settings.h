#pragma once

#include <string>

#include "common/config/config_table.h"

namespace evenphase {

// The site file's [stream.dsp].
struct DspSettings {
  std::string device;
};

DspSettings ReadDspSettings(const ConfigTable& table);

}  // namespace evenphase
