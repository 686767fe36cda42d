#pragma once

#include <optional>
#include <string>
#include <vector>

#include "common/config/config_table.h"

namespace evenphase {

// The site file's [stream.iio]. What is left out stays as the device has it.
struct IioSettings {
  std::string uri = "local:";
  std::string device;
  // The channels to capture, by id or name. Empty for every voltage and current.
  std::vector<std::string> channels;
  std::optional<double> sample_rate_hz;
  std::optional<std::string> trigger;
  std::optional<int> buffer_samples;
  bool use_timestamps = true;
};

IioSettings ReadIioSettings(const ConfigTable& table);

}  // namespace evenphase
