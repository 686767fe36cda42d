#include "services/loadflow/server/solve_metrics.h"

#include "common/runtime/clock.h"

namespace evenphase {

SolveMetrics::SolveMetrics(Metrics& metrics)
    : solves_(metrics.Counter("evenphase_loadflow_solves_total",
                              "Load flows and fault studies that gave a result.")),
      failures_(metrics.Counter("evenphase_loadflow_failures_total",
                                "Load flows and fault studies that diverged or were singular.")),
      seconds_(
          metrics.Counter("evenphase_loadflow_solve_seconds_total",
                          "Time spent in the load flows and fault studies that gave a result.")) {}

FlowResult SolveMetrics::Solve(ControlledSolver& solver, const FlowScenario& scenario,
                               const FlowOptions& options) {
  const Instant start = Now();
  FlowResult result;
  try {
    solver.SolveInto(scenario, options, solver.model().network().series.start_s, result);
  } catch (const FlowCancelled&) {
    throw;
  } catch (const CalculationError&) {
    Count(/*converged=*/false, 0);
    throw;
  }
  Count(/*converged=*/true, SecondsSince(start));
  return result;
}

void SolveMetrics::Count(bool converged, double seconds) {
  (converged ? solves_ : failures_).Increment();
  if (converged) seconds_.Increment(seconds);
}

}  // namespace evenphase
