#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "services/sequence/report/criteria.h"

namespace evenphase {

// From better to worse.
enum class Verdict { kPass, kNotEnoughData, kFail };

inline std::string_view NameOf(Verdict verdict) {
  return verdict == Verdict::kPass   ? "pass"
         : verdict == Verdict::kFail ? "fail"
                                     : "not enough data";
}

// How one criterion fared. The numbers are those of the week or day that came off worst.
struct Finding {
  Verdict verdict = Verdict::kNotEnoughData;
  // Empty unless there is not enough data.
  Doubts doubts = Only(Doubt::kCoverage);

  std::optional<std::int64_t> start_unix_ns;
  // The worst value once the share that may lie outside is set aside: the percentile.
  std::optional<double> value;
  std::optional<double> margin;
  // The worst of all values, with those of flagged intervals.
  std::optional<double> worst_value;
  int valid = 0;
  int outside = 0;  // Among the valid.
  int flagged = 0;  // Left out for a dip, a swell or an interruption.
  int lasting = 0;  // Flagged, but valid as a lasting deviation of the voltage.
  double measured_pct = 0;
};

// Whether `a` has the better claim to stand for both. Margins count as shares of their limits.
bool IsWorse(const Finding& a, const Criterion& of_a, const Finding& b, const Criterion& of_b);

// The numbers of `shown`, with the verdict on both.
Finding Joined(Finding shown, const Finding& other);

// Two periods of one criterion as one.
Finding WorseOf(const Finding& a, const Finding& b, const Criterion& criterion);

struct CoverageRule {
  double measured_pct = 0;
  double valid_pct = 0;
};

// Judges one criterion, period after period. It keeps only the values that can be the percentile,
// so that is exact and its memory is fixed.
class Tally {
 public:
  Tally(const Criterion& criterion, const CoverageRule& coverage);

  void Add(const Interval& interval, const Basis& basis);
  void EndPeriod(std::int64_t start_unix_ns);
  // Follows the end of the week's last period.
  Finding EndWeek();

 private:
  struct Counts {
    int valid = 0;
    int unsure = 0;  // Valid and inside, though the true value may not be.
    int outside = 0;
    int outside_of_nominal = 0;  // If the limit is read so.
    int borderline = 0;  // Flagged and outside, which a dip or a swell may or may not explain.
    int flagged = 0;
    int lasting = 0;
    std::int64_t sure_ns = 0;
    std::int64_t flagged_ns = 0;
    std::optional<double> worst_value;
    Doubts doubts;
  };

  bool IsLastingDeviation(const Statistic& pct) const;
  bool Worse(double a, double b) const { return criterion_.MarginOf(a) < criterion_.MarginOf(b); }
  void Keep(double value);
  // How many of so many values may lie outside.
  int Allowed(double values) const;
  Finding Judge();

  Criterion criterion_;
  CoverageRule coverage_;
  std::size_t most_kept_;
  std::vector<double> worst_;  // A heap, with the least bad in front.
  Counts counts_;
  std::optional<Finding> week_;
  int periods_ = 0;
  bool live_ = false;
};

}  // namespace evenphase
