#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <vector>

#include "common/filter/filter_controller.h"
#include "tests/support/signals.h"

namespace evenphase::filter_test {

inline constexpr double kRateHz = 6400;
// A function of the fundamental's angle.
using Wave = std::function<PhaseValues(double radians)>;

// The fundamental, and a fifth harmonic.
struct Series {
  PhasePhasors first;
  PhasePhasors fifth;

  PhaseValues operator()(double radians) const {
    PhaseValues values;
    for (std::size_t p = 0; p < kPhases; ++p)
      values[p] = ValueAt(first[p], radians) + ValueAt(fifth[p], 5 * radians);
    return values;
  }
};

inline PhasePhasors Fifth(Complex rms) { return ToPhases({.negative = rms}); }

inline FilterPlan PlanFor(Strategy strategy) { return {.law = MakeFilterLaw(strategy, 230)}; }

// Feeds a controller, and goes on from where it stopped.
struct Rig {
  FilterController controller;
  Wave volts;
  Wave load;
  double frequency_hz = 50;
  int next = 0;

  double Radians(double sample) const { return 2 * kPi * frequency_hz * sample / kRateHz; }
  PhaseValues Step() {
    const double radians = Radians(next++);
    return controller.Step(volts(radians), load(radians));
  }
  std::vector<PhaseValues> Run(double cycles) {
    std::vector<PhaseValues> amperes(static_cast<std::size_t>(cycles * kRateHz / frequency_hz));
    for (PhaseValues& sample : amperes) sample = Step();
    return amperes;
  }
  // The largest error of the filter's current over two more cycles.
  double ErrorFrom(const Wave& expected) {
    int n = next;
    double worst = 0;
    for (const PhaseValues& amperes : Run(2)) {
      const PhaseValues wanted = expected(Radians(n++));
      for (std::size_t p = 0; p < kPhases; ++p)
        worst = std::max(worst, std::abs(amperes[p] - wanted[p]));
    }
    return worst;
  }
};

}  // namespace evenphase::filter_test
