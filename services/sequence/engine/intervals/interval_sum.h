#pragma once

#include <array>
#include <vector>

#include "common/history/interval.h"
#include "common/signal/samples.h"
#include "services/sequence/engine/remarks.h"

namespace evenphase {

class Archive;

// An interval under way: the sums over its parts, which are windows or shorter intervals.
class IntervalSum {
 public:
  IntervalSum() = default;  // To be read from an archive.
  // Takes what it is judged by from its first part, which is yet to be added.
  IntervalSum(IntervalKind kind, std::int64_t start_unix_ns, const Interval& first);

  // Each quantity counts where it is present, and Pst adds up to Plt. A spectrum ends with the
  // shortest of its parts', so that no order stands for less time than the others.
  void Add(const Interval& part, const Remarks& remarks, double weight);
  // Unbroken samples go on from the last part to this time.
  void Extend(std::int64_t unix_ns, bool disturbed);

  // The part comes after what is there, and is judged as the rest is.
  bool Takes(const Interval& part) const;
  std::int64_t start_unix_ns() const { return head_.start_unix_ns; }
  std::int64_t end_unix_ns() const { return head_.end_unix_ns; }
  int parts() const { return parts_; }
  const Remarks& remarks() const { return remarks_; }

  Interval Result() const;

  void Transfer(Archive& archive);

 private:
  struct Sum {
    double total = 0;
    double weight = 0;
    double lowest = 0;
    double highest = 0;

    void Add(const Statistic& part, Aggregation aggregation, double part_weight);
    Statistic Result(Aggregation aggregation) const;
  };
  struct SpectrumSum {
    std::vector<Sum> harmonics;
    std::vector<Sum> interharmonics;
  };

  std::int64_t SlackNs() const;

  Interval head_;  // All but the values.
  std::int64_t reached_unix_ns_ = 0;
  int parts_ = 0;
  Remarks remarks_;
  std::array<Sum, kQuantities> sums_;
  std::array<std::vector<double>, 2 * kPhases> pst_;  // Of the phases, then of the lines.
  std::array<SpectrumSum, kSpectrumNames.size()> spectra_;
};

// Three-second intervals have this many windows.
inline constexpr int kWindowsInThreeSeconds = 15;

}  // namespace evenphase
