#pragma once

#include <optional>
#include <string>
#include <vector>

#include "cli/table_writer.h"
#include "common/filter/filter_plan.h"
#include "common/recording/recording_source.h"
#include "services/compensation/engine/sizing.h"

namespace evenphase {

// The flags of `evenphase compensate`, as they were typed.
struct CompensateOptions {
  std::string recording;
  RecordingOptions reading;
  std::optional<std::string> strategy;
  std::vector<std::string> goals;
  std::optional<double> power_factor;
  std::vector<double> harmonics;
  std::optional<std::string> filter_wiring;
  std::optional<double> rating_amperes;
  std::optional<double> peak_amperes;
  std::optional<double> neutral_rating_amperes;
  std::optional<double> neutral_peak_amperes;
  std::optional<double> slew_amperes_per_second;
  std::vector<std::string> priority;
  double delay_seconds = 0;
  bool no_prediction = false;
  bool compare = false;
  bool size = false;
  std::optional<double> max_thd_pct;
  std::optional<double> max_i2_pct;
  std::optional<double> max_neutral_amperes;
  std::optional<double> min_power_factor;
  std::string show = "summary";
  OutputOptions output;

  bool HasGoals() const { return !goals.empty() || power_factor || !harmonics.empty(); }
};

void AddCompensateFlags(Command& command, CompensateOptions& options);
// Throws InputError for a value out of range, or for flags that contradict each other.
void Validate(const CompensateOptions& options);

// The plan that the flags state, without what depends on the recording.
FilterPlan PlanOf(const CompensateOptions& options);
// Adds the idle level and the wiring. Throws InputError if the recording cannot serve the plan.
FilterPlan FitToRecording(FilterPlan plan, const CompensateOptions& options,
                          const StreamFormat& format);
SourceLimits SourceLimitsOf(const CompensateOptions& options);

}  // namespace evenphase
