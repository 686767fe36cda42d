#pragma once

#include <optional>
#include <span>
#include <vector>

#include "common/math/phasor.h"

namespace evenphase {

inline constexpr int kHighestOrder = 50;
// In a shorter window the bins lie too far apart for the subgroups of IEC 61000-4-7.
inline constexpr int kFewestSubgroupCycles = 10;

// The highest harmonic within 0.4 of the sample rate, where interpolation is exact.
int HighestCarriedOrder(double samples_per_cycle);
// The same, and at most kHighestOrder.
int HighestOrder(double samples_per_cycle);

// White noise puts about 1 % of its power into one bin at the lowest sample rates.
inline constexpr double kLeastFundamentalShare = 0.04;

double Rms(std::span<const double> wave);

// The Fourier series of a wave of whole cycles and an even number of points.
class Spectrum {
 public:
  Spectrum(std::span<const double> wave, int cycles);

  // RMS phasors of a cosine, from DC to half the rate. Their squares sum to the wave's mean square.
  const std::vector<Complex>& bins() const { return bins_; }
  int cycles() const { return cycles_; }
  double Rms() const;
  Complex Fundamental() const { return bins_[cycles_]; }

  // The mean square of the bins from `first_bin` on.
  double PowerFrom(std::size_t first_bin) const;
  // The fundamental holds a fair share of the wave, or stands far above its noise.
  bool HasFundamental() const;

  // The harmonic subgroup of IEC 61000-4-7: the order's bin and its two neighbours. In a window of
  // under ten cycles the neighbours lie too far off, and the bin stands alone.
  double Subgroup(int order) const;
  // Subgroups 2 to `highest_order` over subgroup 1. Absent when the wave has no fundamental.
  std::optional<double> Thd(int highest_order) const;

 private:
  std::vector<Complex> bins_;
  int cycles_;
};

// The sum of Re(terms[k] * exp(2 pi j k n / count)) for each n below `count`.
std::vector<double> SumSeries(std::span<const Complex> terms, std::size_t count);

}  // namespace evenphase
