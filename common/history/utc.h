#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "common/recording/date_time.h"

namespace evenphase {

// The last multiple of `step_ns` at or before the time, which may lie before 1970.
constexpr std::int64_t TickAtOrBefore(std::int64_t unix_ns, std::int64_t step_ns) {
  return unix_ns - (unix_ns % step_ns + step_ns) % step_ns;
}

// ISO 8601 with up to nine decimals of a second, which are cut off: 2026-03-01T12:10:00.000Z.
std::string FormatUtc(std::int64_t unix_ns, int decimals = 0);

// A date that starts with its year, with or without a time and a zone. Without a zone it is UTC.
// Throws InputError that names `field`.
std::int64_t ParseUtc(std::string_view text, const std::string& field);

}  // namespace evenphase
