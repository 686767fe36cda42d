#include "services/loadflow/engine/advice/linear_estimate.h"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>

#include "common/base/cancellation.h"
#include "services/loadflow/engine/solver/nodal_matrix.h"

namespace evenphase {
namespace {

constexpr std::size_t kMostProbes = 1000;
constexpr double kMostRecordedValues = 2e6;
// Samples times watched probes, unless that leaves fewer than kLeastWatched.
constexpr std::size_t kWatchedValues = 20'000;
constexpr std::size_t kLeastWatched = 24;

// Earth, if the bus has no such conductor.
std::size_t NodeAt(const Circuit& circuit, std::size_t bus, int conductor) {
  for (std::size_t node = circuit.buses[bus].first_node; node < circuit.buses[bus].end_node;
       ++node) {
    if (circuit.nodes[node].conductor == conductor) return node;
  }
  return circuit.earth();
}

// From the voltages of the nodes to the sum of a terminal's phase currents.
std::vector<std::pair<std::size_t, Complex>> PhaseSumWeights(const Circuit& circuit,
                                                             const Circuit::Element& element,
                                                             std::size_t terminal) {
  std::size_t first_port = element.first_port;
  for (std::size_t t = 0; t < terminal; ++t) first_port += element.terminals[t].conductors.size();
  const std::vector<int>& conductors = element.terminals[terminal].conductors;
  const auto is_phase = [&](std::size_t port) {
    return port >= first_port && port - first_port < conductors.size() &&
           conductors[port - first_port] >= 1 && conductors[port - first_port] <= 3;
  };
  std::map<std::size_t, Complex> weights;
  for (std::size_t index = element.first_group; index < element.end_group; ++index) {
    const Circuit::Group& group = circuit.groups[index];
    for (std::size_t pair = 0; pair < group.size * group.size; ++pair) {
      for (const Circuit::Term& row : circuit.Terms(group, pair / group.size)) {
        if (!is_phase(row.port)) continue;
        for (const Circuit::Term& column : circuit.Terms(group, pair % group.size)) {
          weights[column.node] += row.weight * column.weight * circuit.Admittances(group)[pair];
        }
      }
    }
  }
  return {weights.begin(), weights.end()};
}

// The power that a pattern's currents take from these voltages, conjugated.
Complex Across(const std::vector<std::pair<std::size_t, Complex>>& pattern,
               std::span<const Complex> voltages_v) {
  Complex sum_v = 0;
  for (const auto& [node, weight] : pattern) sum_v += std::conj(weight) * voltages_v[node];
  return sum_v;
}

}  // namespace

void LinearEstimate::Trace::Add(Complex value) {
  real.push_back(static_cast<float>(value.real()));
  imag.push_back(static_cast<float>(value.imag()));
}

LinearEstimate::LinearEstimate(const AdviceStudy& study, AdviceObjective objective,
                               const FlowResult& first, std::vector<ChangePatterns> changes)
    : model_(study.model),
      objective_(objective),
      lu_(model_.matrix().ordering()),
      changes_(changes.size()) {
  if (lu_.Factor(model_.matrix().values())) {
    throw CalculationError({.file = model_.network().file,
                            .cause = "the network is singular without its updates",
                            .remedy = "make it solve by itself"});
  }
  for (std::size_t c = 0; c < changes.size(); ++c) {
    for (std::size_t k = 0; k < 2; ++k) {
      for (const auto& [conductor, weight] : changes[c][k].conductors) {
        changes_[c].patterns[k].emplace_back(NodeAt(model_.circuit(), changes[c][k].bus, conductor),
                                             weight);
      }
    }
  }
  if (objective != AdviceObjective::kLosses) AddProbes(first, study.bus);
  const std::size_t traces = std::max({probes_.size(), changes_.size(), kMostProbes / 2});
  sampled_share_ = kMostRecordedValues / static_cast<double>(traces * study.batch.size);
}

void LinearEstimate::AddProbes(const FlowResult& first, std::optional<std::size_t> bus) {
  const Circuit& circuit = model_.circuit();
  if (objective_ == AdviceObjective::kNeutral) {
    for (std::size_t index = 0; index < circuit.elements.size(); ++index) {
      const Circuit::Element& element = circuit.elements[index];
      if (element.role != ElementRole::kSeries) continue;
      for (std::size_t t = 0; t < element.buses.size(); ++t) {
        if (bus.value_or(element.buses[t]) != element.buses[t]) continue;
        if (!PhaseSumAmperes(first.elements[index].terminals[t])) continue;
        probes_.push_back({index, t, PhaseSumWeights(circuit, element, t)});
        if (element.kind != Transformer::kKind) break;  // The other end carries much the same.
      }
    }
  } else {
    const PhasePhasors turns =
        objective_ == AdviceObjective::kZero ? PhasePhasors{1, 1, 1} : PhasePhasors{1, kA2, kA};
    for (std::size_t index = 0; index < circuit.described_buses; ++index) {
      if (bus.value_or(index) != index || first.buses[index].internal) continue;
      if (NodeAt(circuit, index, 3) != circuit.buses[index].first_node + 2) continue;
      Probe& probe = probes_.emplace_back(Probe{index});
      for (int p = 0; p < 3; ++p) {
        probe.weights.emplace_back(NodeAt(circuit, index, p + 1), turns[p] / 3.0);
      }
    }
  }
  if (probes_.size() <= kMostProbes) return;
  // Half are the worst, and half are spread over the rest.
  std::ranges::stable_sort(probes_, std::greater(), [&](const Probe& probe) {
    const auto [value, scale] = Read(probe, first);
    return std::norm(value) * scale;
  });
  constexpr std::size_t kHalf = kMostProbes / 2;
  for (std::size_t k = 0; k < kHalf; ++k) {
    std::swap(probes_[kHalf + k], probes_[kHalf + k * (probes_.size() - kHalf) / kHalf]);
  }
  probes_.resize(kMostProbes);
}

std::pair<Complex, double> LinearEstimate::Read(const Probe& probe,
                                                const FlowResult& result) const {
  if (objective_ == AdviceObjective::kNeutral) {
    return {PhaseSumAmperes(result.elements[probe.place].terminals[probe.terminal]).value_or(0), 1};
  }
  const BusResult& bus = result.buses[probe.place];
  const std::optional<Complex>& factor = objective_ == AdviceObjective::kZero ? bus.u0 : bus.u2;
  if (!factor) return {};
  const auto volts = [&bus](std::size_t p) { return bus.nodes[p].voltage_v.value_or(0); };
  const Complex positive_v = (volts(0) + kA * volts(1) + kA2 * volts(2)) / 3.0;
  return {*factor * positive_v, 1 / std::norm(positive_v)};
}

bool LinearEstimate::Wants(const ScenarioOutcome& outcome) const {
  // Steps of the golden ratio spread evenly, and never fall in with a daily or a weekly cycle.
  return std::fmod(static_cast<double>(outcome.index) * std::numbers::phi, 1) < sampled_share_;
}

void LinearEstimate::Record(const FlowResult& result, std::span<const ChangeAmperes> amperes) {
  ++samples_;
  for (Probe& probe : probes_) {
    const auto [value, scale] = Read(probe, result);
    probe.values.Add(value);
    probe.scales.push_back(static_cast<float>(scale));
  }
  for (std::size_t c = 0; c < changes_.size(); ++c) {
    for (std::size_t k = 0; k < 2; ++k) changes_[c].amperes[k].Add(amperes[c][k]);
  }
  if (objective_ != AdviceObjective::kLosses) return;
  NodeWeights drawn_a;
  for (const ElementResult& element : result.elements) {
    if (element.role == ElementRole::kSeries || element.role == ElementRole::kSource) continue;
    const TerminalResult& terminal = element.terminals.front();
    for (const ConductorFlow& flow : terminal.conductors) {
      // An earthing impedance is part of the matrix.
      if (element.role == ElementRole::kShunt && terminal.conductors.front().conductor > 3) break;
      drawn_a.emplace_back(NodeAt(model_.circuit(), terminal.bus, flow.conductor), flow.current_a);
    }
  }
  const std::vector<Complex> drops_v = ResistiveDrops(drawn_a);
  loss_w_ += result.loss_va.real();
  for (std::size_t c = 0; c < changes_.size(); ++c) {
    for (std::size_t k = 0; k < 2; ++k) {
      changes_[c].loss_w +=
          2 * (std::conj(amperes[c][k]) * Across(changes_[c].patterns[k], drops_v)).real();
    }
  }
}

std::vector<Complex> LinearEstimate::Drops(const NodeWeights& currents_a) {
  std::vector<Complex> drops_v(model_.circuit().nodes.size() + 1);
  for (const auto& [node, current_a] : currents_a) {
    if (model_.circuit().IsUnknown(node)) drops_v[node] += current_a;
  }
  lu_.Solve(drops_v);
  return drops_v;
}

std::vector<Complex> LinearEstimate::ResistiveDrops(const NodeWeights& currents_a) {
  NodeWeights conjugates_a = currents_a;
  for (auto& entry : conjugates_a) entry.second = std::conj(entry.second);
  std::vector<Complex> drops_v = Drops(currents_a);
  const std::vector<Complex> mirrored_v = Drops(conjugates_a);
  for (std::size_t node = 0; node < drops_v.size(); ++node) {
    drops_v[node] = (drops_v[node] + std::conj(mirrored_v[node])) / 2.0;
  }
  return drops_v;
}

void LinearEstimate::Finish() {
  for (Change& change : changes_) {
    StopIfCancelled();
    if (objective_ == AdviceObjective::kLosses) {
      change.loss_w += MutualLoss(
          change, {ResistiveDrops(change.patterns[0]), ResistiveDrops(change.patterns[1])}, change);
      continue;
    }
    change.effects.resize(probes_.size());
    for (std::size_t k = 0; k < 2; ++k) {
      const std::vector<Complex> drops_v = Drops(change.patterns[k]);
      for (std::size_t p = 0; p < probes_.size(); ++p) {
        Complex effect = 0;
        for (const auto& [node, weight] : probes_[p].weights) effect -= weight * drops_v[node];
        change.effects[p][k] = std::complex<float>(effect);
      }
    }
  }
  ChooseWatched();
}

// Each change votes, in a few samples, for the probe that is the worst with it.
void LinearEstimate::ChooseWatched() {
  constexpr std::size_t kVotes = 16;
  watched_.resize(probes_.size());
  std::iota(watched_.begin(), watched_.end(), 0);
  const std::size_t wanted = std::max(kLeastWatched, kWatchedValues / samples_);
  if (probes_.size() <= wanted) return;
  std::vector<std::size_t> votes(probes_.size());
  std::vector<double> figures(probes_.size());
  for (std::size_t c = 0; c < changes_.size(); ++c) {
    const Change& change = changes_[c];
    for (std::size_t vote = 0; vote < kVotes; ++vote) {
      const std::size_t sample = (c + vote * samples_ / kVotes) % samples_;
      for (std::size_t p = 0; p < probes_.size(); ++p) {
        figures[p] = probes_[p].scales[sample] *
                     std::norm(probes_[p].values.At(sample) +
                               Complex(change.effects[p][0]) * change.amperes[0].At(sample) +
                               Complex(change.effects[p][1]) * change.amperes[1].At(sample));
      }
      ++votes[std::ranges::max_element(figures) - figures.begin()];
    }
  }
  std::ranges::stable_sort(watched_, std::greater(), [&votes](std::size_t p) { return votes[p]; });
  watched_.resize(wanted);
}

std::vector<double> LinearEstimate::With(std::span<const std::size_t> made,
                                         std::span<const std::size_t> next, bool peak) {
  StopIfCancelled();
  if (objective_ == AdviceObjective::kLosses) return LossesWith(made, next);
  // Calls take(sample, real, imag) with the values after the change.
  const auto apply = [count = samples_](const Change& change, std::size_t probe,
                                        const Trace& values, const auto& take) {
    const auto [one, two] = change.effects[probe];
    const auto& [first, second] = change.amperes;
    for (std::size_t s = 0; s < count; ++s) {
      take(s,
           values.real[s] + one.real() * first.real[s] - one.imag() * first.imag[s] +
               two.real() * second.real[s] - two.imag() * second.imag[s],
           values.imag[s] + one.real() * first.imag[s] + one.imag() * first.real[s] +
               two.real() * second.imag[s] + two.imag() * second.real[s]);
    }
  };
  std::vector<Trace> so_far;
  for (const std::size_t probe : watched_) {
    Trace& values = so_far.emplace_back(probes_[probe].values);
    for (const std::size_t change : made) {
      apply(changes_[change], probe, values, [&values](std::size_t s, float real, float imag) {
        values.real[s] = real;
        values.imag[s] = imag;
      });
    }
  }
  std::vector<double> estimates;
  std::vector<float> worst(samples_);
  for (const std::size_t change : next) {
    std::ranges::fill(worst, 0);
    for (std::size_t w = 0; w < watched_.size(); ++w) {
      const std::vector<float>& scales = probes_[watched_[w]].scales;
      apply(changes_[change], watched_[w], so_far[w], [&](std::size_t s, float real, float imag) {
        const float figure = scales[s] * (real * real + imag * imag);
        worst[s] = worst[s] > figure ? worst[s] : figure;
      });
    }
    double sum = 0;
    for (const float squared : worst) sum += std::sqrt(squared);
    estimates.push_back(peak ? std::sqrt(std::ranges::max(worst))
                             : sum / static_cast<double>(samples_));
  }
  return estimates;
}

double LinearEstimate::MutualLoss(const Change& one,
                                  const std::array<std::vector<Complex>, 2>& drops,
                                  const Change& other) const {
  double loss_w = 0;
  for (std::size_t k = 0; k < 2; ++k) {
    for (std::size_t l = 0; l < 2; ++l) {
      Complex products = 0;
      for (std::size_t s = 0; s < samples_; ++s) {
        products += one.amperes[k].At(s) * std::conj(other.amperes[l].At(s));
      }
      loss_w += (products * Across(other.patterns[l], drops[k])).real();
    }
  }
  return loss_w;
}

std::vector<double> LinearEstimate::LossesWith(std::span<const std::size_t> made,
                                               std::span<const std::size_t> next) {
  for (const std::size_t index : made) {
    std::vector<double>& row = mutual_losses_w_[index];
    if (!row.empty()) continue;
    const Change& one = changes_[index];
    const std::array drops = {ResistiveDrops(one.patterns[0]), ResistiveDrops(one.patterns[1])};
    for (const Change& other : changes_) row.push_back(MutualLoss(one, drops, other));
  }
  const auto added_w = [&](std::span<const std::size_t> earlier, std::size_t change) {
    double sum_w = changes_[change].loss_w;
    for (const std::size_t index : earlier) sum_w += 2 * mutual_losses_w_[index][change];
    return sum_w;
  };
  double so_far_w = loss_w_;
  for (std::size_t k = 0; k < made.size(); ++k) so_far_w += added_w(made.first(k), made[k]);
  std::vector<double> estimates;
  for (const std::size_t change : next) {
    estimates.push_back((so_far_w + added_w(made, change)) / static_cast<double>(samples_));
  }
  return estimates;
}

FlowResult SolveFirst(const AdviceStudy& study) {
  AdviceStudy first = study;
  first.batch.size = 1;
  FlowResult result;
  SolveSeries(first, [&result](const ScenarioOutcome& outcome) { result = *outcome.result; });
  return result;
}

std::size_t AffordableSeries(const AdviceStudy& study) {
  constexpr std::size_t kNodeSolves = 6'000'000;
  // Building a model costs about as much as solving it this often.
  constexpr std::size_t kBuildSolves = 8;
  constexpr std::size_t kLeastNodes = 30;
  const std::size_t nodes = std::max(kLeastNodes, study.model.circuit().nodes.size());
  // Controls take several rounds, each with a new model.
  constexpr std::size_t kControlSolves = 4;
  const Network& network = study.model.network();
  const bool has_controls = !network.regulators.empty() || !network.capacitor_controls.empty();
  return kNodeSolves /
         (nodes * (study.batch.size + kBuildSolves) * (has_controls ? kControlSolves : 1));
}

}  // namespace evenphase
