#pragma once

#include <optional>
#include <string>
#include <vector>

#include "services/loadflow/engine/advice/figures.h"

namespace evenphase {

struct PlacementRequest {
  AdviceObjective objective = AdviceObjective::kUnbalance;
  bool three_wire = false;
  std::optional<double> rating_a;  // RMS, of each phase.
  // Instead: the smallest filter that keeps the study's u2 at or under this in every scenario.
  std::optional<double> target_u2;
  std::vector<std::string> candidates;  // Empty for all buses.
  int most_places = 5;
};

struct FilterPlace {
  std::string bus;
  // The largest of any scenario.
  double phase_a = 0;
  double neutral_a = 0;
  double rating_va = 0;  // Three phases of phase_a, at the bus's nominal voltage.
  SeriesFigures after;
  std::optional<bool> meets_target;
};

struct FilterPlacement {
  SeriesFigures before;
  // By the objective. With a target, those that meet it by their size, and the rest by their peak
  // u2.
  std::vector<FilterPlace> places;
  bool proven_best = false;  // Every candidate had its full load flows.
  std::vector<std::string> notes;
};

// Throws InputError, and CalculationError if a scenario without a filter has no solution.
FilterPlacement PlaceFilter(const AdviceStudy& study, const PlacementRequest& request);

}  // namespace evenphase
