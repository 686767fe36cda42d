#include "common/history/interval.h"

#include "common/history/named.h"
#include "common/history/utc.h"

namespace evenphase {

std::optional<IntervalKind> IntervalKindNamed(std::string_view name) {
  return EnumNamed<IntervalKind>(kIntervalKindNames, name);
}

std::int64_t NominalLengthNs(IntervalKind kind) {
  constexpr std::array<std::int64_t, kIntervalKindNames.size()> kSeconds = {3, 10, 600, 7200};
  return kSeconds[static_cast<std::size_t>(kind)] * kNanosecondsPerSecond;
}

}  // namespace evenphase
