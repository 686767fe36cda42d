#include "common/wire/window_checks.h"

#include <fmt/core.h>

#include <algorithm>

#include "common/base/error.h"

namespace evenphase {

bool HasRemark(const v1::Measurement& measurement, v1::Remark remark) {
  return std::ranges::count(measurement.remarks(), remark) > 0;
}

bool IsUndated(std::int64_t unix_ns) {
  constexpr std::int64_t kEndOf1970Ns = std::int64_t{365} * 86'400 * 1'000'000'000;
  return unix_ns < kEndOf1970Ns;
}

double WindowAgeSeconds(const v1::Measurement& measurement, std::int64_t now_unix_ns) {
  if (IsUndated(measurement.start_time_unix_ns())) return 0;
  const double since_start =
      static_cast<double>(now_unix_ns - measurement.start_time_unix_ns()) / 1e9;
  return std::max(0.0, since_start - std::max(0.0, measurement.duration_seconds()));
}

void RequireLiveValues(const v1::Measurement& measurement, double age_seconds,
                       double oldest_seconds) {
  if (age_seconds > oldest_seconds) {
    throw InputError(
        {.cause = fmt::format("the window came over {:g} s after its end", oldest_seconds),
         .remedy = "check that the sequence service keeps up, and that the clocks agree"});
  }
  if (HasRemark(measurement, v1::REMARK_CLIPPED)) {
    throw InputError({.cause = "the window is clipped, so its values are too low",
                      .remedy = "widen the converter's range"});
  }
  if (HasRemark(measurement, v1::REMARK_SUSPECT)) {
    throw InputError({.cause = "the source marks the window as questionable or made for a test",
                      .remedy = "check the source, or take it out of its test mode"});
  }
}

}  // namespace evenphase
