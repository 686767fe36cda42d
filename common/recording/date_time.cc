#include "common/recording/date_time.h"

#include <algorithm>
#include <array>
#include <chrono>
#include <string>
#include <utility>

#include "common/base/text.h"

namespace evenphase {
namespace {

bool StartsWithDigit(std::string_view text) {
  return !text.empty() && text[0] >= '0' && text[0] <= '9';
}

// Each Take function removes what it reads from the front of `text`.
bool TakeOneOf(std::string_view& text, std::string_view characters) {
  if (text.empty() || characters.find(text[0]) == std::string_view::npos) return false;
  text.remove_prefix(1);
  return true;
}

// -1 if there is no digit.
int TakeWhole(std::string_view& text, int most_digits) {
  if (!StartsWithDigit(text)) return -1;
  int value = 0;
  for (; most_digits > 0 && StartsWithDigit(text); --most_digits, text.remove_prefix(1)) {
    value = 10 * value + (text[0] - '0');
  }
  return value;
}

int TakeMonthName(std::string_view& text) {
  constexpr std::array<std::string_view, 12> kMonths = {"jan", "feb", "mar", "apr", "may", "jun",
                                                        "jul", "aug", "sep", "oct", "nov", "dec"};
  const auto* const found = std::ranges::find(kMonths, ToLower(text.substr(0, 3)));
  if (found == kMonths.end()) return -1;
  text.remove_prefix(3);
  return static_cast<int>(found - kMonths.begin()) + 1;
}

std::int64_t TakeFractionNs(std::string_view& text) {
  std::int64_t ns = 0;
  for (std::int64_t weight = kNanosecondsPerSecond / 10; StartsWithDigit(text); weight /= 10) {
    ns += weight * TakeWhole(text, 1);
  }
  return ns;
}

}  // namespace

std::optional<std::int64_t> ParseDateNs(std::string_view text, DateOrder order) {
  text = Trim(text);
  int day = TakeWhole(text, 4);
  if (!TakeOneOf(text, "-/.")) return std::nullopt;
  const bool named_month = !StartsWithDigit(text);
  int month = named_month ? TakeMonthName(text) : TakeWhole(text, 2);
  if (!TakeOneOf(text, "-/.")) return std::nullopt;
  int year = TakeWhole(text, 4);
  if (!text.empty() || std::min({day, month, year}) < 0) return std::nullopt;
  if (day > 31) {
    std::swap(day, year);
  } else if (!named_month && (month > 12 || (order == DateOrder::kMonthFirst && day <= 12))) {
    std::swap(day, month);
  }
  if (year < 100) year += year < 70 ? 2000 : 1900;
  if (year < 1900 || year > 2150 || day > 31) return std::nullopt;
  const auto date = std::chrono::year(year) / month / day;
  if (!date.ok()) return std::nullopt;
  return std::chrono::sys_days(date).time_since_epoch().count() * kNanosecondsPerDay;
}

std::optional<std::int64_t> ParseZoneNs(std::string_view text) {
  text = Trim(text);
  const int sign = text.starts_with('-') ? -1 : 1;
  TakeOneOf(text, "+-");
  const int hours = TakeWhole(text, 2);
  TakeOneOf(text, ":hHtT");
  const int minutes = std::max(0, TakeWhole(text, 2));
  if (!text.empty() || hours < 0 || hours > 14 || minutes > 59) return std::nullopt;
  return kNanosecondsPerSecond * sign * (hours * 3600 + minutes * 60);
}

std::optional<std::int64_t> ParseClockNs(std::string_view text) {
  text = Trim(text);
  int hours = TakeWhole(text, 2);
  if (!TakeOneOf(text, ":")) return std::nullopt;
  int minutes = TakeWhole(text, 2);
  const bool three_fields = TakeOneOf(text, ":");
  int seconds = three_fields ? TakeWhole(text, 2) : 0;
  std::int64_t ns = 0;
  if (TakeOneOf(text, ".,:")) {
    ns = TakeFractionNs(text);
    if (!three_fields) seconds = std::exchange(minutes, std::exchange(hours, 0));
  }
  if (std::min({hours, minutes, seconds}) < 0 || hours > 24 || minutes > 59 || seconds > 60) {
    return std::nullopt;
  }
  const std::string suffix = ToLower(Trim(text));
  if (suffix == "am" || suffix == "pm") {
    hours = hours % 12 + (suffix == "pm" ? 12 : 0);
  } else if (!suffix.empty() && suffix != "z" && suffix != "utc") {
    const std::optional<std::int64_t> zone_ns = ParseZoneNs(suffix);
    if (!zone_ns || StartsWithDigit(suffix)) return std::nullopt;
    ns -= *zone_ns;
  }
  return ns + kNanosecondsPerSecond * (hours * 3600 + minutes * 60 + seconds);
}

std::optional<DateTime> ParseDateTime(std::string_view text, DateOrder order) {
  text = Trim(text);
  const std::size_t colon = text.find(':');
  const std::size_t split =
      colon == std::string_view::npos ? text.size() : text.find_last_of(" T_", colon);
  DateTime result;
  if (split != std::string_view::npos) {
    result.date_ns = ParseDateNs(text.substr(0, split), order);
    if (!result.date_ns) return std::nullopt;
    if (split == text.size()) return result;
    text.remove_prefix(split + 1);
  }
  result.clock_ns = ParseClockNs(text);
  if (!result.clock_ns) return std::nullopt;
  return result;
}

}  // namespace evenphase
