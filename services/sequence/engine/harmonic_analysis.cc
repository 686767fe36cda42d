#include "services/sequence/engine/harmonic_analysis.h"

#include <algorithm>
#include <cmath>

namespace evenphase {

std::vector<double> HarmonicSubgroups(const Spectrum& spectrum, int highest_order) {
  std::vector<double> subgroups(highest_order);
  for (int order = 1; order <= highest_order; ++order) {
    subgroups[order - 1] = spectrum.Subgroup(order);
  }
  return subgroups;
}

std::vector<Complex> HarmonicPhasors(const Spectrum& spectrum, int highest_order, Complex turn) {
  std::vector<Complex> phasors(highest_order);
  Complex turned = 1;
  std::size_t bin = 0;
  for (Complex& phasor : phasors) {
    turned *= turn;
    bin += spectrum.cycles();
    phasor = spectrum.bins()[bin] * turned;
  }
  return phasors;
}

std::vector<double> InterharmonicSubgroups(const Spectrum& spectrum, int highest_carried_order) {
  const int cycles = spectrum.cycles();
  if (cycles < kFewestSubgroupCycles) return {};
  std::vector<double> subgroups(std::min(kHighestOrder + 1, highest_carried_order));
  for (int order = 0; order < std::ssize(subgroups); ++order) {
    double sum = 0;
    for (int k = order * cycles + 2; k <= (order + 1) * cycles - 2; ++k) {
      sum += std::norm(spectrum.bins()[k]);
    }
    subgroups[order] = std::sqrt(sum);
  }
  return subgroups;
}

double DistortionRms(std::span<const double> harmonics) {
  double sum = 0;
  for (const double rms : harmonics.subspan(1)) sum += rms * rms;
  return std::sqrt(sum);
}

double KFactor(std::span<const double> harmonics) {
  double weighted = 0;
  double plain = 0;
  double order = 0;
  for (const double rms : harmonics) {
    ++order;
    weighted += order * order * rms * rms;
    plain += rms * rms;
  }
  return weighted / plain;
}

}  // namespace evenphase
