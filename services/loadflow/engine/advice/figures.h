#pragma once

#include <array>
#include <cstddef>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "services/loadflow/engine/studies/batch.h"
#include "services/loadflow/engine/studies/violations.h"

// The figures by which advice is judged. All of them come from full load flows.
namespace evenphase {

enum class AdviceObjective {
  kUnbalance,  // The largest |u2| of any bus.
  kZero,       // The largest |u0| of any bus.
  kNeutral,    // The largest |Ia + Ib + Ic| at a three-phase terminal of a line or a transformer.
  kLosses,     // The active loss in lines and transformers.
};
inline constexpr std::size_t kAdviceObjectives = 4;

// Of one load flow.
struct FlowFigures {
  // By objective. Absent where nothing has such a figure.
  std::array<std::optional<double>, kAdviceObjectives> values;
  std::size_t u2_bus = 0;
  std::size_t u0_bus = 0;

  std::optional<double> Of(AdviceObjective objective) const {
    return values[static_cast<std::size_t>(objective)];
  }
};

// With `bus`, all but the loss are of that bus alone.
FlowFigures FiguresOf(const FlowResult& result, std::optional<std::size_t> bus = std::nullopt);

// Ia + Ib + Ic. Absent unless the terminal has all three phases.
std::optional<Complex> PhaseSumAmperes(const TerminalResult& terminal);

struct MeanAndPeak {
  double mean = 0;
  double peak = 0;
};

// Over the scenarios that have the figure.
struct SeriesFigures {
  std::array<std::optional<MeanAndPeak>, kAdviceObjectives> values;
  std::optional<VoltageRange> voltages;

  std::optional<MeanAndPeak> Of(AdviceObjective objective) const {
    return values[static_cast<std::size_t>(objective)];
  }
};

// A network, with the scenarios over which advice is judged.
struct AdviceStudy {
  NetworkModel model;
  Batch batch;
  std::optional<std::size_t> bus;  // As in FiguresOf.
  int threads = 1;
};

// Without `batch`, the scenarios are the network's own. An empty `bus` means all. Throws
// InputError.
AdviceStudy MakeStudy(const NetworkModel& model, const std::optional<Batch>& batch,
                      const std::string& bus, int threads = 1);

// The position of a bus that users can see. Throws InputError for `field` otherwise.
std::size_t RequireBus(const Network& network, const std::string& name, const std::string& field);

// With `change` made to its network, and to that of each scenario that has its own.
AdviceStudy Changed(const AdviceStudy& study, const std::function<Network(Network)>& change);

using OutcomeSink = std::function<void(const ScenarioOutcome&)>;

// Solves every scenario, and shows each to `sink`. A mean over only some of them would flatter, so
// one that fails throws its error.
SeriesFigures SolveSeries(const AdviceStudy& study, const OutcomeSink& sink = {});

// The mean that is to be made smallest. Throws InputError if the network has no such figure.
double RequireObjective(const AdviceStudy& study, const SeriesFigures& figures,
                        AdviceObjective objective);

// Where a bus rotates a-c-b, its u2 and u0 fall as its unbalance grows. Throws InputError if the
// objective is one of them, at such a bus.
void RequireForwardRotation(const AdviceStudy& study, const FlowResult& result,
                            AdviceObjective objective);

// Adds those of a result's warnings that `notes` lacks, up to a few.
void KeepWarnings(const FlowResult& result, std::vector<std::string>& notes);

// Adds a note if `change` takes the voltages beyond the usual limits, or further beyond them.
void WarnOfVoltages(const SeriesFigures& before, const SeriesFigures& after,
                    const std::string& change, std::vector<std::string>& notes);

}  // namespace evenphase
