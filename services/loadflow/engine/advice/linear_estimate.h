#pragma once

#include <array>
#include <complex>
#include <cstddef>
#include <map>
#include <span>
#include <utility>
#include <vector>

#include "services/loadflow/engine/advice/figures.h"
#include "services/loadflow/engine/solver/sparse_lu.h"

namespace evenphase {

// Currents that are drawn from the conductors of one bus, for each ampere of the pattern.
struct CurrentPattern {
  std::size_t bus = 0;
  std::vector<std::pair<int, Complex>> conductors;
};

// A move or a filter draws two patterns, each with a current that differs between the scenarios.
using ChangePatterns = std::array<CurrentPattern, 2>;
using ChangeAmperes = std::array<Complex, 2>;

// What changes would do to an objective if no other current changed with the voltage. It only
// chooses the candidates for full load flows, so it works in single precision, watches the places
// that are likely to be the worst, and samples a long series.
class LinearEstimate {
 public:
  // `first` is the solution of the study's first scenario.
  LinearEstimate(const AdviceStudy& study, AdviceObjective objective, const FlowResult& first,
                 std::vector<ChangePatterns> changes);

  // Whether this scenario of the unchanged network is to be recorded.
  bool Wants(const ScenarioOutcome& outcome) const;
  void Record(const FlowResult& result, std::span<const ChangeAmperes> amperes);
  // Must follow the last Record.
  void Finish();

  // The objective with all of `made` and each one of `next`. `peak` does not apply to losses.
  std::vector<double> With(std::span<const std::size_t> made, std::span<const std::size_t> next,
                           bool peak = false);
  // The arithmetic for each one of `next`, in steps of a few nanoseconds.
  std::size_t Effort() const { return samples_ * std::max<std::size_t>(watched_.size(), 1); }

 private:
  using NodeWeights = std::vector<std::pair<std::size_t, Complex>>;
  // One value for each sample, in two arrays so that loops over them vectorise.
  struct Trace {
    std::vector<float> real;
    std::vector<float> imag;

    void Add(Complex value);
    Complex At(std::size_t sample) const { return {real[sample], imag[sample]}; }
  };
  // A sequence voltage of a bus, or the sum of the phase currents of a terminal.
  struct Probe {
    std::size_t place = 0;  // The bus, or the element.
    std::size_t terminal = 0;
    NodeWeights weights;
    Trace values;
    std::vector<float> scales;  // From the squared value to the squared figure.
  };
  struct Change {
    std::array<NodeWeights, 2> patterns;
    std::array<Trace, 2> amperes;
    std::vector<std::array<std::complex<float>, 2>> effects;  // On each probe, for each ampere.
    double loss_w = 0;                                        // Summed over the samples.
  };

  void AddProbes(const FlowResult& first, std::optional<std::size_t> bus);
  // The value and its scale. Both are zero where the result lacks the figure.
  std::pair<Complex, double> Read(const Probe& probe, const FlowResult& result) const;
  // The drop in voltage that these currents cause.
  std::vector<Complex> Drops(const NodeWeights& currents_a);
  // The same over the resistances alone.
  std::vector<Complex> ResistiveDrops(const NodeWeights& currents_a);
  void ChooseWatched();
  // The loss, summed over the samples, of the currents of `other` in the drops of `one`.
  double MutualLoss(const Change& one, const std::array<std::vector<Complex>, 2>& drops,
                    const Change& other) const;
  std::vector<double> LossesWith(std::span<const std::size_t> made,
                                 std::span<const std::size_t> next);

  NetworkModel model_;
  AdviceObjective objective_;
  SparseLu lu_;
  std::vector<Probe> probes_;
  std::vector<std::size_t> watched_;
  std::vector<Change> changes_;
  std::map<std::size_t, std::vector<double>> mutual_losses_w_;
  double sampled_share_ = 1;
  std::size_t samples_ = 0;
  double loss_w_ = 0;
};

// The solution of the study's first scenario.
FlowResult SolveFirst(const AdviceStudy& study);

// How many series of full load flows take a few seconds. It counts nodes and scenarios, so that the
// advice does not depend on the machine.
std::size_t AffordableSeries(const AdviceStudy& study);

}  // namespace evenphase
