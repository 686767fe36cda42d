#include "edge-agent/simulator/simulator.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace evenphase {
namespace {

// This places a firing within 0.09 degrees, and keeps the 50th harmonic within 0.2 %.
constexpr int kFewestStepsPerCycle = 4096;
constexpr int kSettlingCycles = 25;

double Wrap(double radians) { return radians - 2 * kPi * std::floor(radians / (2 * kPi)); }

}  // namespace

std::optional<Sample> ConverterSteps(const SimulatorSettings& settings) {
  if (!settings.converter) return std::nullopt;
  const double volts =
      std::ldexp(settings.converter->voltage_range_volts, 1 - settings.converter->bits);
  const double amperes =
      std::ldexp(settings.converter->current_range_amperes, 1 - settings.converter->bits);
  return Sample{volts, volts, volts, amperes, amperes, amperes};
}

StreamFormat SimulatedFormat(const SimulatorSettings& settings) {
  return {.sample_rate_hz = settings.samples_per_cycle * settings.nominal_frequency_hz,
          .nominal_frequency_hz = settings.nominal_frequency_hz,
          .nominal_volts = settings.nominal_volts,
          .present = {true, true, true, true, true, true}};
}

Simulator::Simulator(SimulatorSettings settings, std::optional<FilterLoop> loop)
    : settings_(std::move(settings)),
      format_(SimulatedFormat(settings_)),
      converter_steps_(ConverterSteps(settings_)),
      steps_per_sample_((kFewestStepsPerCycle + settings_.samples_per_cycle - 1) /
                        settings_.samples_per_cycle),
      circuit_(1 / (format_.sample_rate_hz * steps_per_sample_)),
      loop_(std::move(loop)) {
  if (loop_) filter_.emplace(*loop_, format_.sample_rate_hz, steps_per_sample_);
  for (std::size_t p = 0; p < kPhases; ++p) {
    phase_nodes_[p] = circuit_.AddNode();
    source_branches_[p] = circuit_.AddBranch({.to = phase_nodes_[p],
                                              .ohms = settings_.source_resistance_ohms,
                                              .henries = settings_.source_inductance_henries});
  }
  for (const SimulatedLoad& load : settings_.loads) {
    if (load.kind == SimulatedLoad::Kind::kThyristor) {
      AddThyristorLoad(load);
    } else if (load.kind == SimulatedLoad::Kind::kRectifier) {
      AddRectifier(load);
    } else {
      circuit_.AddBranch({Node(load.terminals[0]), Node(load.terminals[1]), load.resistance_ohms,
                          load.inductance_henries});
    }
  }
  step_ = -std::int64_t{kSettlingCycles} * settings_.samples_per_cycle * steps_per_sample_;
}

int Simulator::Node(int terminal) const {
  return terminal == SimulatedLoad::kNeutral ? SimulatedCircuit::kReference
                                             : phase_nodes_[terminal];
}

// Two valves in anti-parallel, each gated from the firing angle to the end of its half cycle.
void Simulator::AddThyristorLoad(const SimulatedLoad& load) {
  const auto source_volts = [&](int terminal) {
    return terminal == SimulatedLoad::kNeutral ? 0 : settings_.source_volts[terminal];
  };
  const double rising_zero =
      -kPi / 2 - std::arg(source_volts(load.terminals[0]) - source_volts(load.terminals[1]));
  const double firing = ToRadians(load.firing_degrees);
  const int line = Node(load.terminals[0]);
  const int inner = circuit_.AddNode();
  thyristors_.push_back({circuit_.AddBranch({.from = line, .to = inner, .is_valve = true}),
                         rising_zero + firing, kPi - firing});
  thyristors_.push_back({circuit_.AddBranch({.from = inner, .to = line, .is_valve = true}),
                         rising_zero + kPi + firing, kPi - firing});
  circuit_.AddBranch(
      {inner, Node(load.terminals[1]), load.resistance_ohms, load.inductance_henries});
}

// A diode bridge. On its DC side the inductor leads to the resistor and the capacitor in parallel.
void Simulator::AddRectifier(const SimulatedLoad& load) {
  const auto behind_inductor = [&](int from, double henries) {
    if (henries == 0) return from;
    const int to = circuit_.AddNode();
    circuit_.AddBranch({.from = from, .to = to, .henries = henries});
    return to;
  };
  const int plus = circuit_.AddNode();
  const int minus = circuit_.AddNode();
  for (const int terminal : load.terminals) {
    const int input = behind_inductor(Node(terminal),
                                      terminal == SimulatedLoad::kNeutral ? 0 : load.choke_henries);
    circuit_.AddBranch({.from = input, .to = plus, .is_valve = true});
    circuit_.AddBranch({.from = minus, .to = input, .is_valve = true});
  }
  const int output = behind_inductor(plus, load.inductance_henries);
  circuit_.AddBranch({.from = output, .to = minus, .ohms = load.resistance_ohms});
  if (load.capacitance_farads > 0)
    circuit_.AddBranch({.from = output, .to = minus, .farads = load.capacitance_farads});
}

bool Simulator::IsOpen(std::size_t phase) const {
  const double seconds = static_cast<double>(step_) / (format_.sample_rate_hz * steps_per_sample_);
  return std::ranges::any_of(settings_.open_phases, [&](const OpenPhase& open) {
    return open.phase == phase && seconds >= open.from_seconds &&
           (!open.to_seconds || seconds < *open.to_seconds);
  });
}

void Simulator::Step() {
  ++step_;
  const double steps_per_cycle =
      format_.sample_rate_hz * steps_per_sample_ / settings_.frequency_hz;
  const double cycles = static_cast<double>(step_) / steps_per_cycle;
  const double radians = 2 * kPi * (cycles - std::floor(cycles));
  // The supply rises over the first cycles, since a capacitor charged by a jolt would stay too
  // high.
  const double rise = std::clamp(
      (cycles * settings_.nominal_frequency_hz / settings_.frequency_hz + kSettlingCycles) / 5, 0.0,
      1.0);
  const Complex turn = std::polar(1.0, radians);
  PhaseValues volts;
  for (std::size_t p = 0; p < kPhases; ++p) volts[p] = (settings_.source_volts[p] * turn).real();
  for (const SourceHarmonic& harmonic : settings_.harmonics) {
    constexpr PhasePhasors kLags = {1, kA2, kA};
    const Complex wave = harmonic.ratio * std::polar(1.0, harmonic.order * radians);
    for (std::size_t p = 0; p < kPhases; ++p) {
      volts[p] += std::sqrt(std::norm(settings_.source_volts[p])) *
                  (wave * kLags[harmonic.order * p % 3]).real();
    }
  }
  for (std::size_t p = 0; p < kPhases; ++p) {
    circuit_.SetEmf(source_branches_[p], rise * kSqrt2 * volts[p]);
    circuit_.SetBreaker(source_branches_[p], !IsOpen(p));
  }
  for (const Thyristor& thyristor : thyristors_) {
    circuit_.SetGate(thyristor.branch, Wrap(radians - thyristor.gate_from_radians + 1e-9) <
                                           thyristor.gate_for_radians);
  }
  if (filter_) {
    filter_->Step();
    for (std::size_t p = 0; p < kPhases; ++p)
      circuit_.SetInjection(phase_nodes_[p], filter_->amperes()[p]);
  }
  circuit_.Step();
}

Sample Simulator::TakeSample(std::uint32_t& quality) {
  Sample sample;
  for (std::size_t p = 0; p < kPhases; ++p) {
    sample[kFirstVoltage + p] = circuit_.Volts(phase_nodes_[p]);
    sample[kFirstCurrent + p] = circuit_.Amperes(source_branches_[p]);
  }
  std::uint32_t bits = 0;
  const Sample metered = Convert(sample, bits);
  quality |= bits;
  if (!loop_ || !filter_) return metered;
  // The filter has its own current transformers, on the load's side.
  const PhaseValues injected = filter_->amperes();
  for (std::size_t p = 0; p < kPhases; ++p) sample[kFirstCurrent + p] += injected[p];
  sample = Convert(sample, bits);
  if (next_index_ == 0) bits |= kQualityOverrun;
  filter_->Command(loop_->command(sample, bits, injected));
  return metered;
}

Sample Simulator::Convert(Sample sample, std::uint32_t& quality) const {
  if (!converter_steps_) return sample;
  const double half_range = std::ldexp(1.0, settings_.converter->bits - 1);
  for (std::size_t c = 0; c < kChannels; ++c) {
    const double wanted = std::round(sample[c] / (*converter_steps_)[c]);
    const double count = std::clamp(wanted, -half_range, half_range - 1);
    if (count != wanted) quality |= kQualityClipped;
    sample[c] = count * (*converter_steps_)[c];
  }
  return sample;
}

bool Simulator::Read(SampleBlock& block) {
  std::int64_t count = settings_.samples_per_cycle;
  if (settings_.duration_seconds) {
    count = std::min<std::int64_t>(
        count, std::llround(*settings_.duration_seconds * format_.sample_rate_hz) - next_index_);
  }
  if (count <= 0) return false;
  block = {.format = format_,
           .first_index = next_index_,
           .first_time_unix_ns =
               std::llround(1e9 * static_cast<double>(next_index_) / format_.sample_rate_hz)};
  for (; count > 0; --count, ++next_index_) {
    while (step_ < next_index_ * steps_per_sample_) Step();
    block.samples.push_back(TakeSample(block.quality));
  }
  return true;
}

}  // namespace evenphase
