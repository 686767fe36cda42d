#pragma once

#include <memory>
#include <optional>
#include <string>

#include "common/site/site.h"
#include "edge-agent/spool/spool.h"

namespace evenphase {

// The spool that the stream names, or else the default for its source. Throws InputError.
std::unique_ptr<Spool> OpenSpool(const StreamSettings& stream,
                                 const std::optional<std::string>& site_file);

}  // namespace evenphase
