#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <vector>

#include "common/signal/samples.h"
#include "common/site/simulator_settings.h"
#include "edge-agent/simulator/circuit.h"
#include "edge-agent/simulator/simulated_filter.h"

namespace evenphase {

// A four-wire supply and its loads, sampled where they meet. Time 0 is the crest of phase a, after
// the circuit has settled. Like a board without an anti-alias filter, it samples instants.
// A filter injects at that same node, and the currents of a block are those of the source.
class Simulator : public SampleSource {
 public:
  explicit Simulator(SimulatorSettings settings, std::optional<FilterLoop> loop = std::nullopt);

  bool Read(SampleBlock& block) override;

 private:
  struct Thyristor {
    std::size_t branch;
    double gate_from_radians;  // Of the source's phase a.
    double gate_for_radians;
  };

  int Node(int terminal) const;
  void AddThyristorLoad(const SimulatedLoad& load);
  void AddRectifier(const SimulatedLoad& load);
  bool IsOpen(std::size_t phase) const;
  void Step();
  Sample TakeSample(std::uint32_t& quality);
  Sample Convert(Sample sample, std::uint32_t& quality) const;

  SimulatorSettings settings_;
  StreamFormat format_;
  std::optional<Sample> converter_steps_;
  int steps_per_sample_;
  SimulatedCircuit circuit_;
  std::optional<FilterLoop> loop_;
  std::optional<SimulatedFilter> filter_;
  std::array<int, kPhases> phase_nodes_ = {};
  std::array<std::size_t, kPhases> source_branches_ = {};
  std::vector<Thyristor> thyristors_;
  std::int64_t step_ = 0;  // The last one solved.
  std::int64_t next_index_ = 0;
};

StreamFormat SimulatedFormat(const SimulatorSettings& settings);

// The converter's resolution on each channel. Absent for exact samples.
std::optional<Sample> ConverterSteps(const SimulatorSettings& settings);

}  // namespace evenphase
