#include "services/loadflow/engine/advice/phase_moves.h"

#include <fmt/core.h>

#include <algorithm>
#include <bitset>
#include <cmath>
#include <utility>

#include "common/base/cancellation.h"
#include "common/base/text.h"
#include "services/loadflow/engine/advice/downstream.h"
#include "services/loadflow/engine/circuit/circuit.h"

namespace evenphase {
namespace {

constexpr std::string_view kLateral = "lateral";
using PhaseSet = std::bitset<3>;

bool IsPhase(int conductor) { return conductor >= 1 && conductor <= 3; }

int Turned(int conductor, int turns) {
  return IsPhase(conductor) ? (conductor - 1 + turns) % 3 + 1 : conductor;
}

PhaseSet PhasesOf(const Terminal& terminal) {
  PhaseSet phases;
  for (const int conductor : terminal.conductors) {
    if (IsPhase(conductor)) phases.set(conductor - 1);
  }
  return phases;
}

// The target must be live, and offer a like voltage a third of a turn away. That rules out the
// other leg of a centre tap, and the high leg of a four-wire delta.
bool CanTake(const BusResult& bus, const PhaseMove& move) {
  const auto [phase, back] = move.To();
  for (const int conductor : {phase, back, move.from.first, move.from.second}) {
    const auto node = std::ranges::find(bus.nodes, conductor, &NodeResult::conductor);
    if (IsPhase(conductor) && (node == bus.nodes.end() || node->dead)) return false;
  }
  const std::optional<Complex> old_v = bus.Voltage(move.from.first, move.from.second);
  const std::optional<Complex> new_v = bus.Voltage(phase, back);
  if (!old_v || !new_v || *old_v == 0.0) return false;
  const double size = std::abs(*new_v / *old_v);
  return size > 2.0 / 3 && size < 1.5 &&
         std::abs(std::abs(AngleDegrees(*new_v / *old_v)) - 120) < 30;
}

// For each load, the branches that have a power in some scenario.
std::vector<PhaseSet> ActiveBranches(const AdviceStudy& study) {
  const Network& network = study.model.network();
  std::vector<PhaseSet> active(network.loads.size());
  for (std::size_t index = 0; index < study.batch.size; ++index) {
    StopIfCancelled();
    Scenario scenario;
    try {
      if (study.batch.scenario) scenario = study.batch.scenario(index);
    } catch (const InputError&) {
      continue;  // Solving it gives the error, with the scenario's number.
    }
    const std::vector<Load>& loads = (scenario.network ? *scenario.network : network).loads;
    std::vector<const std::vector<Complex>*> powers;
    powers.reserve(loads.size());
    for (const Load& load : loads) powers.push_back(&load.power_va);
    for (const LoadOverride& one : scenario.changes.loads) powers.at(one.load) = &one.power_va;
    for (std::size_t load = 0; load < std::min(active.size(), loads.size()); ++load) {
      if (!loads[load].info.in_service) continue;
      for (std::size_t k = 0; k < std::min<std::size_t>(3, powers[load]->size()); ++k) {
        if ((*powers[load])[k] != 0.0 || loads[load].voltage_control) active[load].set(k);
      }
    }
  }
  return active;
}

class MoveFinder {
 public:
  MoveFinder(const AdviceStudy& study, const FlowResult& first)
      : study_(study),
        circuit_(study.model.circuit()),
        first_(first),
        active_(ActiveBranches(study)),
        at_bus_(circuit_.described_buses),
        held_(circuit_.elements.size()) {
    for (std::size_t index = 0; index < circuit_.elements.size(); ++index) {
      const Circuit::Element& element = circuit_.elements[index];
      for (std::size_t t = 0; t < element.buses.size(); ++t) {
        if (std::ranges::none_of(element.terminals[t].conductors, MayBePhase)) continue;
        at_bus_[element.buses[t]].emplace_back(index, t);
      }
    }
  }

  void Hold(const std::string& name) {
    std::vector<std::string> names;
    bool found = false;
    for (std::size_t index = 0; index < held_.size(); ++index) {
      names.push_back(circuit_.elements[index].info->name);
      if (ToLower(names.back()) == ToLower(name)) held_[index] = found = true;
    }
    if (found) return;
    throw InputError({.file = circuit_.file,
                      .field = "--exclude",
                      .cause = "there is no load, line or transformer " + Quote(name),
                      .remedy = SuggestFrom(name, names)});
  }

  std::vector<PhaseMove> Find() {
    for (std::size_t index = 0; index < held_.size(); ++index) {
      const Circuit::Element& element = circuit_.elements[index];
      if (held_[index] || element.role != ElementRole::kSeries) continue;
      for (std::size_t t = 0; t < element.terminals.size(); ++t) AddLateral(index, t);
    }
    for (std::size_t load = 0; load < active_.size(); ++load) AddLoad(load);
    return std::move(moves_);
  }

 private:
  std::vector<PhaseMove> Targets(PhaseMove move) const {
    std::vector<PhaseMove> targets;
    for (const int turns : {1, 2}) {
      move.turns = turns;
      if (CanTake(first_.buses[move.bus], move)) targets.push_back(move);
    }
    return targets;
  }

  // power-grid-model writes a single-phase load as three branches, of which two have no power.
  void AddLoad(std::size_t index) {
    const Load& load = study_.model.network().loads[index];
    const Wiring& wiring = load.wiring;
    const std::size_t element = study_.model.ElementOfLoad(index);
    if (held_[element] || active_[index].count() != 1 || wiring.BranchCount() == 2) return;
    std::size_t branch = 0;
    while (!active_[index][branch]) ++branch;
    const std::vector<int>& conductors = circuit_.elements[element].terminals.front().conductors;
    const BranchPorts ports = wiring.Branch(branch);
    std::pair from = {conductors[ports[0].port], conductors[ports[1].port]};
    if (!IsPhase(from.first)) std::swap(from.first, from.second);
    for (PhaseMove& move : Targets({.element = element,
                                    .bus = circuit_.elements[element].buses.front(),
                                    .kind = KindOf(load),
                                    .name = load.info.name,
                                    .from = from})) {
      moves_.push_back(std::move(move));
    }
  }

  void AddLateral(std::size_t index, std::size_t terminal) {
    const Circuit::Element& head = circuit_.elements[index];
    const Terminal& tap = head.terminals[terminal];
    std::vector<int> phases;
    std::ranges::copy_if(tap.conductors, std::back_inserter(phases), IsPhase);
    if (phases.empty() || phases.size() > 2) return;
    const auto neutral = std::ranges::find_if_not(tap.conductors, IsPhase);
    phases.push_back(neutral == tap.conductors.end() ? kEarth : *neutral);
    std::vector<PhaseMove> targets = Targets({.element = index,
                                              .terminal = terminal,
                                              .bus = head.buses[terminal],
                                              .kind = kLateral,
                                              .name = head.info->name,
                                              .from = {phases[0], phases[1]}});
    if (targets.empty() || !IsSinglePhase(head, tap, PhasesOf(tap))) return;
    std::set<std::string, std::less<>> renumbered;
    bool draws = false;
    for (const std::size_t bus : BusesBehind(index, terminal)) {
      const bool follows = Follows(bus, head.buses[terminal], PhasesOf(tap));
      if (follows) renumbered.insert(circuit_.buses[bus].described->name);
      for (const auto& [other, t] : at_bus_[bus]) {
        const Circuit::Element& element = circuit_.elements[other];
        if (held_[other]) return;
        if (follows && !IsSinglePhase(element, element.terminals[t], PhasesOf(tap))) return;
        const std::size_t load = other - study_.model.ElementOfLoad(0);
        draws = draws || element.role == ElementRole::kShunt ||
                (other >= study_.model.ElementOfLoad(0) && load < active_.size() &&
                 active_[load].any());
      }
    }
    if (!draws) return;
    for (PhaseMove& move : targets) {
      move.renumbered = renumbered;
      moves_.push_back(std::move(move));
    }
  }

  // Two phases make a single-phase lateral only while everything lies between them.
  static bool IsSinglePhase(const Circuit::Element& element, const Terminal& terminal,
                            PhaseSet phases) {
    if (phases.count() == 1) return true;
    const bool is_line = element.role == ElementRole::kSeries && element.kind != Transformer::kKind;
    return PhasesOf(terminal) == phases && (is_line || terminal.conductors.size() == 2);
  }

  // The legs of a centre tap keep their numbers, even where those are the lateral's phases.
  bool Follows(std::size_t bus, std::size_t tap_bus, PhaseSet phases) const {
    PhaseSet own;
    for (const auto& [index, t] : at_bus_[bus])
      own |= PhasesOf(circuit_.elements[index].terminals[t]);
    return own == phases && (phases.count() == 1 ||
                             circuit_.buses[bus].nominal_v == circuit_.buses[tap_bus].nominal_v);
  }

  // Empty unless the terminal is their only tie to a source. An open tie counts, as it may be
  // closed.
  std::vector<std::size_t> BusesBehind(std::size_t head, std::size_t terminal) const {
    const std::size_t tap_bus = circuit_.elements[head].buses[terminal];
    std::vector<std::size_t> buses;
    std::vector<bool> seen(at_bus_.size());
    const auto reach = [&](std::size_t index) {
      const Circuit::Element& element = circuit_.elements[index];
      for (std::size_t t = 0; t < element.buses.size(); ++t) {
        const std::size_t bus = element.buses[t];
        if ((index == head && t == terminal) || seen[bus]) continue;
        seen[bus] = true;
        buses.push_back(bus);
      }
    };
    reach(head);
    // NOLINTNEXTLINE(modernize-loop-convert): the list grows.
    for (std::size_t k = 0; k < buses.size(); ++k) {
      if (buses[k] == tap_bus) return {};
      for (const auto& [index, t] : at_bus_[buses[k]]) {
        if (circuit_.elements[index].role == ElementRole::kSource) return {};
        reach(index);
      }
    }
    return buses;
  }

  const AdviceStudy& study_;
  const Circuit& circuit_;
  const FlowResult& first_;
  std::vector<PhaseSet> active_;
  std::vector<std::vector<std::pair<std::size_t, std::size_t>>> at_bus_;  // Element and terminal.
  std::vector<bool> held_;
  std::vector<PhaseMove> moves_;
};

void Apply(const PhaseMove& move, Network& network) {
  std::size_t element = 0;
  const auto turn = [&move](std::vector<int>& conductors) {
    for (int& conductor : conductors) conductor = Turned(conductor, move.turns);
  };
  const auto moves = [&](const std::string& bus, std::size_t terminal) {
    return (element == move.element && terminal == move.terminal) || move.renumbered.contains(bus);
  };
  const auto rewire = [&](Wiring& wiring, std::size_t terminal) {
    if (!moves(wiring.bus, terminal)) return;
    turn(wiring.conductors);
    wiring.neutral = Turned(wiring.neutral, move.turns);
  };
  const auto rewire_all = [&](auto& elements) {
    for (auto& one : elements) {
      rewire(one.wiring, 0);
      ++element;
    }
  };
  // In the order of ForEachElement. No lateral holds a source or a machine.
  element += network.sources.size();
  for (Line& line : network.lines) {
    if (moves(line.from_bus, 0)) turn(line.from_conductors);
    if (moves(line.to_bus, 1)) turn(line.to_conductors);
    ++element;
  }
  for (Transformer& transformer : network.transformers) {
    for (std::size_t w = 0; w < transformer.windings.size(); ++w) {
      rewire(transformer.windings[w].wiring, w);
    }
    ++element;
  }
  rewire_all(network.shunts);
  rewire_all(network.loads);
  for (Regulator& regulator : network.regulators) {
    if (!regulator.remote || !move.renumbered.contains(regulator.remote->bus)) continue;
    regulator.remote->conductor = Turned(regulator.remote->conductor, move.turns);
  }
  for (Fault& fault : network.faults) {
    if (!move.renumbered.contains(fault.bus)) continue;
    if (fault.conductors.empty() && fault.type != FaultType::kThreePhase) {
      fault.conductors =
          fault.type == FaultType::kPhaseToEarth ? std::vector{1} : std::vector{2, 3};
    }
    turn(fault.conductors);
  }
}

}  // namespace

std::pair<int, int> PhaseMove::To() const {
  return {Turned(from.first, turns), Turned(from.second, turns)};
}

std::string PhaseNames(std::pair<int, int> conductors) {
  std::string names;
  for (const int conductor : {conductors.first, conductors.second}) {
    if (IsPhase(conductor)) names += "abc"[conductor - 1];
  }
  return names;
}

std::vector<std::string> DescribeMoves(const Network& network, std::span<const PhaseMove> moves) {
  std::vector<std::string> lines;
  for (const PhaseMove& move : moves) {
    lines.push_back(fmt::format("Moved {} {} at bus {} from {} to {}", move.kind, Quote(move.name),
                                Quote(network.buses[move.bus].name), PhaseNames(move.from),
                                PhaseNames(move.To())));
  }
  return lines;
}

std::vector<PhaseMove> PossibleMoves(const AdviceStudy& study, const FlowResult& first,
                                     std::span<const std::string> exclude) {
  MoveFinder finder(study, first);
  for (const std::string& name : exclude) finder.Hold(name);
  return finder.Find();
}

Network WithMoves(Network network, std::span<const PhaseMove> moves) {
  for (const PhaseMove& move : moves) Apply(move, network);
  return network;
}

AdviceStudy WithMoves(const AdviceStudy& study, const std::vector<PhaseMove>& moves) {
  return Changed(study, [moves](Network network) { return WithMoves(std::move(network), moves); });
}

}  // namespace evenphase
