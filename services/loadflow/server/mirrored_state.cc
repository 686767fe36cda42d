#include "services/loadflow/server/mirrored_state.h"

#include <algorithm>
#include <cmath>

namespace evenphase {
namespace {

bool HasAged(const v1::NetworkState& state, const v1::MeterState& meter, double after_seconds) {
  return meter.status() == v1::METER_STATUS_FRESH &&
         PresentAgeSeconds(state, meter) > after_seconds;
}

}  // namespace

v1::NetworkState ParseState(const BusMessage& message, const NetworkSettings& settings) {
  v1::NetworkState state;
  if (!message.Parse(state) || state.network() != settings.name || state.time_unix_ns() < 0) {
    throw InputError({.cause = "this is not a state of the network that its topic names",
                      .remedy = "check the sender"});
  }
  const auto is_same = [](const v1::MeterState& meter, const MeterSettings& mapped) {
    return meter.stream() == mapped.stream && meter.load() == mapped.load &&
           std::isfinite(meter.age_seconds());
  };
  if (!std::ranges::equal(state.meters(), settings.meters, is_same)) {
    throw InputError({.cause = "the network's owner has other meters for it",
                      .remedy = "give every replica the same site file"});
  }
  return state;
}

double PresentAgeSeconds(const v1::NetworkState& state, const v1::MeterState& meter) {
  const auto since_ns = static_cast<double>(NowUnixNs() - state.time_unix_ns());
  // A clock that is behind the owner's must not keep a value fresh for longer.
  return meter.age_seconds() + std::abs(since_ns) / 1e9;
}

bool HasAgedMeter(const v1::NetworkState& state, double stale_after_seconds) {
  return std::ranges::any_of(state.meters(), [&](const v1::MeterState& meter) {
    return HasAged(state, meter, stale_after_seconds);
  });
}

void MarkAgedMeters(v1::NetworkState& state, double stale_after_seconds) {
  for (v1::MeterState& meter : *state.mutable_meters()) {
    if (!HasAged(state, meter, stale_after_seconds)) continue;
    meter.set_status(v1::METER_STATUS_STALE);
    state.set_stale(true);
  }
}

}  // namespace evenphase
