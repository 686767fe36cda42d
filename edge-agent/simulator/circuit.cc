#include "edge-agent/simulator/circuit.h"

#include <Eigen/Cholesky>
#include <algorithm>
#include <utility>

namespace evenphase {
namespace {

// Ideal parts would make the matrix singular. These are as near as double precision allows.
constexpr double kLeastOhms = 1e-5;
constexpr double kBlockingSiemens = 1e-8;

}  // namespace

struct SimulatedCircuit::Factors {
  Eigen::LDLT<Eigen::MatrixXd> matrix;
};

SimulatedCircuit::SimulatedCircuit(double step_seconds) : step_seconds_(step_seconds) {}
SimulatedCircuit::~SimulatedCircuit() = default;

std::size_t SimulatedCircuit::AddBranch(const Branch& branch) {
  states_.push_back({.branch = branch, .conducts = !branch.is_valve});
  return states_.size() - 1;
}

void SimulatedCircuit::SetInjection(int node, double amperes) {
  sources_amperes_.resize(nodes_);
  sources_amperes_[node] = amperes;
}

void SimulatedCircuit::SetBreaker(std::size_t branch, bool closed) {
  State& state = states_[branch];
  if (state.conducts == closed || (!closed && state.amperes * state.earlier_amperes > 0)) return;
  state.conducts = closed;
  state.amperes = state.earlier_amperes = 0;
  factors_.reset();
}

// Gear's rule takes dx/dt as (1.5 x - 2 x' + 0.5 x'') / h, which turns each branch into a
// conductance and a driving voltage.
double SimulatedCircuit::Siemens(const State& state) const {
  if (!state.conducts) return kBlockingSiemens;
  const Branch& branch = state.branch;
  const double capacitor_ohms = branch.farads > 0 ? step_seconds_ / (1.5 * branch.farads) : 0;
  return 1 /
         std::max(kLeastOhms, branch.ohms + 1.5 * branch.henries / step_seconds_ + capacitor_ohms);
}

double SimulatedCircuit::DrivingVolts(const State& state) const {
  // The EMF behind an open breaker must not lift an unloaded node through the leak.
  if (!state.conducts) return 0;
  return state.emf_volts +
         state.branch.henries * (2 * state.amperes - 0.5 * state.earlier_amperes) / step_seconds_ -
         (2 * state.capacitor_volts - 0.5 * state.earlier_capacitor_volts) / 1.5;
}

double SimulatedCircuit::NextAmperes(const State& state) const {
  return Siemens(state) * (Volts(state.branch.from) - Volts(state.branch.to) + DrivingVolts(state));
}

void SimulatedCircuit::Factorise() {
  Eigen::MatrixXd matrix = Eigen::MatrixXd::Zero(nodes_, nodes_);
  for (const State& state : states_) {
    const double siemens = Siemens(state);
    matrix(state.branch.from, state.branch.from) += siemens;
    matrix(state.branch.to, state.branch.to) += siemens;
    matrix(state.branch.from, state.branch.to) -= siemens;
    matrix(state.branch.to, state.branch.from) -= siemens;
  }
  factors_ = std::make_unique<Factors>();
  factors_->matrix.compute(matrix.bottomRightCorner(nodes_ - 1, nodes_ - 1));
}

void SimulatedCircuit::SolveNodes() {
  injected_amperes_ = sources_amperes_;
  injected_amperes_.resize(nodes_);
  for (const State& state : states_) {
    const double amperes = Siemens(state) * DrivingVolts(state);
    injected_amperes_[state.branch.from] -= amperes;
    injected_amperes_[state.branch.to] += amperes;
  }
  volts_.resize(nodes_ - 1);
  Eigen::VectorXd::Map(volts_.data(), nodes_ - 1) =
      factors_->matrix.solve(Eigen::VectorXd::Map(injected_amperes_.data() + 1, nodes_ - 1));
}

// Always the first valve that is in the wrong state: by Murty's rule, that search ends.
bool SimulatedCircuit::SwitchAValve() {
  for (State& state : states_) {
    if (!state.branch.is_valve) continue;
    const double amperes = NextAmperes(state);
    if (state.conducts ? amperes < 0 : state.gated && amperes > 0) {
      state.conducts = !state.conducts;
      return true;
    }
  }
  return false;
}

void SimulatedCircuit::Step() {
  constexpr int kMostSwitchings = 64;  // Rounding can keep a valve that carries nothing undecided.
  if (!factors_) Factorise();
  SolveNodes();
  for (int switching = 0; switching < kMostSwitchings && SwitchAValve(); ++switching) {
    Factorise();
    SolveNodes();
  }
  for (State& state : states_) {
    state.earlier_amperes = std::exchange(state.amperes, NextAmperes(state));
    if (state.branch.farads == 0) continue;
    const double volts = (2 * state.capacitor_volts - 0.5 * state.earlier_capacitor_volts +
                          step_seconds_ * state.amperes / state.branch.farads) /
                         1.5;
    state.earlier_capacitor_volts = std::exchange(state.capacitor_volts, volts);
  }
}

}  // namespace evenphase
