#pragma once

#include <cstddef>
#include <functional>
#include <optional>
#include <span>
#include <vector>

#include "common/filter/filter_controller.h"
#include "common/signal/samples.h"

namespace evenphase {

// Restarts the controller as if the first cycle of `samples` had always repeated, so that their
// first one gets a settled result. They must be usable. False when they hold no whole cycle.
bool PrimeFilter(FilterController& controller, std::span<const Sample> samples,
                 double sample_rate_hz, double cycle_samples);

// What a filter does at one sample of a recording.
struct FilterSample {
  // Absent when a value is missing, or when the plan needs a whole cycle and the stretch has none.
  std::optional<PhaseValues> amperes;
  // The voltage has collapsed, or the filter is starting again after that.
  bool idle = false;
};

// Gives the currents that flow in a filter that was already running when a recording began. It
// looks some cycles ahead to prime the controller, at the start and after each gap or missing
// value. Results therefore come late, but each sample gets one, in order.
class SettledFilter {
 public:
  using Sink = std::function<void(const Sample&, const FilterSample&)>;

  // Throws InputError for a bad plan.
  SettledFilter(const StreamFormat& format, const FilterPlan& plan);

  void Push(const Sample& sample, const Sink& sink);
  // For the end, or a gap.
  void Flush(const Sink& sink);

 private:
  void Start(const Sink& sink);
  void Run(const Sample& sample, const Sink& sink);

  double sample_rate_hz_;
  double nominal_cycle_samples_;
  FilterController controller_;
  bool running_ = false;
  std::vector<Sample> ahead_;
};

// The same for a block that is all in memory.
std::vector<FilterSample> SettledCurrents(const StreamFormat& format, const FilterPlan& plan,
                                          std::span<const Sample> samples);

}  // namespace evenphase
