#pragma once

#include <memory>

#include "common/filter/filter_plan.h"

namespace evenphase {

enum class FilterState {
  kRunning,
  // It is measuring its first cycles, or fading in after them. That takes two cycles, one more with
  // a rating, and one more with a delay. A plan that needs no history runs at once.
  kStarting,
  // In these two the current goes to zero as fast as the slew allows, and then it starts anew.
  kVoltageCollapsed,
  kValueMissing,
};

// Gives an active filter's currents sample by sample, so that the source carries load - filter. It
// follows the supply within 15 % of its nominal frequency, in either rotation. Only the constructor
// allocates.
class FilterController {
 public:
  enum class Output {
    // What to send to the filter now.
    kCommand,
    // What flows now in a filter with the plan's delay, for a study without a model of the filter.
    // A lag that is not predicted counts as more delay.
    kArriving,
  };

  // Throws InputError for a bad plan, or for under four samples a cycle.
  FilterController(double sample_rate_hz, double nominal_frequency_hz, const FilterPlan& plan,
                   Output output = Output::kCommand);
  FilterController(FilterController&&) noexcept;
  FilterController& operator=(FilterController&&) noexcept;
  ~FilterController();

  // Fades to the plan over a cycle, after measuring any harmonics that are new. Lower limits hold
  // within six cycles. The plan in force costs nothing. Throws InputError, and then changes
  // nothing.
  void SetPlan(const FilterPlan& plan);
  // The last one that was set.
  const FilterPlan& plan() const;

  // Takes the next instant. The result is always finite and within the plan's limits.
  PhaseValues Step(const PhaseValues& volts, const PhaseValues& load_amperes);
  // For a gap in the samples: forgets the cycles before, but keeps the frequency.
  void Restart();
  // Restarts at a frequency that is already known.
  void Restart(double frequency_hz);

  FilterState state() const;
  double frequency_hz() const;
  // Over the last cycle. No current is wanted while the controller has not measured one.
  PartShares Shares() const;

 private:
  class Stages;
  std::unique_ptr<Stages> stages_;
};

}  // namespace evenphase
