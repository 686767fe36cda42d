#include "common/filter/priming.h"

#include <algorithm>
#include <cmath>

#include "common/base/cancellation.h"
#include "common/filter/cycle_meter.h"
#include "common/filter/phase_history.h"

namespace evenphase {
namespace {

constexpr std::size_t kHalfWidth = kMostLagrangePoints / 2;
constexpr std::size_t kSamplesBetweenChecks = 4096;

// Near an end the stencil narrows. Beyond the last sample lies the first again, a cycle on.
Sample SampleAt(std::span<const Sample> samples, double position, double cycle_samples) {
  const std::size_t last = samples.size() - 1;
  const std::size_t below = std::min(static_cast<std::size_t>(position), last);
  const double beyond = position - static_cast<double>(below);
  if (beyond == 0) return samples[below];
  Sample sample = {};
  if (below == last) {
    const double ratio = beyond / (cycle_samples - static_cast<double>(last));
    for (std::size_t c = 0; c < kChannels; ++c)
      sample[c] = std::lerp(samples[last][c], samples[0][c], ratio);
    return sample;
  }
  const std::size_t half = std::min({kHalfWidth, below + 1, last - below});
  const auto weights = LagrangeWeights(static_cast<double>(half - 1) + beyond, 2 * half);
  for (std::size_t k = 0; k < 2 * half; ++k) {
    for (std::size_t c = 0; c < kChannels; ++c)
      sample[c] += weights[k] * samples[below + 1 - half + k][c];
  }
  return sample;
}

SequencePhasors FirstCycleVolts(CycleMeter& meter, std::span<const Sample> samples) {
  meter.Restart(meter.cycle_samples());
  for (std::size_t n = 0; n < samples.size() && meter.cycles() == 0; ++n)
    meter.Add({.volts = Voltages(samples[n])});
  return meter.means().Sequences(meter.means().volts);
}

// From how far the voltage turns between the first cycle and one that starts up to a cycle later.
// Each round leaks less. With under an eighth of a cycle between the two, the estimate stays.
double MeasureCycle(std::span<const Sample> samples, double nominal_cycle_samples) {
  constexpr int kRounds = 5;
  CycleMeter meter(nominal_cycle_samples);
  for (int round = 0; round < kRounds; ++round) {
    const double cycle = meter.cycle_samples();
    const double apart =
        std::floor(std::min(cycle, static_cast<double>(samples.size()) - cycle - 2));
    if (apart < cycle / 8) break;
    const Complex first = FirstCycleVolts(meter, samples).positive;
    const Complex later =
        FirstCycleVolts(meter, samples.subspan(static_cast<std::size_t>(apart))).positive;
    if (first == 0.0 || later == 0.0) break;
    const double gained = std::arg(later / first * std::polar(1.0, -2 * kPi * apart / cycle));
    meter.Restart(1 / std::max(1 / cycle + gained / (2 * kPi * apart), 0.5 / cycle));
  }
  return meter.cycle_samples();
}

}  // namespace

bool PrimeFilter(FilterController& controller, std::span<const Sample> samples,
                 double sample_rate_hz, double cycle_samples) {
  constexpr double kCycles = 8;
  const auto size = static_cast<double>(samples.size());
  if (size + 1 <= cycle_samples) return false;
  controller.Restart(sample_rate_hz / cycle_samples);
  // The repeated cycle begins a little way in, where there are samples on both sides.
  const double first = std::clamp(std::floor(size - cycle_samples) - kHalfWidth, 0.0,
                                  static_cast<double>(kHalfWidth));
  for (auto ago = static_cast<std::size_t>(kCycles * cycle_samples); ago > 0; --ago) {
    if (ago % kSamplesBetweenChecks == 0) StopIfCancelled();
    const double back = std::fmod(static_cast<double>(ago) + first, cycle_samples);
    const Sample sample =
        SampleAt(samples, first + (back > 0 ? cycle_samples - back : 0), cycle_samples);
    controller.Step(Voltages(sample), Currents(sample));
  }
  return true;
}

SettledFilter::SettledFilter(const StreamFormat& format, const FilterPlan& plan)
    : sample_rate_hz_(format.sample_rate_hz),
      nominal_cycle_samples_(format.sample_rate_hz / format.nominal_frequency_hz),
      controller_(format.sample_rate_hz, format.nominal_frequency_hz, plan,
                  FilterController::Output::kArriving) {}

void SettledFilter::Push(const Sample& sample, const Sink& sink) {
  constexpr double kCyclesAhead = 3;
  if (!std::ranges::all_of(sample, IsUsable)) {
    Flush(sink);
    sink(sample, {});
  } else if (running_ || !controller_.plan().NeedsHistory()) {
    Run(sample, sink);
  } else {
    ahead_.push_back(sample);
    if (static_cast<double>(ahead_.size()) >= kCyclesAhead * nominal_cycle_samples_) Start(sink);
  }
}

void SettledFilter::Flush(const Sink& sink) {
  if (!ahead_.empty()) Start(sink);
  running_ = false;
}

void SettledFilter::Start(const Sink& sink) {
  running_ = static_cast<double>(ahead_.size() + 1) > nominal_cycle_samples_ &&
             PrimeFilter(controller_, ahead_, sample_rate_hz_,
                         MeasureCycle(ahead_, nominal_cycle_samples_));
  for (const Sample& sample : ahead_) {
    if (running_) {
      Run(sample, sink);
    } else {
      sink(sample, {});
    }
  }
  ahead_.clear();
}

void SettledFilter::Run(const Sample& sample, const Sink& sink) {
  const PhaseValues amperes = controller_.Step(Voltages(sample), Currents(sample));
  sink(sample, {amperes, controller_.state() != FilterState::kRunning});
}

std::vector<FilterSample> SettledCurrents(const StreamFormat& format, const FilterPlan& plan,
                                          std::span<const Sample> samples) {
  std::vector<FilterSample> results;
  results.reserve(samples.size());
  const SettledFilter::Sink keep = [&](const Sample&, const FilterSample& result) {
    if (results.size() % kSamplesBetweenChecks == 0) StopIfCancelled();
    results.push_back(result);
  };
  SettledFilter filter(format, plan);
  for (const Sample& sample : samples) filter.Push(sample, keep);
  filter.Flush(keep);
  return results;
}

}  // namespace evenphase
