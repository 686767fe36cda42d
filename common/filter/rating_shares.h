#pragma once

#include <array>
#include <vector>

#include "common/filter/cycle_meter.h"
#include "common/filter/filter_plan.h"
#include "common/filter/phase_history.h"

namespace evenphase {

// A number for each FilterPart.
using PartValues = std::array<double, kFilterParts>;
inline constexpr PartValues kWholeShares = {1, 1, 1, 1};

// The three parts of a reference that are sinusoids. The harmonics are what these leave of it.
struct FundamentalParts {
  std::array<PhasePhasors, kFilterParts - 1> amperes;

  // Each part comes with the balanced active current that makes its own mean power zero, so that
  // any mix of shares leaves the filter's energy store level. `response` turns all of them.
  static FundamentalParts Of(const CycleMeans& means, Complex response);
  // The reference with each part at its share.
  PhaseValues Mix(const PhaseValues& reference_amperes, Complex rotor,
                  const PartValues& shares) const;
};

// The RMS current of each part, in the phase that has most of it.
PartValues WantedAmperes(const CycleMeans& means);

// Finds the largest share of each part, in the order of priority, with which the last cycle would
// have kept the limits. A FilterLimiter then has nothing to do while the load repeats itself.
class RatingSharer {
 public:
  // `rms_samples` is the run over which the limiter takes its RMS.
  RatingSharer(double sample_rate_hz, std::size_t rms_samples, std::size_t longest_cycle_samples);

  void Clear() { history_.Clear(); }
  void Record(const PhaseValues& reference_amperes, Complex rotor) {
    history_.Push({reference_amperes, rotor});
  }
  PartValues Share(const FilterPlan& plan, const FundamentalParts& parts, double cycle_samples);

 private:
  using Legs = std::array<double, 4>;  // a, b, c and the neutral.
  struct Recorded {
    PhaseValues amperes = {};
    Complex rotor;
  };
  struct Point {
    std::array<Legs, kFilterParts> parts;
    Legs granted;
  };
  struct Room {
    Legs energy;
    Legs peak;
    double step = 0;
  };

  void Split(const FundamentalParts& parts, bool has_neutral);
  Room RoomFor(const FilterLimits& limits, std::size_t rank) const;
  double WeightOf(std::size_t age) const { return age + 1 < points_.size() ? 1 : oldest_weight_; }
  bool GrantedFits(const Room& room) const;
  double MostOf(std::size_t part, double most, const Room& room) const;
  void UpdateReserve(double step_amperes, double cycle_samples);

  double sample_rate_hz_;
  double rms_samples_;
  RecentValues<Recorded> history_;
  std::vector<Point> points_;  // The last cycle, by age.
  double oldest_weight_ = 1;
  // What the limiter counts beyond one cycle's energy, as a share of that energy.
  Legs reserve_ratio_ = {};
};

}  // namespace evenphase
