#include "services/loadflow/engine/flow_solver.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "common/base/cancellation.h"
#include "common/base/text.h"
#include "services/loadflow/engine/solver/convergence.h"
#include "services/loadflow/engine/solver/equations.h"
#include "services/loadflow/engine/solver/flat_start.h"
#include "services/loadflow/engine/solver/results.h"
#include "services/loadflow/engine/solver/sparse_lu.h"
#include "services/loadflow/engine/solver/stability.h"
#include "services/loadflow/engine/solver/voltage_holds.h"

namespace evenphase {
namespace {

constexpr int kMostNewtonIterations = 50;
constexpr int kMostCurrentIterations = 1000;
// Once `current` gains less than this in an iteration, Newton is the faster.
constexpr double kSlowContraction = 0.6;
// A longer step, from a nearly singular Jacobian, could land on the low-voltage solution.
constexpr double kLongestNewtonStepPu = 0.5;

struct Variant {
  bool first_jacobian = false;  // `current` iterates on that instead of the admittance matrix.
  bool without_limits = false;  // Of the generators' reactive power.
};

}  // namespace

void Validate(const FlowOptions& options) {
  const double tolerance_pu = options.tolerance_pu;
  if (tolerance_pu >= 1e-14 && tolerance_pu <= 1e-2) return;
  throw InputError({.field = "tolerance",
                    .cause = fmt::format("{:g} pu is out of range", tolerance_pu),
                    .remedy = "use a value from 1e-14 to 1e-2"});
}

class FlowSolver::State {
 public:
  explicit State(NetworkModel model)
      : model_(std::move(model)),
        circuit_(model_.circuit()),
        equations_(model_),
        holds_(circuit_, equations_),
        admittance_lu_(model_.matrix().ordering()),
        work_(circuit_.nodes.size() + 1),
        port_currents_a_(circuit_.ports.size()),
        stiff_(equations_.HasStiffBranch()) {}

  const NetworkModel& model() const { return model_; }

  void Solve(const FlowScenario& scenario, const FlowOptions& options, FlowResult& result) {
    Validate(options);
    equations_.Apply(scenario);
    if (start_v_.empty()) SolveLinear();
    if (!near_v_.empty()) {
      voltages_v_ = std::exchange(near_v_, {});
      Convergence progress(circuit_, options.method.value_or(method_), options.tolerance_pu);
      if (Iterate(options, progress)) return Report(progress, options, result);
    }
    // Held voltages come with wide angles, which suit Newton.
    if (options.method ? options.method == FlowMethod::kCurrent : circuit_.holds.empty()) {
      Convergence progress(circuit_, FlowMethod::kCurrent, options.tolerance_pu);
      Start();
      if (Iterate(options, progress)) return Report(progress, options, result);
      if (!circuit_.holds.empty()) {
        // The admittance matrix knows nothing of the machines, which the first Jacobian does.
        Convergence again(circuit_, FlowMethod::kCurrent, options.tolerance_pu);
        Start();
        if (Iterate(options, again, {.first_jacobian = true}))
          return Report(again, options, result);
      }
      if (options.method) progress.Fail(equations_.FloatingInjection());
    }
    Convergence progress(circuit_, FlowMethod::kNewton, options.tolerance_pu);
    Start();
    if (Iterate(options, progress)) return Report(progress, options, result);
    Convergence again(circuit_, FlowMethod::kNewton, options.tolerance_pu);
    if (circuit_.holds.empty() || !RampUp(scenario, options) || !Iterate(options, again)) {
      progress.Fail(equations_.FloatingInjection());
    }
    Report(again, options, result);
  }

  // A held voltage has a state of its own, which does not carry over.
  void ContinueFrom(const State& other) {
    if (!circuit_.holds.empty() || other.circuit_.nodes.size() != circuit_.nodes.size()) return;
    near_v_ = other.voltages_v_;
    method_ = other.method_;
  }

  OperatingPoint LastPoint() {
    OperatingPoint point{.voltages_v = voltages_v_};
    point.currents_a.reserve(circuit_.emfs_v.size());
    for (std::size_t group = 0; group < circuit_.groups.size(); ++group) {
      const std::span<const Complex> currents_a = equations_.BranchCurrents(group, voltages_v_);
      point.currents_a.insert(point.currents_a.end(), currents_a.begin(), currents_a.end());
    }
    return point;
  }

 private:
  // The voltages without the non-linear loads. They carry every ratio and phase shift, and lie on
  // the side of the high-voltage solution.
  void SolveLinear() {
    if (const auto column = admittance_lu_.Factor(model_.matrix().values())) {
      throw CalculationError(
          {.file = circuit_.file,
           .cause = "the network is singular at " + circuit_.NodeName(*column) +
                    ", before the first iteration; admittances there probably cancel, as in "
                    "resonance, or differ too much in size",
           .remedy = "check the elements at that bus, and give them their resistance"});
    }
    voltages_v_.clear();
    for (const Circuit::Node& node : circuit_.nodes) voltages_v_.push_back(node.held_v.value_or(0));
    voltages_v_.emplace_back(0);
    equations_.LinearMismatch(voltages_v_, work_);
    admittance_lu_.Solve(work_);
    Correct(1);
    start_v_ = voltages_v_;
    if (!circuit_.holds.empty()) start_v_ = FlatStart(model_, equations_).value_or(voltages_v_);
  }

  void Start() {
    voltages_v_ = start_v_;
    holds_.Start();
  }

  // Under load, the angles of a large grid may lie too far from the start. This raises the powers
  // in steps, and ends near the solution in which no generator has a limit.
  bool RampUp(const FlowScenario& scenario, const FlowOptions& options) {
    constexpr int kSteps = 10;
    constexpr double kRoughPu = 1e-4;
    Start();
    for (int step = 0; step <= kSteps; ++step) {
      equations_.Apply(scenario);
      for (std::size_t group = 0; group < circuit_.groups.size(); ++group) {
        equations_.setting(group).power_va *= static_cast<double>(step) / kSteps;
      }
      holds_.Step(0);  // Puts their own values back into the settings.
      Convergence progress(circuit_, FlowMethod::kNewton, kRoughPu);
      if (!Iterate(options, progress, {.without_limits = true})) return false;
    }
    return true;
  }

  // Both methods turn the current mismatch into a voltage correction. They differ in the matrix.
  bool Iterate(const FlowOptions& options, Convergence& progress, Variant variant = {}) {
    const auto [first_jacobian, without_limits] = variant;
    const bool newton = progress.method() == FlowMethod::kNewton;
    int most_iterations = newton ? kMostNewtonIterations : kMostCurrentIterations;
    while (progress.iterations() < most_iterations) {
      if (IsWorkCancelled() || (options.cancelled && options.cancelled())) throw FlowCancelled();
      equations_.Mismatch(voltages_v_, work_);
      if (!progress.RecordMismatch(work_)) return false;
      const bool factors = newton || (first_jacobian && progress.iterations() == 1);
      if (factors && !FactorJacobian()) return false;
      SparseLu& lu = newton || first_jacobian ? *jacobian_lu_ : admittance_lu_;
      lu.Solve(work_);
      holds_.Amend(voltages_v_, lu, work_);
      if (!progress.RecordCorrection(work_)) return false;
      const bool too_long = newton && progress.correction_pu() > kLongestNewtonStepPu;
      const double share = too_long ? kLongestNewtonStepPu / progress.correction_pu() : 1;
      Correct(share);
      holds_.Step(share);
      if (progress.Converged() && !without_limits && holds_.ReviewLimits(voltages_v_)) {
        most_iterations =
            progress.iterations() + (newton ? kMostNewtonIterations : kMostCurrentIterations);
      } else if (progress.Converged()) {
        if (!equations_.HasDegenerateInjection(voltages_v_, progress.correction_pu())) return true;
        progress.RecordDegenerate();
      }
      if (!newton && !options.method && progress.contraction() > kSlowContraction) return false;
    }
    return false;
  }

  bool FactorJacobian() {
    if (!jacobian_lu_) jacobian_lu_.emplace(model_.matrix().jacobian_ordering());
    equations_.Jacobian(voltages_v_, jacobian_);
    return !jacobian_lu_->Factor(jacobian_);
  }

  void Correct(double share) {
    for (std::size_t node = 0; node < circuit_.nodes.size(); ++node) {
      voltages_v_[node] -= share * work_[node];
    }
  }

  // Leaves the mismatch in work_. The voltages across a tiny impedance differ by little more than
  // their rounding, so one more correction goes straight to the currents.
  void FindCurrents() {
    equations_.PortCurrents(voltages_v_, port_currents_a_);
    equations_.Mismatch(voltages_v_, work_);
    if (!stiff_) return;
    last_correction_v_ = work_;
    admittance_lu_.Solve(last_correction_v_);
    equations_.RefineCurrents(last_correction_v_, port_currents_a_, work_);
  }

  void Report(const Convergence& progress, const FlowOptions& options, FlowResult& result) {
    FindCurrents();
    FillResult(circuit_, voltages_v_, port_currents_a_, result);
    result.method = method_ = progress.method();
    result.iterations = progress.iterations();
    result.mismatch_pu = progress.correction_pu();
    result.warnings = circuit_.warnings;
    ReportCoreLoss(result);
    holds_.Report(voltages_v_, options.tolerance_pu, result);
    ReportMismatch(options.tolerance_pu, result);
    ReportDoubts(result);
  }

  void ReportCoreLoss(FlowResult& result) {
    for (std::size_t group = 0; group < circuit_.groups.size(); ++group) {
      if (!circuit_.groups[group].core) continue;
      const Complex voltage = equations_.BranchVoltages(group, voltages_v_)[0];
      result.elements[*circuit_.groups[group].element].core_va +=
          voltage * std::conj(equations_.BranchCurrents(group, voltages_v_)[0]);
    }
  }

  // Voltages can be exact while a current is not: across a tiny impedance they differ by rounding.
  void ReportMismatch(double tolerance_pu, FlowResult& result) {
    const double harmless_va = 1 + std::max(1e-6, 100 * tolerance_pu) *
                                       (std::abs(result.source_va) + std::abs(result.load_va));
    double largest = 0;
    double worst_squared_va = harmless_va * harmless_va;
    std::optional<std::size_t> spoilt;
    for (std::size_t node = 0; node < circuit_.nodes.size(); ++node) {
      largest = std::max(largest, std::norm(work_[node]));
      const double squared_va = std::norm(work_[node] * circuit_.nodes[node].base_v);
      if (squared_va <= worst_squared_va) continue;
      worst_squared_va = squared_va;
      spoilt = node;
    }
    result.mismatch_a = std::sqrt(largest);
    if (!spoilt) return;
    result.warnings.push_back(fmt::format(
        "the currents at {} are wrong by {:.2g} A, probably through rounding; raise the smallest "
        "impedance there",
        circuit_.NodeName(*spoilt), std::abs(work_[*spoilt])));
  }

  void ReportDoubts(FlowResult& result) {
    if (result.worst_bus && std::abs(*result.buses[*result.worst_bus].u2) > kReversedAboveRatio) {
      result.warnings.push_back(fmt::format(
          "the voltages of bus {} rotate a-c-b, so its u2 is not an unbalance; check the source's "
          "angles and the order of the conductors",
          Quote(result.buses[*result.worst_bus].name)));
    }
    if (const Circuit::Group* floating = equations_.FloatingInjection()) {
      result.warnings.push_back(
          circuit_.ElementName(*floating->element) +
          " returns its current to an unearthed neutral or section, so this may be one of several "
          "solutions; earth the neutral, connect the load in delta, or make it a constant "
          "impedance");
    } else if (result.method == FlowMethod::kNewton && circuit_.holds.empty() &&
               probe_.DisturbanceGrows(circuit_, equations_, admittance_lu_, voltages_v_)) {
      result.warnings.emplace_back(
          "a small disturbance of this solution grows, so it probably lies beyond the limit of "
          "voltage stability; check the loads and the earthing of their neutral");
    }
  }

  NetworkModel model_;
  const Circuit& circuit_;
  NodeEquations equations_;
  VoltageHolds holds_;
  SparseLu admittance_lu_;
  std::optional<SparseLu> jacobian_lu_;
  StabilityProbe probe_;
  std::vector<double> jacobian_;
  std::vector<Complex> start_v_;
  std::vector<Complex> near_v_;               // Replaces it once.
  FlowMethod method_ = FlowMethod::kCurrent;  // Of the last solve.
  std::vector<Complex> voltages_v_;
  std::vector<Complex> work_;  // A mismatch in amperes, then its correction in volts.
  std::vector<Complex> port_currents_a_;
  bool stiff_;
  std::vector<Complex> last_correction_v_;
};

FlowSolver::FlowSolver(NetworkModel model) : state_(std::make_unique<State>(std::move(model))) {}
FlowSolver::FlowSolver(FlowSolver&&) noexcept = default;
FlowSolver& FlowSolver::operator=(FlowSolver&&) noexcept = default;
FlowSolver::~FlowSolver() = default;

const NetworkModel& FlowSolver::model() const { return state_->model(); }

void FlowSolver::ContinueFrom(const FlowSolver& other) { state_->ContinueFrom(*other.state_); }

FlowResult FlowSolver::Solve(const FlowScenario& scenario, const FlowOptions& options) {
  FlowResult result;
  SolveInto(scenario, options, result);
  return result;
}

void FlowSolver::SolveInto(const FlowScenario& scenario, const FlowOptions& options,
                           FlowResult& result) {
  state_->Solve(scenario, options, result);
}

OperatingPoint FlowSolver::LastPoint() { return state_->LastPoint(); }

}  // namespace evenphase
