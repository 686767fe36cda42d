#include "services/sequence/engine/frequency_fit.h"

#include <algorithm>
#include <cmath>
#include <functional>
#include <utility>
#include <vector>

namespace evenphase {
namespace {

// The fundamental of three channels over one or two cycles, and all their power but DC.
struct Snapshot {
  PhasePhasors phasors = {};
  PhaseValues mean_squares = {};
};

// The area under the triangle that joins a sample at 0 to its neighbours, up to x.
double AreaUpTo(double x) {
  x = std::clamp(x, -1.0, 1.0);
  return 0.5 + x - x * std::abs(x) / 2;
}

// Two cycles get a Hann window. One cycle, for the shortest records, is integrated plainly.
Snapshot TakeSnapshot(const FrequencySearch& search, double from, double period, int cycles) {
  const double to = from + cycles * period;
  const auto first = static_cast<std::size_t>(cycles == 2 ? std::ceil(from) : from);
  const auto last = std::min(static_cast<std::size_t>(cycles == 2 ? to : std::ceil(to)),
                             search.samples.size() - 1);
  const double radians = 2 * kPi / period;
  const Complex carrier_step = std::polar(1.0, -radians);
  const Complex window_step = std::polar(1.0, radians / 2);
  Complex carrier = std::polar(kSqrt2, -radians * (static_cast<double>(first) - search.start));
  Complex window = std::polar(1.0, radians / 2 * (static_cast<double>(first) - from));
  Snapshot snapshot;
  PhaseValues means = {};
  for (std::size_t n = first; n <= last; ++n, carrier *= carrier_step, window *= window_step) {
    const auto at = static_cast<double>(n);
    const double weight =
        (cycles == 2 ? (1 - window.real()) / 2 : AreaUpTo(to - at) - AreaUpTo(from - at)) / period;
    for (std::size_t p = 0; p < kPhases; ++p) {
      const double value = search.samples[n][search.first_channel + p];
      snapshot.phasors[p] += weight * value * carrier;
      snapshot.mean_squares[p] += weight * value * value;
      means[p] += weight * value;
    }
  }
  for (std::size_t p = 0; p < kPhases; ++p) {
    snapshot.mean_squares[p] -= means[p] * means[p];
    if (!std::isfinite(snapshot.mean_squares[p]))
      snapshot.phasors[p] = snapshot.mean_squares[p] = 0;
  }
  return snapshot;
}

// The median of value(advance), with each advance counted by its size.
template <typename Value>
double WeightedMedian(const std::vector<Complex>& advances, Value value) {
  std::vector<std::pair<double, double>> sorted;
  double remaining = 0;
  for (const Complex& advance : advances) {
    remaining += sorted.emplace_back(value(advance), std::abs(advance)).second / 2;
  }
  std::ranges::sort(sorted);
  for (const auto& [candidate, weight] : sorted) {
    remaining -= weight;
    if (remaining <= 0) return candidate;
  }
  return sorted.back().first;
}

// Marks the advances that a phase jump or the edge of a dip has spoilt. `spread` is the median size
// of their deviations.
std::vector<bool> FindJumps(const std::vector<double>& deviations, double spread, bool has_dip) {
  constexpr double kOutlierSpreads = 6;
  constexpr double kNeverAnOutlierRadians = 1e-5;
  constexpr double kLargestBeatRadians = 0.1;
  constexpr std::size_t kSpoiltByAJump = 3;

  std::vector<double> sizes(deviations.size());
  std::ranges::transform(deviations, sizes.begin(), [](double x) { return std::abs(x); });
  std::ranges::sort(sizes, std::greater());
  // An interharmonic's beat can make half of the advances equal, and the median spread nothing.
  const bool may_be_beat =
      !has_dip && sizes.size() > 2 * kSpoiltByAJump && sizes[0] < kLargestBeatRadians;
  const double limit = std::max(kOutlierSpreads * (may_be_beat ? sizes[kSpoiltByAJump] : spread),
                                kNeverAnOutlierRadians);
  std::vector<bool> jumps(deviations.size());
  int runs = 0;
  bool ahead = false;
  bool behind = false;
  for (std::size_t hop = 0; hop < jumps.size(); ++hop) {
    jumps[hop] = std::abs(deviations[hop]) > limit;
    if (!jumps[hop]) continue;
    if (hop == 0 || !jumps[hop - 1]) ++runs;
    (deviations[hop] > 0 ? ahead : behind) = true;
  }
  // A shallow dip has two edges, and the second undoes the first. A beat comes back more often, or
  // in the same direction.
  if (may_be_beat && runs > (ahead && behind ? 2 : 1)) jumps.assign(jumps.size(), false);
  return jumps;
}

// Over a window of hops + 2 cycles these weights, with the snapshots' own, make a Hann window. So
// an interharmonic on any bin outside the fundamental's subgroup leaves their mean alone.
double Taper(int hop, int hops) {
  return std::sin(kPi * (hop + 1) / (hops + 2)) * std::sin(kPi * (hop + 2) / (hops + 2));
}

struct MeanAdvance {
  double radians = 0;
  double spread = 0;
};

// Absent if every advance is zero.
std::optional<MeanAdvance> Average(const std::vector<Complex>& advances) {
  constexpr double kDipBelowPower = 0.85;
  const double median = WeightedMedian(advances, [](Complex x) { return std::arg(x); });
  const auto deviation = [median](Complex x) { return std::arg(x) - median; };
  const double spread = WeightedMedian(advances, [&](Complex x) { return std::abs(deviation(x)); });
  std::vector<double> deviations(advances.size());
  std::ranges::transform(advances, deviations.begin(), deviation);
  const auto size = [](Complex x) { return std::abs(x); };
  const auto [weakest, strongest] = std::ranges::minmax(advances, {}, size);
  const std::vector<bool> jumps =
      FindJumps(deviations, spread, size(weakest) < kDipBelowPower * size(strongest));

  // Only a weak advance counts by its size, which an interharmonic moves in step with the angle.
  const double weak_below = WeightedMedian(advances, size) / 2;
  const auto hops = static_cast<int>(advances.size());
  double sum = 0;
  double weights = 0;
  for (int hop = 0; hop < hops; ++hop) {
    if (jumps[hop]) continue;
    const double weight = Taper(hop, hops) * std::min(std::abs(advances[hop]), weak_below);
    sum += weight * deviations[hop];
    weights += weight;
  }
  if (!(weights > 0)) return std::nullopt;
  return MeanAdvance{.radians = median + sum / weights, .spread = spread};
}

struct Drift {
  double radians_per_sample = 0;
  bool steady = false;
};

Drift MeasureDrift(const FrequencySearch& search, double period, double length) {
  constexpr double kLeastFundamentalShare = 0.15;
  constexpr double kWidestSpreadRadians = 0.2;

  const int cycles = length >= 2.9 * period ? 2 : 1;
  const double travel = length - cycles * period;
  const int hops = std::max(1, static_cast<int>(std::lround(travel / period)));
  std::vector<Complex> advances(hops);
  double fundamental_power = 0;
  double power = 0;
  Snapshot previous;
  for (int hop = 0; hop <= hops; ++hop) {
    const Snapshot now = TakeSnapshot(search, search.start + hop * travel / hops, period, cycles);
    for (std::size_t p = 0; p < kPhases; ++p) {
      fundamental_power += std::norm(now.phasors[p]) / (hops + 1);
      power += now.mean_squares[p] / (hops + 1);
      if (hop > 0) advances[hop - 1] += now.phasors[p] * std::conj(previous.phasors[p]);
    }
    previous = now;
  }

  const std::optional<MeanAdvance> mean = Average(advances);
  if (!mean) return {};
  return {.radians_per_sample = mean->radians * hops / travel,
          .steady = mean->spread < kWidestSpreadRadians &&
                    fundamental_power > kLeastFundamentalShare * power &&
                    fundamental_power > search.dead_below_rms * search.dead_below_rms};
}

}  // namespace

FrequencyFit FitFrequency(const FrequencySearch& search) {
  constexpr int kMostIterations = 20;
  constexpr double kFewestCycles = 1.4;
  constexpr double kSettled = 1e-8;
  constexpr double kNearlySettled = 1e-3;  // A fault can keep the outliers from settling.
  constexpr double kLockRange = 0.25;

  const double available = static_cast<double>(search.samples.size()) - 1 - search.start;
  double period = search.guess_period;
  for (int iteration = 1;; ++iteration) {
    const double wanted = search.cycles * period;
    if (wanted > available && !search.complete) {
      return {.samples_needed = static_cast<std::size_t>(search.start + wanted) + 2};
    }
    const double length = std::min(wanted, available);
    if (length < kFewestCycles * period) return {};
    const Drift drift = MeasureDrift(search, period, length);
    const double change = drift.radians_per_sample * period / (2 * kPi);
    period /= 1 + change;
    if (!(std::abs(search.nominal_period / period - 1) <= kLockRange)) return {};
    if (std::abs(change) < kSettled || iteration == kMostIterations) {
      if (!drift.steady || std::abs(change) > kNearlySettled) return {};
      return {.period = period};
    }
  }
}

}  // namespace evenphase
