#pragma once

#include "common/bus/bus_link.h"
#include "evenphase/v1/network_state.pb.h"

// The state of a network that another replica owns.
namespace evenphase {

// Throws InputError, also for a state with other meters than this replica's site gives it.
v1::NetworkState ParseState(const BusMessage& message, const NetworkSettings& settings);

// A meter's age now, rather than at the time of the solve.
double PresentAgeSeconds(const v1::NetworkState& state, const v1::MeterState& meter);

// Whether a meter that the state calls fresh no longer is. Its owner may not live to say so.
bool HasAgedMeter(const v1::NetworkState& state, double stale_after_seconds);
void MarkAgedMeters(v1::NetworkState& state, double stale_after_seconds);

}  // namespace evenphase
