#pragma once

#include <optional>

#include "common/filter/cycle_meter.h"
#include "common/filter/filter_plan.h"

namespace evenphase {

PhaseValues WithoutZeroSequence(const PhaseValues& values);

// The whole current that a plan's strategy asks of a filter, before any rating or delay.
class StrategyReference {
 public:
  explicit StrategyReference(const FilterPlan& plan) : plan_(plan) {}

  const FilterPlan& plan() const { return plan_; }
  void Update(const CycleMeans& means);
  // Absent when the voltage has collapsed. Sets the power of the chosen harmonics.
  std::optional<PhaseValues> At(PhaseValues volts, PhaseValues load_amperes,
                                const CycleMeter& meter, double& chosen_watts) const;

 private:
  void UpdateSelective(const CycleMeans& means);

  FilterPlan plan_;
  // The reference is load_share * load - siemens * volts + the wave of `added_amperes_`.
  PhaseValues load_share_ = {};
  PhaseValues siemens_ = {};
  PhasePhasors added_amperes_;
  double watts_ = 0;
};

}  // namespace evenphase
