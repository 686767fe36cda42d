#pragma once

#include <array>
#include <cstddef>
#include <vector>

#include "common/filter/filter_plan.h"

namespace evenphase {

// The frequency is followed within this share of the nominal one.
inline constexpr double kFilterFrequencyRange = 0.15;

// The value at one instant of an RMS phasor, where the oscillator stands at `rotor`.
inline double InstantOf(Complex phasor, Complex rotor) {
  return kSqrt2 * (phasor.real() * rotor.real() - phasor.imag() * rotor.imag());
}

struct FilterInstant {
  PhaseValues volts = {};
  PhaseValues load_amperes = {};
  PhaseValues reference_amperes = {};
  double chosen_watts = 0;  // The power of the chosen harmonics.
};

// Means over one cycle. Phasors are those of the fundamental, against the oscillator.
struct CycleMeans {
  PhasePhasors volts;
  PhasePhasors load_amperes;
  PhasePhasors reference_amperes;
  PhaseValues volts_squared = {};
  PhaseValues load_watts = {};
  PhaseValues reference_squared = {};
  double reference_watts = 0;
  double chosen_watts = 0;
  // The supply rotates a-c-b. The sequence that turns with it then counts as the positive one.
  bool reversed = false;

  SequencePhasors Sequences(const PhasePhasors& phases) const;
  PhasePhasors Phases(SequencePhasors sequences) const;
};

// Locks an oscillator to the supply, and takes means over its last cycle, 16 times a cycle. Each is
// a fresh sum of 16 segments, so neither rounding nor a wild value outlives a cycle.
class CycleMeter {
 public:
  static constexpr std::size_t kSegments = 16;
  enum class Progress { kNone, kSegment, kCycle };

  explicit CycleMeter(double nominal_cycle_samples);

  void Restart(double cycle_samples);
  // The load's harmonics to measure. A new one is known after a cycle.
  void MeasureOrders(const FilterOrders& orders);
  bool Knows(const FilterOrders& orders) const;
  // Takes the instant at rotor(), and moves on to the next. Says what that completed.
  Progress Add(const FilterInstant& instant);

  Complex rotor() const { return rotor_; }
  double cycle_samples() const { return cycle_samples_; }
  // Since the restart, up to a thousand.
  int cycles() const { return cycles_; }
  const CycleMeans& means() const { return means_; }
  // The sum of those of the load's harmonics at this instant, without any near half the rate.
  PhaseValues Harmonics(const FilterOrders& orders) const;

 private:
  // Integrates by trapezoids, so that a segment may end between two samples.
  template <std::size_t kWidth>
  struct Integrals {
    using Values = std::array<double, kWidth>;
    Values now = {};
    Values before = {};
    Values open = {};
    std::array<Values, kSegments> closed = {};

    void Close(std::size_t segment, double fraction);
    void Accumulate(double weight);
    Values Total() const;
  };
  struct Harmonic {
    std::size_t order = 0;
    std::size_t segments = 0;  // Closed since it was first measured.
    Complex rotor = 1;
    PhasePhasors amperes;
    Integrals<6> integrals;
  };

  void TakeProducts(const FilterInstant& instant);
  void CloseSegment(double fraction);
  void FollowFrequency();
  void SetCycle(double cycle_samples);
  void TurnHarmonics();

  double nominal_cycle_samples_;
  double cycle_samples_ = 0;
  double step_ = 0;      // Segments a sample.
  double position_ = 0;  // Segments since the cycle began.
  std::size_t segment_ = 0;
  bool started_ = false;
  int cycles_ = 0;
  Complex rotor_ = 1;
  Complex turn_ = 1;
  Integrals<30> integrals_;
  std::vector<Harmonic> harmonics_;  // By rising order.
  CycleMeans means_;
  double window_samples_ = 0;
  SequencePhasors last_volts_;
  double last_window_samples_ = 0;
  std::array<double, 5> estimates_ = {};  // Of the cycle's length, newest first.
};

}  // namespace evenphase
