#include "common/filter/filter_limiter.h"

#include <algorithm>
#include <cmath>

#include "common/signal/samples.h"

namespace evenphase {
namespace {

// Aims this far inside a limit, so that rounding cannot cross it.
constexpr double kInside = 1 - 1e-12;

double Largest(const PhaseValues& x) {
  return std::max({std::abs(x[0]), std::abs(x[1]), std::abs(x[2])});
}

// Mere rounding is no neutral current, or a neutral limit of zero would stop a three-wire filter.
double NeutralOf(const PhaseValues& x) {
  const double sum = x[0] + x[1] + x[2];
  return std::abs(sum) > 1e-13 * Largest(x) ? sum : 0;
}

PhaseValues Scaled(const PhaseValues& x, double factor) {
  return {x[0] * factor, x[1] * factor, x[2] * factor};
}

PhaseValues Between(const PhaseValues& from, const PhaseValues& to, double ratio) {
  return {from[0] + ratio * (to[0] - from[0]), from[1] + ratio * (to[1] - from[1]),
          from[2] + ratio * (to[2] - from[2])};
}

}  // namespace

FilterLimiter::FilterLimiter(double sample_rate_hz, double nominal_frequency_hz,
                             const FilterLimits& limits)
    : sample_rate_hz_(sample_rate_hz),
      squares_(static_cast<std::size_t>(
          std::lround(FilterCycleSamples(sample_rate_hz, nominal_frequency_hz)))) {
  SetLimits(limits);
}

void FilterLimiter::SetLimits(const FilterLimits& limits) {
  Validate(limits);
  limits_ = limits;
  step_amperes_ = limits.slew_amperes_per_second / sample_rate_hz_ * kInside;
  const auto budget = [this](double amperes) {
    return amperes * amperes * static_cast<double>(squares_.size()) * (1 - 1e-9);
  };
  budget_.fill(budget(limits.phase_rms_amperes));
  budget_[3] = budget(limits.neutral_rms_amperes);
}

void FilterLimiter::RampTo(double gain, double seconds) {
  target_gain_ = gain > 0 ? std::min(gain, 1.0) : 0;
  gain_step_ = seconds > 0 ? 1 / (seconds * sample_rate_hz_) : 1;
  if (gain_step_ >= 1) gain_ = target_gain_;
}

PhaseValues FilterLimiter::Step(const PhaseValues& wanted_amperes) {
  gain_ = std::clamp(target_gain_, gain_ - gain_step_, gain_ + gain_step_);
  const PhaseValues wanted = gain_ > 0 && std::ranges::all_of(wanted_amperes, IsUsable)
                                 ? Scaled(wanted_amperes, gain_)
                                 : PhaseValues{};
  for (std::size_t c = 0; c < sum_.size(); ++c) sum_[c] -= squares_[oldest_][c];
  const PhaseValues amperes = WithinRms(WithinSlew(WithinPeaks(wanted)));
  intervened_ = amperes != wanted;
  Remember(amperes);
  return amperes;
}

PhaseValues FilterLimiter::WithinPeaks(const PhaseValues& amperes) const {
  const double phase = Largest(amperes);
  const double neutral = std::abs(NeutralOf(amperes));
  double factor = 1;
  if (phase > limits_.phase_peak_amperes) factor = kInside * limits_.phase_peak_amperes / phase;
  if (neutral > limits_.neutral_peak_amperes)
    factor = std::min(factor, kInside * limits_.neutral_peak_amperes / neutral);
  return Scaled(amperes, factor);
}

// A point between two that keep the peak limits keeps them too.
PhaseValues FilterLimiter::WithinSlew(const PhaseValues& amperes) const {
  const double step =
      Largest({amperes[0] - last_[0], amperes[1] - last_[1], amperes[2] - last_[2]});
  return step > step_amperes_ ? Between(last_, amperes, step_amperes_ / step) : amperes;
}

// Heading for zero always keeps the limit, because the last sample left room for that.
PhaseValues FilterLimiter::WithinRms(const PhaseValues& amperes) const {
  constexpr int kHalvings = 16;
  if (LeavesRoomToStop(amperes)) return amperes;
  PhaseValues safe = WithinSlew({});
  PhaseValues unsafe = amperes;
  for (int n = 0; n < kHalvings; ++n) {
    const PhaseValues middle = Between(safe, unsafe, 0.5);
    (LeavesRoomToStop(middle) ? safe : unsafe) = middle;
  }
  return safe;
}

// A straight fall to zero in t samples adds at most t / 3 times the present square.
bool FilterLimiter::LeavesRoomToStop(const PhaseValues& amperes) const {
  const double weight = 1 + Largest(amperes) / (3 * step_amperes_);
  const Squares values = {amperes[0], amperes[1], amperes[2], NeutralOf(amperes)};
  for (std::size_t c = 0; c < values.size(); ++c) {
    if (values[c] != 0 && sum_[c] + weight * values[c] * values[c] > budget_[c]) return false;
  }
  return true;
}

void FilterLimiter::Remember(const PhaseValues& amperes) {
  last_ = amperes;
  const Squares values = {amperes[0], amperes[1], amperes[2], NeutralOf(amperes)};
  for (std::size_t c = 0; c < values.size(); ++c) {
    const double square = values[c] * values[c];
    squares_[oldest_][c] = square;
    sum_[c] += square;
    fresh_sum_[c] += square;
  }
  if (++oldest_ < squares_.size()) return;
  oldest_ = 0;
  sum_ = fresh_sum_;
  fresh_sum_ = {};
}

}  // namespace evenphase
