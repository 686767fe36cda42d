#pragma once

#include <string>
#include <vector>

#include "common/history/event.h"

namespace evenphase {

struct ComtradeFile {
  std::string name;  // Without a folder, and safe in one whatever the station is called.
  std::string bytes;
};

// The event's waveform as COMTRADE 2013: a .cfg and then a .dat. The two pieces of a long event are
// two such records, as most readers would close a gap within one. Empty without a waveform.
std::vector<ComtradeFile> ToComtrade(const Event& event, const std::string& station);

// Writes those files, making the folder if need be, and returns their paths. Files that are there
// already with other contents stay, and the new ones get a number. Throws InputError.
std::vector<std::string> WriteEventComtrade(const Event& event, const std::string& station,
                                            const std::string& folder);

}  // namespace evenphase
