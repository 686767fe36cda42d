#pragma once

#include <cstddef>
#include <memory>
#include <vector>

namespace evenphase {

// A circuit with ideal valves, solved step by step by nodal analysis. The steps are Gear's
// second-order ones which, unlike the trapezoidal rule, do not ring when a valve cuts an inductor.
class SimulatedCircuit {
 public:
  static constexpr int kReference = 0;

  // Elements in series. Current and EMF count from `from` towards `to`.
  struct Branch {
    int from = kReference;
    int to = kReference;
    double ohms = 0;
    double henries = 0;
    double farads = 0;  // Zero for no capacitor.
    // A valve starts to conduct when it is gated and forward biased, and stops when its current
    // would reverse. One that is always gated is a diode.
    bool is_valve = false;
  };

  explicit SimulatedCircuit(double step_seconds);
  ~SimulatedCircuit();

  // All nodes and branches come before the first step.
  int AddNode() { return nodes_++; }
  std::size_t AddBranch(const Branch& branch);

  void SetEmf(std::size_t branch, double volts) { states_[branch].emf_volts = volts; }
  void SetGate(std::size_t branch, bool gated) { states_[branch].gated = gated; }
  // A current source from the reference into the node.
  void SetInjection(int node, double amperes);
  // Works a breaker in a branch that is no valve. An open one waits for its current to reach zero.
  void SetBreaker(std::size_t branch, bool closed);
  void Step();

  double Volts(int node) const { return node == kReference ? 0 : volts_[node - 1]; }
  double Amperes(std::size_t branch) const { return states_[branch].amperes; }

 private:
  struct State {
    Branch branch;
    double emf_volts = 0;
    bool gated = true;
    bool conducts = true;
    double amperes = 0;
    double earlier_amperes = 0;
    double capacitor_volts = 0;
    double earlier_capacitor_volts = 0;
  };
  struct Factors;

  double Siemens(const State& state) const;
  double DrivingVolts(const State& state) const;
  double NextAmperes(const State& state) const;
  void Factorise();
  void SolveNodes();
  bool SwitchAValve();

  double step_seconds_;
  int nodes_ = 1;
  std::vector<State> states_;
  std::vector<double> sources_amperes_;  // By node.
  std::vector<double> injected_amperes_;
  std::vector<double> volts_;
  std::unique_ptr<Factors> factors_;
};

}  // namespace evenphase
