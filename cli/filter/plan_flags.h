#pragma once

#include <array>
#include <optional>
#include <string>
#include <vector>

#include "common/filter/filter_plan.h"
#include "common/program/command_line.h"

namespace evenphase {

// The flags of `evenphase filter set`. What they leave out stays as it is.
struct PlanChanges {
  std::optional<std::string> strategy;
  std::optional<std::string> wiring;
  std::optional<double> power_factor;
  std::vector<std::string> goals;
  std::vector<double> harmonics;
  std::vector<std::string> priority;
  std::array<std::optional<std::string>, 5> limits;

  bool operator==(const PlanChanges&) const = default;
};

void AddPlanChangeFlags(Command& command, PlanChanges& changes);
// Throws InputError for a bad flag. The service judges the plan as a whole.
FilterPlan ApplyChanges(const PlanChanges& changes, FilterPlan plan);
// On one line, in the words of the site file.
std::string PlanInWords(const FilterPlan& plan);

}  // namespace evenphase
