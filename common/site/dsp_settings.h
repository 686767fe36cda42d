#pragma once

#include <optional>
#include <string>

#include "common/config/config_table.h"

namespace evenphase {

// The site file's [stream.dsp].
struct DspSettings {
  enum class Send { kSetpoints, kReferences, kNothing };

  // A serial port, or the pipe from the board.
  std::string device;
  std::optional<int> baud;
  // The pipe to the board.
  std::optional<std::string> return_device;
  Send send = Send::kSetpoints;
  // The longest that the filter runs on after the link has failed.
  double expiry_seconds = 0.25;
};

DspSettings ReadDspSettings(const ConfigTable& table);

}  // namespace evenphase
