#include "services/loadflow/engine/advice/figures.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "common/base/text.h"
#include "services/loadflow/engine/circuit/circuit.h"

namespace evenphase {
namespace {

// Compares squares, which spares a root for each bus.
bool Raise(std::optional<double>& largest_squared, const std::optional<Complex>& value) {
  if (!value || largest_squared >= std::norm(*value)) return false;
  largest_squared = std::norm(*value);
  return true;
}

[[noreturn]] void RejectScenario(const AdviceStudy& study, const ScenarioOutcome& outcome) {
  if (study.batch.size == 1) std::rethrow_exception(outcome.failure);
  const Problem problem = {.field = fmt::format("scenario {}", outcome.index),
                           .cause = outcome.problem};
  try {
    std::rethrow_exception(outcome.failure);
  } catch (const InputError&) {
    throw InputError(problem);
  } catch (const CalculationError&) {
    throw CalculationError(problem);
  }
}

// Buses and elements are known by their positions.
void RequireSameParts(const AdviceStudy& study, const ScenarioOutcome& outcome) {
  const Circuit& circuit = study.model.circuit();
  if (outcome.result->buses.size() == circuit.described_buses &&
      outcome.result->elements.size() == circuit.elements.size()) {
    return;
  }
  throw InputError({.field = fmt::format("scenario {}", outcome.index),
                    .cause = "its update changes which parts the network has",
                    .remedy = "ask for advice on that state of the network by itself"});
}

}  // namespace

std::optional<Complex> PhaseSumAmperes(const TerminalResult& terminal) {
  Complex sum_a = 0;
  unsigned seen = 0;
  for (const ConductorFlow& flow : terminal.conductors) {
    if (flow.conductor < 1 || flow.conductor > 3) continue;
    sum_a += flow.current_a;
    seen |= 1U << static_cast<unsigned>(flow.conductor - 1);
  }
  return seen == 7 ? std::optional(sum_a) : std::nullopt;
}

FlowFigures FiguresOf(const FlowResult& result, std::optional<std::size_t> bus) {
  FlowFigures figures;
  auto& [u2, u0, neutral_a, loss_w] = figures.values;
  for (std::size_t k = 0; k < result.buses.size(); ++k) {
    if (result.buses[k].internal || bus.value_or(k) != k) continue;
    if (Raise(u2, result.buses[k].u2)) figures.u2_bus = k;
    if (Raise(u0, result.buses[k].u0)) figures.u0_bus = k;
  }
  for (const ElementResult& element : result.elements) {
    if (element.role != ElementRole::kSeries || element.dead) continue;
    for (const TerminalResult& terminal : element.terminals) {
      if (bus.value_or(terminal.bus) == terminal.bus) Raise(neutral_a, PhaseSumAmperes(terminal));
    }
  }
  for (std::optional<double>& value : figures.values) {
    if (value) value = std::sqrt(*value);
  }
  loss_w = result.loss_va.real();
  return figures;
}

std::size_t RequireBus(const Network& network, const std::string& name, const std::string& field) {
  std::vector<std::string> names;
  std::vector<std::size_t> in_other_case;
  for (std::size_t k = 0; k < network.buses.size(); ++k) {
    const NetworkBus& bus = network.buses[k];
    if (bus.internal) continue;
    if (bus.name == name) return k;
    if (ToLower(bus.name) == ToLower(name)) in_other_case.push_back(k);
    names.push_back(bus.name);
  }
  if (in_other_case.size() == 1) return in_other_case.front();
  throw InputError({.file = network.file,
                    .field = field,
                    .cause = "there is no bus " + Quote(name),
                    .remedy = SuggestFrom(name, names)});
}

AdviceStudy MakeStudy(const NetworkModel& model, const std::optional<Batch>& batch,
                      const std::string& bus, int threads) {
  AdviceStudy study{.model = model, .batch = batch ? *batch : BatchOf(model), .threads = threads};
  if (study.batch.size == 0) {
    throw InputError({.cause = "the updates hold no scenario", .remedy = "add one"});
  }
  if (!bus.empty()) study.bus = RequireBus(model.network(), bus, "--bus");
  return study;
}

AdviceStudy Changed(const AdviceStudy& study, const std::function<Network(Network)>& change) {
  AdviceStudy changed = study;
  changed.model = NetworkModel(change(study.model.network()));
  if (!study.batch.scenario) return changed;
  changed.batch.scenario = [change, given = study.batch.scenario](std::size_t index) {
    Scenario scenario = given(index);
    if (scenario.network) scenario.network = std::make_shared<Network>(change(*scenario.network));
    return scenario;
  };
  return changed;
}

SeriesFigures SolveSeries(const AdviceStudy& study, const OutcomeSink& sink) {
  SeriesFigures series;
  std::array<double, kAdviceObjectives> counts = {};
  RunBatch(study.model, study.batch, {}, study.threads, [&](const ScenarioOutcome& outcome) {
    if (outcome.failure) RejectScenario(study, outcome);
    RequireSameParts(study, outcome);
    const FlowFigures figures = FiguresOf(*outcome.result, study.bus);
    for (std::size_t k = 0; k < kAdviceObjectives; ++k) {
      const std::optional<double> value = figures.values[k];
      if (!value) continue;
      const MeanAndPeak so_far = series.values[k].value_or(MeanAndPeak{0, *value});
      series.values[k] = {so_far.mean + (*value - so_far.mean) / ++counts[k],
                          std::max(so_far.peak, *value)};
    }
    if (const std::optional<VoltageRange> range = VoltageRangeOf(*outcome.result)) {
      const VoltageRange so_far = series.voltages.value_or(*range);
      series.voltages = {std::min(so_far.lowest_pu, range->lowest_pu),
                         std::max(so_far.highest_pu, range->highest_pu)};
    }
    if (sink) sink(outcome);
  });
  return series;
}

double RequireObjective(const AdviceStudy& study, const SeriesFigures& figures,
                        AdviceObjective objective) {
  if (const std::optional<MeanAndPeak> value = figures.Of(objective)) return value->mean;
  constexpr std::array kNeeds = {"u2, which needs three live phases",
                                 "u0, which needs three live phases and a path to earth",
                                 "neutral current, which needs a three-phase line or transformer"};
  const Network& network = study.model.network();
  throw InputError(
      {.file = network.file,
       .cause =
           fmt::format("{} has no {}",
                       study.bus ? "bus " + Quote(network.buses[*study.bus].name) : "the network",
                       kNeeds.at(static_cast<std::size_t>(objective))),
       .remedy = study.bus ? "name another bus" : "check its sources and its conductors"});
}

void RequireForwardRotation(const AdviceStudy& study, const FlowResult& result,
                            AdviceObjective objective) {
  if (objective != AdviceObjective::kUnbalance && objective != AdviceObjective::kZero) return;
  const FlowFigures figures = FiguresOf(result, study.bus);
  if (figures.Of(AdviceObjective::kUnbalance) <= kReversedAboveRatio) return;
  throw InputError({.file = study.model.network().file,
                    .cause = "the voltages of bus " + Quote(result.buses[figures.u2_bus].name) +
                             " rotate a-c-b, so lessening its u2 or u0 would unbalance it",
                    .remedy = "check the source's angles and the order of the conductors, or "
                              "judge another bus with --bus"});
}

void KeepWarnings(const FlowResult& result, std::vector<std::string>& notes) {
  constexpr std::size_t kMostNotes = 10;
  for (const std::string& warning : result.warnings) {
    if (notes.size() < kMostNotes && std::ranges::count(notes, warning) == 0) {
      notes.push_back(warning);
    }
  }
}

void WarnOfVoltages(const SeriesFigures& before, const SeriesFigures& after,
                    const std::string& change, std::vector<std::string>& notes) {
  if (!before.voltages || !after.voltages) return;
  constexpr double kNoticeablePu = 5e-4;
  const FlowLimits limits;
  const auto [lowest_pu, highest_pu] = *after.voltages;
  if (lowest_pu < std::min(limits.lowest_pu, before.voltages->lowest_pu - kNoticeablePu)) {
    notes.push_back(
        fmt::format("with {} the lowest voltage falls to {:.3f} pu", change, lowest_pu));
  }
  if (highest_pu > std::max(limits.highest_pu, before.voltages->highest_pu + kNoticeablePu)) {
    notes.push_back(
        fmt::format("with {} the highest voltage rises to {:.3f} pu", change, highest_pu));
  }
}

}  // namespace evenphase
