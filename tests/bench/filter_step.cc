// The CPU time of one FilterController::Step at 50 kS/s. docs/compensation.md has the command.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <ctime>
#include <vector>

#include "common/filter/filter_controller.h"
#include "common/signal/samples.h"

namespace evenphase {
namespace {

constexpr double kRateHz = 50e3;

// Two seconds hold 99 cycles, so they repeat without a step.
std::vector<Sample> TwoSeconds() {
  std::vector<Sample> samples(static_cast<std::size_t>(2 * kRateHz));
  for (std::size_t n = 0; n < samples.size(); ++n) {
    for (std::size_t p = 0; p < kPhases; ++p) {
      const double radians =
          2 * kPi * (49.5 * static_cast<double>(n) / kRateHz - static_cast<double>(p) / 3);
      samples[n][kFirstVoltage + p] = 325 * std::cos(radians) + 10 * std::cos(5 * radians);
      samples[n][kFirstCurrent + p] =
          (p == 0 ? 40 : 10) * std::cos(radians - 0.4) + 6 * std::cos(5 * radians);
    }
  }
  return samples;
}

void Time(const char* name, const FilterPlan& plan, const std::vector<Sample>& samples) {
  constexpr int kRounds = 9;
  FilterController controller(kRateHz, 50, plan);
  std::vector<double> nanoseconds;
  for (int round = 0; round < kRounds; ++round) {
    const std::clock_t start = std::clock();
    for (const Sample& sample : samples) controller.Step(Voltages(sample), Currents(sample));
    nanoseconds.push_back(1e9 * static_cast<double>(std::clock() - start) / CLOCKS_PER_SEC /
                          static_cast<double>(samples.size()));
  }
  std::ranges::sort(nanoseconds);
  const double median = nanoseconds[kRounds / 2];
  fmt::print("{:<40}{:6.0f} ns{:6.2f} % of a sample\n", name, median, median * kRateHz / 1e7);
}

void TimeAll() {
  const std::vector<Sample> samples = TwoSeconds();
  FilterPlan plan = {.law = MakeFilterLaw(Strategy::kPseudo, 230)};
  Time("pseudo", plan, samples);
  plan.law.strategy = Strategy::kSinusoidal;
  Time("sinusoidal", plan, samples);
  plan.delay_seconds = 1.3e-4;
  plan.bandwidth_hz = 3000;
  plan.limits = {50, 100, 50, 100, 1e6};
  Time("with delay, lag and an ample rating", plan, samples);
  plan.limits = {10, 18, 15, 30, 3e4};
  Time("at its rating", plan, samples);
  plan.law.strategy = Strategy::kSelective;
  plan.goals = {0.95, true, true, ToFilterOrders({5, 7, 11, 13})};
  Time("selective, four harmonics, at its rating", plan, samples);
}

}  // namespace
}  // namespace evenphase

int main() { evenphase::TimeAll(); }  // NOLINT(bugprone-exception-escape)
