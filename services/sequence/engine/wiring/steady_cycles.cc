#include "services/sequence/engine/wiring/steady_cycles.h"

#include <algorithm>
#include <cmath>
#include <span>
#include <vector>

namespace evenphase {
namespace {

// How far a cycle may lie from the mean, as a share of the largest of the three phases.
constexpr double kMostVoltageChange = 0.05;
constexpr double kMostCurrentChange = 0.2;
// An open current input picks up about this much, whatever its converter.
constexpr double kIdleAmperes = 0.005;

// The three voltages or the three currents over one cycle.
struct Cycle {
  PhasePhasors phasors = {};
  PhaseValues variances = {};
};

std::vector<Cycle> CyclesOf(const Waveforms& waveforms, std::size_t first_channel) {
  std::vector<Cycle> cycles(waveforms.cycles);
  const std::size_t length = waveforms.points.size() / cycles.size();
  const auto count = static_cast<double>(length);
  const Complex turn = std::polar(1.0, -2 * kPi / count);
  for (std::size_t k = 0; k < cycles.size(); ++k) {
    Cycle& cycle = cycles[k];
    PhaseValues means = {};
    Complex unit = kSqrt2 / count;
    for (const Sample& point : std::span(waveforms.points).subspan(k * length, length)) {
      for (std::size_t p = 0; p < kPhases; ++p) {
        const double value = point[first_channel + p];
        cycle.phasors[p] += value * unit;
        cycle.variances[p] += value * value / count;
        means[p] += value / count;
      }
      unit *= turn;
    }
    for (std::size_t p = 0; p < kPhases; ++p) cycle.variances[p] -= means[p] * means[p];
  }
  return cycles;
}

std::optional<PhasePhasors> SteadyMean(std::span<const Cycle> cycles, double dead_below,
                                       double most_change) {
  // A rectifier's current has a quarter of its power in the fundamental. Noise has less.
  constexpr double kLeastShare = 0.2;
  const auto count = static_cast<double>(cycles.size());
  PhasePhasors means = {};
  double largest = 0;
  for (std::size_t p = 0; p < kPhases; ++p) {
    double variance = 0;
    for (const Cycle& cycle : cycles) {
      means[p] += cycle.phasors[p] / count;
      variance += cycle.variances[p] / count;
    }
    if (!IsUsable(std::sqrt(std::abs(variance)))) return std::nullopt;
    if (std::abs(means[p]) <= dead_below || std::norm(means[p]) < kLeastShare * variance) {
      means[p] = 0;
    }
    largest = std::max(largest, std::abs(means[p]));
  }
  for (const Cycle& cycle : cycles) {
    for (std::size_t p = 0; p < kPhases; ++p) {
      const double change = std::abs(cycle.phasors[p] - means[p]);
      const bool is_noise = means[p] == 0.0 && change * change < 0.5 * cycle.variances[p];
      if (!is_noise && change > std::max(dead_below, most_change * largest)) return std::nullopt;
    }
  }
  return means;
}

}  // namespace

std::optional<SteadyCycles> FindSteadyCycles(const Window& window, bool or_leading) {
  const int all = window.waveforms.cycles;
  if (all < 1 || window.waveforms.points.empty()) return std::nullopt;
  const std::vector<Cycle> voltages = CyclesOf(window.waveforms, kFirstVoltage);
  const std::vector<Cycle> currents = CyclesOf(window.waveforms, kFirstCurrent);
  const double idle_amperes = std::max(kIdleAmperes, DeadBelowAmperes(window.format));
  std::optional<SteadyCycles> voltages_alone;
  for (int cycles = all; cycles >= (or_leading ? std::min(all, 2) : all); --cycles) {
    const auto volts = SteadyMean(std::span(voltages).first(cycles), DeadBelowVolts(window.format),
                                  kMostVoltageChange);
    if (!volts) continue;
    const auto amperes =
        SteadyMean(std::span(currents).first(cycles), idle_amperes, kMostCurrentChange);
    if (amperes) return SteadyCycles{cycles, *volts, amperes};
    if (!voltages_alone && *volts != PhasePhasors{}) voltages_alone = {cycles, *volts};
  }
  return voltages_alone;
}

}  // namespace evenphase
