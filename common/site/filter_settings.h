#pragma once

#include <string>
#include <vector>

#include "common/config/config_table.h"
#include "common/filter/filter_plan.h"

// The site file's [stream.filter], and the plan of a [[compensator]].
namespace evenphase {

struct LiveSettings;
struct SimulatorSettings;

// The filter as the edge agent knows it. No setpoint can change any of this.
struct FilterSettings {
  FilterLimits limits;
  bool three_wire = false;
  double delay_seconds = 0;
  double bandwidth_hz = kNoFilterLimit;
  bool compensate_delay = true;
  // From no current to all of it, and back.
  double ramp_seconds = 0.02;
  // Of the nominal voltage vector. Under it the voltage has collapsed.
  double least_voltage_ratio = 0.5;
};

// Each takes the table of the [[stream]].
FilterSettings ReadFilterSettings(const ConfigTable& stream);
// Refuses limits for firmware that computes its own currents, as the link cannot tell it them.
void RequireEnforceable(const ConfigTable& stream, const FilterSettings& filter,
                        const LiveSettings& live);
void RequireSimulable(const ConfigTable& stream, const FilterSettings& filter,
                      const SimulatorSettings& simulator);

std::vector<std::string> FilterPlanKeys();
FilterPlan ReadFilterPlan(const ConfigTable& compensator);

// What the filter really does when it is asked for `plan`.
FilterPlan WithinFilter(FilterPlan plan, const FilterSettings& filter);

}  // namespace evenphase
