#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "services/sequence/report/limits.h"

namespace evenphase {

struct LimitsFile {
  Standard standard = Standard::kEn50160;
  LimitChanges changes;
};

// The file may name its standard, which must then be `wanted` if that is given. Without either it
// is EN 50160. `path` names the text in messages. Throws InputError.
LimitsFile ParseLimits(std::string_view text, const std::string& path,
                       std::optional<Standard> wanted);

// A file that ParseLimits reads, with every limit that applies to the supply.
std::string FormatLimits(const Supply& supply, const LimitChanges& changes);

}  // namespace evenphase
