#pragma once

#include <cstdint>
#include <functional>
#include <vector>

#include "common/signal/samples.h"

namespace evenphase {

// An active filter at the simulator's meter, and whoever commands it.
struct FilterLoop {
  // From a sample until its command is reached. Under one sample counts as one.
  double delay_seconds = 0;
  double bandwidth_hz = 0;  // Of a first-order lag. It may be infinite.
  // Gets each sample with the load's currents, and what the filter carries at that instant. The
  // first sample has kQualityOverrun, as it does not follow any other.
  std::function<PhaseValues(const Sample& sample, std::uint32_t quality,
                            const PhaseValues& injected_amperes)>
      command;
};

// The filter's current at each step of the circuit: straight lines between its commands, delayed
// and then lagged. A staircase would drive impulses of voltage across the source's inductance.
class SimulatedFilter {
 public:
  SimulatedFilter(const FilterLoop& loop, double sample_rate_hz, int steps_per_sample);

  // That of the sample at the last step.
  void Command(const PhaseValues& amperes);
  void Step();
  const PhaseValues& amperes() const { return amperes_; }

 private:
  double delay_samples_;
  int steps_per_sample_;
  // The exact answer of the lag to a straight line over one step.
  double kept_ = 0;
  double slope_lag_ = 0;
  std::vector<PhaseValues> commands_;  // The newest first.
  int steps_since_command_ = 0;
  PhaseValues input_ = {};
  PhaseValues amperes_ = {};
};

}  // namespace evenphase
