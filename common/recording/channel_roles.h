#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "common/recording/channel_sets.h"

namespace evenphase {

// Takes the roles off words such as "vcb=U2" or "ic=5", which leaves the channels. Absent if the
// words have none. `quantity` is 'v' or 'i'. Throws InputError.
std::optional<std::vector<PhasePlace>> TakeRoles(const std::string& path, char quantity,
                                                 std::span<const AnalogChannel> channels,
                                                 std::vector<std::string>& words);

}  // namespace evenphase
