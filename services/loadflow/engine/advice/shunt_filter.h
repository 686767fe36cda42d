#pragma once

#include <cstddef>
#include <vector>

#include "services/loadflow/engine/advice/downstream.h"
#include "services/loadflow/engine/advice/figures.h"

// A shunt filter in a load flow. It cancels the negative- and zero-sequence current of what lies
// downstream of its bus, and takes no active power.
namespace evenphase {

struct FilterSite {
  std::size_t bus = 0;
  Wiring wiring;  // A delta on three wires, which leaves the zero sequence alone.
  std::vector<ElementTerminal> downstream;
};

// What a filter there would draw, given a solution without it. At its rating, which is the RMS of
// each phase, it scales all its currents down together.
PhasePhasors FilterAmperes(const FilterSite& site, const FlowResult& result, double rating_a);

struct FilteredSeries {
  SeriesFigures figures;
  // The largest of any scenario.
  double phase_a = 0;
  double neutral_a = 0;
};

// Repeats the load flows until the filter's currents fit the loads' currents that they lead to.
// Throws CalculationError if they never do.
FilteredSeries SolveWithFilter(const AdviceStudy& study, FilterSite site, double rating_a);

}  // namespace evenphase
