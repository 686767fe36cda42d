#pragma once

#include <span>
#include <vector>

#include "common/signal/spectrum.h"

// The lists and figures of IEC 61000-4-7. A list of harmonics starts at order 1.
namespace evenphase {

std::vector<double> HarmonicSubgroups(const Spectrum& spectrum, int highest_order);

// `turn` takes the reference's fundamental to zero degrees, so order h turns h times as far.
std::vector<Complex> HarmonicPhasors(const Spectrum& spectrum, int highest_order, Complex turn);

// The bins between two harmonic subgroups, from below order 1 to above order 50 or to below
// `highest_carried_order`. A window of under ten cycles has none.
std::vector<double> InterharmonicSubgroups(const Spectrum& spectrum, int highest_carried_order);

// The root sum of squares from order 2.
double DistortionRms(std::span<const double> harmonics);

// The sum of (h Ih)^2 over the sum of Ih^2: eddy-current loss against that of a sinusoid.
double KFactor(std::span<const double> harmonics);

}  // namespace evenphase
