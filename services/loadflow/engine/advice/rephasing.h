#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "services/loadflow/engine/advice/phase_moves.h"

namespace evenphase {

enum class RephasingSearch { kAuto, kExhaustive, kHeuristic };

struct RephasingRequest {
  AdviceObjective objective = AdviceObjective::kUnbalance;
  int most_moves = 3;
  std::vector<std::string> exclude;  // As in PossibleMoves.
  RephasingSearch search = RephasingSearch::kAuto;
};

struct RephasingPlan {
  SeriesFigures before;
  // The most useful first. Empty when no move helps.
  std::vector<PhaseMove> moves;
  std::vector<SeriesFigures> after;  // With each move and all before it.
  bool proven_best = false;          // Every possible plan had its full load flows.
  std::size_t plans_solved = 0;
  std::vector<std::string> notes;
};

// Of equally good plans it takes the shortest. Throws InputError, and CalculationError if a
// scenario of the network as it is has no solution.
RephasingPlan PlanRephasing(const AdviceStudy& study, const RephasingRequest& request);

}  // namespace evenphase
