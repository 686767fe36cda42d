#pragma once

#include <array>

#include "common/recording/comtrade_config.h"

namespace evenphase {

// Tells when a channel is cut off at a declared limit. Many writers declare the data's own
// extremes, so to touch a limit means nothing: the wave must run into it and stay there.
class LimitWatch {
 public:
  // Takes each stored number in turn. True from the third in a row at a limit.
  bool IsClipped(const ComtradeScale& scale, double stored);

 private:
  int run_ = 0;
  // The last two numbers before the run, the earlier first.
  std::array<double, 2> before_ = {};
  int seen_before_ = 0;
  // One count, or the finest step so far where the numbers have fractions.
  double step_ = 1;
};

}  // namespace evenphase
