#include "services/loadflow/engine/advice/causes.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <set>
#include <utility>

#include "common/base/text.h"
#include "services/loadflow/engine/controls/controlled_solver.h"
#include "services/loadflow/engine/solver/nodal_matrix.h"

// Let Q remove the positive sequence at every three-phase bus, and let h weigh a current at each
// node by the V2 that it makes at the bus: transpose(Y) h = c, where c v = c Q v = V2. The currents
// i_e of the elements sum to zero at each node, so
//
//   V2 = sum over the elements of h (Y_e Q v - Q i_e),
//
// where Y_e is the element's part of Y. A symmetrical element commutes with Q, and gives nothing. A
// load is no part of Y, and gives its unbalanced current times the transfer impedance.
namespace evenphase {
namespace {

constexpr PhasePhasors kPositiveTurns = {1, kA2, kA};
constexpr double kSumTolerance = 1e-6;

bool HasThreePhases(const Circuit& circuit, const Circuit::Bus& bus) {
  return bus.end_node - bus.first_node >= 3 && circuit.nodes[bus.first_node + 2].conductor == 3 &&
         std::none_of(circuit.nodes.begin() + bus.first_node,
                      circuit.nodes.begin() + bus.first_node + 3,
                      [](const Circuit::Node& node) { return node.dead; });
}

// Q, or with `transposed` its transpose.
std::vector<Complex> WithoutPositive(const Circuit& circuit, std::vector<Complex> values,
                                     bool transposed) {
  PhasePhasors turns = kPositiveTurns;
  if (transposed) std::swap(turns[1], turns[2]);
  for (const Circuit::Bus& bus : circuit.buses) {
    if (!HasThreePhases(circuit, bus)) continue;
    Complex positive = 0;
    for (std::size_t p = 0; p < 3; ++p)
      positive += std::conj(turns[p]) * values[bus.first_node + p];
    for (std::size_t p = 0; p < 3; ++p) values[bus.first_node + p] -= turns[p] * positive / 3.0;
  }
  return values;
}

CauseGroup GroupOf(ElementRole role) {
  if (role == ElementRole::kSource) return CauseGroup::kUpstream;
  const bool is_network = role == ElementRole::kSeries || role == ElementRole::kShunt;
  return is_network ? CauseGroup::kAsymmetry : CauseGroup::kLoad;
}

// Whether the group is part of Y, through which the others act.
bool Carries(const Circuit& circuit, const Circuit::Group& group) {
  if (!group.element || group.floats) return true;
  if (group.injection) return false;
  const Circuit::Element& element = circuit.elements[*group.element];
  const std::span<const Circuit::Term> terms = circuit.Terms(group, 0);
  const auto any_node = [&](const auto& holds) {
    return std::ranges::any_of(terms, [&](const Circuit::Term& term) {
      return term.node != circuit.earth() && holds(circuit.nodes[term.node]);
    });
  };
  if (any_node([](const Circuit::Node& node) { return node.dead; })) return true;
  // Within Y, a capacitor on a lateral would be put down to the lateral's first line.
  if (element.role == ElementRole::kShunt) {
    return HasThreePhases(circuit, circuit.buses[element.buses.front()]) ||
           !any_node([](const Circuit::Node& node) { return node.conductor <= 3; });
  }
  return element.role != ElementRole::kGenerator;
}

class Splitter {
 public:
  Splitter(const NetworkModel& model, const FlowResult& result, std::vector<Complex> voltages_v)
      : model_(model),
        circuit_(model.circuit()),
        result_(result),
        voltages_v_(std::move(voltages_v)),
        unbalanced_v_(WithoutPositive(circuit_, voltages_v_, /*transposed=*/false)) {}

  // What each element contributes to `factor`, which `weights` measure at the bus. Empty if
  // rounding keeps the parts from summing to it.
  std::vector<Complex> Split(std::size_t bus, const PhasePhasors& weights, Complex factor,
                             std::string_view name, std::vector<std::string>& notes) const {
    // Machines or loads may be all that earths a section, and Y then cannot do without them.
    for (const bool with_loads : {false, true}) {
      std::vector<bool> carries;
      carries.reserve(circuit_.groups.size());
      for (const Circuit::Group& group : circuit_.groups) {
        carries.push_back(with_loads || Carries(circuit_, group));
      }
      std::vector<Complex> parts = Parts(circuit_.buses[bus].first_node, weights, carries);
      Complex sum = 0;
      for (const Complex part : parts) sum += part;
      if (parts.empty() || !(std::abs(sum - factor) < kSumTolerance)) continue;
      if (with_loads) {
        notes.push_back(fmt::format(
            "only loads or machines earth some section, so for {} their rated admittances count as "
            "part of the network, and a balanced one shows no part",
            name));
      }
      return parts;
    }
    return {};
  }

 private:
  // Adds transpose(Y_group) h to `sums`, and returns its product with Q v.
  Complex ApplyGroup(const Circuit::Group& group, std::span<const Complex> h,
                     std::span<Complex> sums) const {
    const auto across = [&](std::size_t branch, std::span<const Complex> values) {
      Complex sum = 0;
      for (const Circuit::Term& term : circuit_.Terms(group, branch)) {
        sum += term.weight * values[term.node];
      }
      return sum;
    };
    Complex product = 0;
    for (std::size_t column = 0; column < group.size; ++column) {
      Complex flow = 0;
      for (std::size_t row = 0; row < group.size; ++row) {
        flow += across(row, h) * circuit_.Admittances(group)[row * group.size + column];
      }
      product += flow * across(column, unbalanced_v_);
      for (const Circuit::Term& term : circuit_.Terms(group, column)) {
        sums[term.node] += term.weight * flow;
      }
    }
    return product;
  }

  // h. Empty if Y is singular.
  std::vector<Complex> TransferOhms(std::vector<Complex> measure,
                                    const std::vector<bool>& carries) const {
    const NodalMatrix& matrix = model_.matrix();
    const SparsePattern& pattern = matrix.ordering().pattern();
    std::vector<Complex> transposed(pattern.rows.size());
    for (std::size_t node = 0; node < circuit_.nodes.size(); ++node) {
      if (circuit_.IsUnknown(node)) continue;
      transposed[pattern.starts[node]] = 1;
      measure[node] = 0;
    }
    for (std::size_t index = 0; index < carries.size(); ++index) {
      if (!carries[index]) continue;
      const Circuit::Group& group = circuit_.groups[index];
      matrix.ForEachStamp(group, [&](std::size_t, std::size_t entry, std::size_t pair, double w) {
        const std::size_t mirrored = pair % group.size * group.size + pair / group.size;
        transposed[entry] += w * circuit_.Admittances(group)[mirrored];
      });
    }
    SparseLu lu(matrix.ordering());
    if (lu.Factor(transposed)) return {};
    lu.Solve(measure);
    return measure;
  }

  std::vector<Complex> Parts(std::size_t first_node, const PhasePhasors& weights,
                             const std::vector<bool>& carries) const {
    const Complex* at_bus = &voltages_v_[first_node];
    const Complex positive_v = ToSequence({at_bus[0], at_bus[1], at_bus[2]}).positive;
    std::vector<Complex> measure(voltages_v_.size());
    for (std::size_t p = 0; p < 3; ++p) measure[first_node + p] = weights[p] / (3.0 * positive_v);
    const std::vector<Complex> h = TransferOhms(measure, carries);
    if (h.empty()) return {};
    const std::vector<Complex> unbalanced_h = WithoutPositive(circuit_, h, /*transposed=*/true);

    std::vector<Complex> parts(circuit_.elements.size());
    std::vector<Complex> sums(h.size());
    for (std::size_t index = 0; index < carries.size(); ++index) {
      if (!carries[index]) continue;
      const Circuit::Group& group = circuit_.groups[index];
      const Complex product = ApplyGroup(group, h, sums);
      if (group.element) parts[*group.element] += product;
    }
    for (std::size_t index = 0; index < parts.size(); ++index) {
      std::size_t next_port = circuit_.elements[index].first_port;
      for (const TerminalResult& terminal : result_.elements[index].terminals) {
        for (const ConductorFlow& flow : terminal.conductors) {
          const auto& [node, holds] = circuit_.ports[next_port++];
          parts[index] -= unbalanced_h[node] * flow.current_a;
          // An ideal source acts by its voltage, since its admittance is infinite.
          if (holds) parts[index] += (measure[node] - sums[node]) * unbalanced_v_[node];
        }
      }
    }
    return parts;
  }

  const NetworkModel& model_;
  const Circuit& circuit_;
  const FlowResult& result_;
  std::vector<Complex> voltages_v_;
  std::vector<Complex> unbalanced_v_;
};

// One scenario as its controls left it.
struct Settled {
  std::size_t index = 0;
  Network network;
};

Settled Settle(AdviceStudy study, std::optional<std::size_t> wanted) {
  if (wanted >= study.batch.size) {
    throw InputError({.field = "--scenario",
                      .cause = fmt::format("there is no scenario {}", *wanted),
                      .remedy = fmt::format("give 0 to {}", study.batch.size - 1)});
  }
  std::size_t first = 0;
  if (wanted && !study.batch.in_sequence && study.batch.scenario) {
    first = *wanted;
    study.batch.scenario = [first, all = study.batch.scenario](std::size_t) { return all(first); };
  }
  if (wanted) study.batch.size = *wanted - first + 1;
  Settled settled;
  std::optional<double> largest;
  const SeriesFigures figures = SolveSeries(study, [&](const ScenarioOutcome& outcome) {
    const auto u2 = FiguresOf(*outcome.result, study.bus).Of(AdviceObjective::kUnbalance);
    if (wanted ? first + outcome.index != *wanted : u2 <= largest) return;
    largest = u2;
    settled = {first + outcome.index, *outcome.network};
  });
  RequireObjective(study, largest ? figures : SeriesFigures(), AdviceObjective::kUnbalance);
  return settled;
}

// A kind of element, and the buses that it joins.
using Bank = std::pair<std::string_view, std::set<std::size_t>>;

// The units of a bank have large parts that cancel, and only their sum means something.
std::optional<Bank> BankOf(const ElementResult& element) {
  if (GroupOf(element.role) == CauseGroup::kLoad || PhaseSumAmperes(element.terminals.front())) {
    return std::nullopt;
  }
  Bank bank = {element.kind, {}};
  for (const TerminalResult& terminal : element.terminals) bank.second.insert(terminal.bus);
  return bank;
}

bool IsNothing(const Cause& cause) {
  constexpr double kRounding = 1e-10;
  return std::abs(cause.u2) + std::abs(cause.u0.value_or(0)) < kRounding;
}

void AddTo(Cause& sum, const Cause& part) {
  sum.u2 += part.u2;
  if (sum.u0) *sum.u0 += part.u0.value_or(0);
}

void Rank(std::vector<Cause>& causes, Complex u2) {
  std::ranges::stable_sort(causes, std::greater(), [u2](const Cause& cause) {
    return ShareOf(cause.u2, u2).value_or(std::abs(cause.u2));
  });
}

}  // namespace

std::string_view NameOf(CauseGroup group) {
  constexpr std::array<std::string_view, 3> kNames = {"upstream", "asymmetry", "load"};
  return kNames[static_cast<std::size_t>(group)];
}

UnbalanceCauses FindCauses(const AdviceStudy& study, std::optional<std::size_t> scenario) {
  Settled settled = Settle(study, scenario);
  FlowSolver solver{NetworkModel(std::move(settled.network))};
  const FlowResult result = solver.Solve(
      study.batch.scenario ? study.batch.scenario(settled.index).changes : FlowScenario());
  const std::size_t bus = FiguresOf(result, study.bus).u2_bus;
  UnbalanceCauses found{.bus = result.buses[bus].name,
                        .scenario = settled.index,
                        .u2 = result.buses[bus].u2.value(),
                        .u0 = result.buses[bus].u0,
                        .notes = result.warnings};
  const Splitter splitter(solver.model(), result, solver.LastPoint().voltages_v);
  const std::vector<Complex> u2 = splitter.Split(bus, {1, kA2, kA}, found.u2, "u2", found.notes);
  if (u2.empty()) {
    throw CalculationError({.file = study.model.network().file,
                            .cause = "the contributions at bus " + Quote(found.bus) +
                                     " do not sum to its u2, probably through rounding",
                            .remedy = "raise the smallest impedances, and earth every section"});
  }
  std::vector<Complex> u0;
  if (found.u0) u0 = splitter.Split(bus, {1, 1, 1}, *found.u0, "u0", found.notes);
  const bool has_u0 = !u0.empty();
  if (found.u0 && !has_u0) {
    found.notes.emplace_back("u0 is not split: the bus is too weakly earthed for its parts to sum");
  }
  u0.resize(u2.size());
  const auto if_u0 = [has_u0](Complex part) { return has_u0 ? std::optional(part) : std::nullopt; };

  for (const auto group : {CauseGroup::kUpstream, CauseGroup::kAsymmetry, CauseGroup::kLoad}) {
    found.groups.push_back({.group = group, .u0 = if_u0(0)});
  }
  std::map<Bank, std::size_t> banks;  // To the position among the causes.
  for (std::size_t index = 0; index < u2.size(); ++index) {
    const ElementResult& element = result.elements[index];
    const Cause cause = {GroupOf(element.role), element.kind, element.name, u2[index],
                         if_u0(u0[index])};
    if (element.dead && IsNothing(cause)) continue;
    AddTo(found.groups[static_cast<std::size_t>(cause.group)], cause);
    if (const std::optional<Bank> bank = BankOf(element)) {
      const auto [known, is_new] = banks.emplace(*bank, found.causes.size());
      if (!is_new) {
        AddTo(found.causes[known->second], cause);
        found.causes[known->second].name += "+" + cause.name;
        continue;
      }
    }
    found.causes.push_back(cause);
  }
  std::erase_if(found.causes, [](const Cause& cause) {
    return cause.group == CauseGroup::kAsymmetry && IsNothing(cause);
  });
  Rank(found.causes, found.u2);
  Rank(found.groups, found.u2);
  return found;
}

std::optional<double> ShareOf(Complex part, Complex total) {
  constexpr double kSmallestTotal = 1e-9;
  return std::abs(total) < kSmallestTotal ? std::nullopt : std::optional((part / total).real());
}

MeterSplit SplitAtMeter(Complex positive_v, Complex sequence_v, Complex sequence_a,
                        Complex source_ohm) {
  const Complex drop_v = source_ohm * sequence_a;
  return {sequence_v / positive_v, (sequence_v + drop_v) / positive_v, -drop_v / positive_v};
}

void RequireSourceImpedance(Complex source_ohm, const std::string& field) {
  if (std::isfinite(std::norm(source_ohm)) && source_ohm.real() >= 0 && source_ohm != 0.0) return;
  throw InputError({.field = field,
                    .cause = "it is missing, zero or not finite, or its resistance is negative",
                    .remedy = "give the supply's resistance and reactance in ohms"});
}

}  // namespace evenphase
