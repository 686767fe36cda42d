#include "services/loadflow/engine/advice/shunt_filter.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace evenphase {
namespace {

PhasePhasors VoltagesAt(const FilterSite& site, const FlowResult& result) {
  PhasePhasors voltages_v;
  for (int p = 0; p < 3; ++p) {
    voltages_v[p] = result.buses[site.bus].Voltage(p + 1, site.wiring.neutral).value_or(0);
  }
  return voltages_v;
}

double Largest(const PhasePhasors& phases) {
  return std::sqrt(std::max({std::norm(phases[0]), std::norm(phases[1]), std::norm(phases[2])}));
}

std::vector<Complex> BranchPowers(const FilterSite& site, const PhasePhasors& v,
                                  const PhasePhasors& i) {
  std::vector<Complex> powers_va(3);
  for (std::size_t p = 0; p < 3; ++p) {
    const std::size_t next = (p + 1) % 3;
    powers_va[p] = site.wiring.connection == Connection::kWye
                       ? v[p] * std::conj(i[p])
                       : (v[p] - v[next]) * std::conj(i[p] - i[next]) / 3.0;
  }
  return powers_va;
}

}  // namespace

PhasePhasors FilterAmperes(const FilterSite& site, const FlowResult& result, double rating_a) {
  if (!result.buses[site.bus].u2) return {};
  PhasePhasors cancelling_a = {};
  for (const auto& [element, terminal] : site.downstream) {
    for (const ConductorFlow& flow : result.elements[element].terminals[terminal].conductors) {
      if (flow.conductor >= 1 && flow.conductor <= 3) {
        cancelling_a[flow.conductor - 1] -= flow.current_a;
      }
    }
  }
  const SequencePhasors v = ToSequence(VoltagesAt(site, result));
  if (v.positive == 0.0) return {};
  SequencePhasors i = ToSequence(cancelling_a);
  if (site.wiring.connection == Connection::kDelta) i.zero = 0;
  // It has no store, so the positive sequence makes up for the power of the other two.
  i.positive = -(v.negative * std::conj(i.negative) + v.zero * std::conj(i.zero)).real() /
               std::conj(v.positive);
  PhasePhasors phases_a = ToPhases(i);
  if (const double largest_a = Largest(phases_a); largest_a > rating_a) {
    for (Complex& current_a : phases_a) current_a *= rating_a / largest_a;
  }
  return phases_a;
}

FilteredSeries SolveWithFilter(const AdviceStudy& study, FilterSite site, double rating_a) {
  constexpr int kMostPasses = 100;
  // Of the largest current. A long series settles for less, as each pass takes seconds.
  const double tolerance = study.batch.size > 100 ? 1e-4 : 1e-7;
  constexpr double kRoundingA = 1e-7;

  const std::size_t load = study.model.network().loads.size();
  const std::size_t element = study.model.ElementOfLoad(load);
  for (ElementTerminal& one : site.downstream) {
    if (one.element >= element) ++one.element;
  }
  AdviceStudy filtered = Changed(study, [&site](Network network) {
    network.loads.push_back(
        {.info = {.name = "the proposed filter"}, .wiring = site.wiring, .power_va = {0, 0, 0}});
    return network;
  });
  // A scenario's powers change only after its solve, so threads never share them.
  std::vector<std::vector<Complex>> powers_va(study.batch.size, std::vector<Complex>(3));
  filtered.batch.scenario = [&, given = filtered.batch.scenario](std::size_t index) {
    Scenario scenario = given ? given(index) : Scenario();
    scenario.changes.loads.push_back({load, powers_va[index], /*constant_power=*/true});
    return scenario;
  };
  for (int pass = 0; pass < kMostPasses; ++pass) {
    FilteredSeries series;
    double error_a = 0;
    series.figures = SolveSeries(filtered, [&](const ScenarioOutcome& outcome) {
      const FlowResult& result = *outcome.result;
      const PhasePhasors wanted_a = FilterAmperes(site, result, rating_a);
      const std::vector<ConductorFlow>& drawn =
          result.elements[element].terminals.front().conductors;
      error_a = std::max(
          error_a, Largest({wanted_a[0] - drawn[0].current_a, wanted_a[1] - drawn[1].current_a,
                            wanted_a[2] - drawn[2].current_a}));
      series.phase_a = std::max(series.phase_a, Largest(wanted_a));
      if (site.wiring.connection == Connection::kWye) {
        series.neutral_a =
            std::max(series.neutral_a, std::abs(wanted_a[0] + wanted_a[1] + wanted_a[2]));
      }
      powers_va[outcome.index] = BranchPowers(site, VoltagesAt(site, result), wanted_a);
    });
    if (error_a <= tolerance * series.phase_a + kRoundingA) return series;
  }
  throw CalculationError({.cause = "its currents do not settle"});
}

}  // namespace evenphase
