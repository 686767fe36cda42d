#pragma once

#include <string>

#include "common/bus/bus_link.h"
#include "common/ownership/claim.h"

namespace evenphase {

void PublishClaim(BusLink& bus, const std::string& topic, const Claim& claim);
// Throws InputError.
Claim ParseClaim(const BusMessage& message);

}  // namespace evenphase
