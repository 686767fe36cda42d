#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "common/signal/samples.h"

namespace evenphase {

class Archive;

// One cycle of a channel. Positions and periods are counted in samples.
struct CycleRms {
  double start = 0;
  double period = 0;
  std::optional<double> rms;  // Absent if a sample is missing.

  double Centre() const { return start + period / 2; }
};

// Urms(1/2) of one channel. It keeps running sums, so that any cycle costs two look-ups. A sample
// stands for the half step on either side of it, which lets a cycle end between two samples.
class HalfCycleRms {
 public:
  // `channel` counts as in kSpectrumNames.
  HalfCycleRms(std::size_t channel, const StreamFormat& format);

  void Push(std::span<const Sample> samples);
  // Where the next cycle starts, to within a quarter of a period.
  double next_start() const { return next_start_; }
  // Absent if the samples end before the cycle does.
  std::optional<CycleRms> Next(double period);
  // Of the cycle about any recent position, or of the nearest one that the samples hold.
  std::optional<double> MeanSquareAround(double centre, double period) const;

  void Transfer(Archive& archive);

 private:
  static constexpr std::size_t kSlices = 16;
  using Slices = std::array<double, kSlices>;

  // Of all samples before one.
  struct Sums {
    double values = 0;
    double squares = 0;
    double missing = 0;
  };

  double Begin() const { return static_cast<double>(first_index_) - 0.5; }
  double End() const { return Begin() + static_cast<double>(sums_.size() - 1); }
  double SumAt(double position, double Sums::* sum) const;
  std::optional<double> MeanSquare(double start, double period) const;
  Slices SliceMeans(double start, double period) const;
  std::optional<double> FindCrossing(double period);
  bool IsSplice(double start, double period) const;
  double WithoutPhaseJump(double mean_square, double start, double period) const;
  double OwnPeriod(double otherwise) const;
  void DropOldSums();

  std::size_t channel_;
  double nominal_period_;
  double dead_below_rms_;
  double largest_value_;
  std::vector<Sums> sums_ = {Sums{}};
  std::int64_t first_index_ = 0;
  double next_start_;
  std::optional<double> last_fundamental_;
  // The middles of the last cycles, newest first, of which so many were zero crossings in a row.
  std::array<double, 5> crossings_ = {};
  std::size_t crossings_in_a_row_ = 0;
};

}  // namespace evenphase
