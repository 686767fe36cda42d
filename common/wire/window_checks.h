#pragma once

#include <cstdint>

#include "evenphase/v1/measurement.pb.h"

// What the services that act on a live window ask of it.
namespace evenphase {

bool HasRemark(const v1::Measurement& measurement, v1::Remark remark);

// A time in 1970 or before says that nobody knew the date.
bool IsUndated(std::int64_t unix_ns);

// How long ago the window ended. 0 if it is undated, or ahead of the clock as at full speed.
double WindowAgeSeconds(const v1::Measurement& measurement, std::int64_t now_unix_ns);

// Throws InputError for a window that is clipped, or older than `oldest_seconds`.
void RequireLiveValues(const v1::Measurement& measurement, double age_seconds,
                       double oldest_seconds);

}  // namespace evenphase
