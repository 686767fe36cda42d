#include "common/recording/comtrade_limits.h"

#include <algorithm>
#include <cmath>

namespace evenphase {

bool LimitWatch::IsClipped(const ComtradeScale& scale, double stored) {
  // Two equal samples may straddle a peak.
  constexpr int kFewestSamples = 3;
  // Two samples before a top that only rounding made flat, a sine lies some ten steps lower.
  constexpr double kLeastSteps = 30;
  if (stored != scale.lowest && stored != scale.highest) {
    if (run_ > 0) seen_before_ = 0;
    run_ = 0;
    const double step = std::abs(stored - before_[1]);
    if (step > 0 && stored != std::round(stored)) step_ = std::min(step_, step);
    before_ = {before_[1], stored};
    seen_before_ = std::min(seen_before_ + 1, 2);
    return false;
  }
  run_ = std::min(run_ + 1, kFewestSamples);
  // A dead input or a half-wave rectifier rests at a limit that is zero.
  const bool is_peak = std::abs(scale.gain * stored + scale.offset) >
                       0.2 * std::abs(scale.gain * (scale.highest - scale.lowest));
  // A drawn square wave jumps to its limit from a level.
  const bool climbs = seen_before_ == 2 && before_[0] != before_[1] &&
                      std::abs(stored - before_[0]) > kLeastSteps * step_;
  return run_ == kFewestSamples && is_peak && climbs;
}

}  // namespace evenphase
