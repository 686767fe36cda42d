#include "common/history/utc.h"

#include <fmt/core.h>

#include <chrono>

#include "common/base/error.h"
#include "common/base/text.h"

namespace evenphase {

std::string FormatUtc(std::int64_t unix_ns, int decimals) {
  const std::int64_t midnight_ns = TickAtOrBefore(unix_ns, kNanosecondsPerDay);
  const std::chrono::year_month_day date(
      std::chrono::sys_days(std::chrono::days(midnight_ns / kNanosecondsPerDay)));
  const std::int64_t clock_ns = unix_ns - midnight_ns;
  const std::int64_t seconds = clock_ns / kNanosecondsPerSecond;
  std::string fraction = fmt::format(".{:09}", clock_ns % kNanosecondsPerSecond);
  fraction.resize(decimals > 0 ? decimals + 1 : 0);
  return fmt::format("{:04}-{:02}-{:02}T{:02}:{:02}:{:02}{}Z", static_cast<int>(date.year()),
                     static_cast<unsigned>(date.month()), static_cast<unsigned>(date.day()),
                     seconds / 3600, seconds / 60 % 60, seconds % 60, fraction);
}

std::int64_t ParseUtc(std::string_view text, const std::string& field) {
  text = Trim(text);
  const std::optional<DateTime> time = ParseDateTime(text, DateOrder::kDayFirst);
  if (!time || !time->date_ns || text.find_first_not_of("0123456789") != 4) {
    throw InputError({.field = field,
                      .cause = Quote(text) + " is not a date that starts with its year",
                      .remedy = "write 2026-03-01, 2026-03-01T12:10 (UTC) or "
                                "2026-03-01T13:10:00+01:00"});
  }
  return *time->date_ns + time->clock_ns.value_or(0);
}

}  // namespace evenphase
