#pragma once

#include <set>
#include <string>
#include <string_view>

namespace evenphase {

// Why a window needs care, or why some of its values are absent. The order is that of
// evenphase.v1.Remark, less one.
enum class Remark {
  kShortRecord,
  kAfterGap,
  kClipped,
  kMissingSamples,
  kFrequencyNotLocked,
  kZeroVoltage,
  kZeroCurrent,
  kNoFundamental,
  kReversedRotation,
  kFewerThanThreeVoltages,
  kFewerThanThreeCurrents,
  kThreeWire,
  kUndersampled,
  kOverrun,
  kClockStep,
  kSuspect,
  kClockUnsettled,
};
using Remarks = std::set<Remark>;

// One word, such as "short_record".
std::string_view NameOf(Remark remark);
// What it means for the results.
std::string_view Explain(Remark remark);
// Separated by spaces.
std::string RemarkNames(const Remarks& remarks);

}  // namespace evenphase
