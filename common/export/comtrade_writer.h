#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace evenphase {

// Evenly spaced channels of one length, with one status channel.
struct ComtradeRecord {
  struct Channel {
    std::string name;
    std::string phase;
    std::string unit;
    std::vector<double> values;  // Primary. NaN where there is none.
  };

  std::string station;
  double sample_rate_hz = 0;
  double nominal_frequency_hz = 0;
  std::int64_t start_unix_ns = 0;
  std::int64_t trigger_unix_ns = 0;
  std::vector<Channel> channels;
  std::string status_name;
  std::vector<bool> status;
};

struct ComtradeText {
  std::string cfg;
  std::string dat;
};

// IEEE C37.111-2013 with BINARY32 data, to at least eight digits of each channel's peak.
ComtradeText FormatComtrade(const ComtradeRecord& record);

}  // namespace evenphase
