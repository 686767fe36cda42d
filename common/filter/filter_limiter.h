#pragma once

#include <array>
#include <cstddef>
#include <vector>

#include "common/filter/filter_plan.h"

namespace evenphase {

// The last guard before a filter: whatever it is given, its output keeps every limit. A current
// within the limits passes bit for bit. One beyond them is distorted, so a FilterController scales
// its reference to fit first. Currents that sum to zero still do.
class FilterLimiter {
 public:
  // Starts at full gain and zero current. Throws InputError for bad limits or rates.
  FilterLimiter(double sample_rate_hz, double nominal_frequency_hz, const FilterLimits& limits);

  // A current above the new limits falls as fast as the slew allows. Throws InputError.
  void SetLimits(const FilterLimits& limits);
  // Moves the gain in a straight line to `gain`, from 0 to 1, at a rate that covers that whole
  // range in `seconds`. Asking again for the same ramp does not disturb it.
  void RampTo(double gain, double seconds);
  // One sample. A value that is not a number, or is 1e15 or more, asks for zero in all phases.
  PhaseValues Step(const PhaseValues& wanted_amperes);

  double gain() const { return gain_; }
  // The gain has reached zero, and so has the current.
  bool IsOff() const { return gain_ == 0 && last_ == PhaseValues{}; }
  // A limit changed the last sample.
  bool intervened() const { return intervened_; }
  // The number of samples over which an RMS limit holds.
  std::size_t cycle_samples() const { return squares_.size(); }

 private:
  using Squares = std::array<double, 4>;  // Of a, b, c and the neutral.

  PhaseValues WithinPeaks(const PhaseValues& amperes) const;
  PhaseValues WithinSlew(const PhaseValues& amperes) const;
  PhaseValues WithinRms(const PhaseValues& amperes) const;
  bool LeavesRoomToStop(const PhaseValues& amperes) const;
  void Remember(const PhaseValues& amperes);

  double sample_rate_hz_;
  FilterLimits limits_;
  double step_amperes_ = kNoFilterLimit;
  Squares budget_ = {};
  double gain_ = 1;
  double target_gain_ = 1;
  double gain_step_ = 1;
  PhaseValues last_ = {};
  bool intervened_ = false;
  std::vector<Squares> squares_;  // A ring of the last cycle.
  std::size_t oldest_ = 0;
  Squares sum_ = {};        // Of the ring.
  Squares fresh_sum_ = {};  // Since the ring last wrapped. It replaces the sum and its rounding.
};

}  // namespace evenphase
