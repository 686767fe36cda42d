#include "common/filter/cycle_meter.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "common/signal/samples.h"

namespace evenphase {
namespace {

// Where each product lies among the integrals.
constexpr std::size_t kVolts = 0;
constexpr std::size_t kLoad = 6;
constexpr std::size_t kReference = 12;
constexpr std::size_t kVoltsSquared = 18;
constexpr std::size_t kLoadWatts = 21;
constexpr std::size_t kReferenceSquared = 24;
constexpr std::size_t kReferenceWatts = 27;
constexpr std::size_t kChosenWatts = 28;
constexpr std::size_t kLength = 29;

void Demodulate(const PhaseValues& values, Complex rotor, double* products) {
  for (std::size_t p = 0; p < kPhases; ++p) {
    products[2 * p] = values[p] * rotor.real();
    products[2 * p + 1] = -values[p] * rotor.imag();
  }
}

PhasePhasors PhasorsOf(const double* integrals, double samples) {
  const double scale = kSqrt2 / samples;
  return {scale * Complex(integrals[0], integrals[1]), scale * Complex(integrals[2], integrals[3]),
          scale * Complex(integrals[4], integrals[5])};
}

}  // namespace

SequencePhasors CycleMeans::Sequences(const PhasePhasors& phases) const {
  SequencePhasors sequences = ToSequence(phases);
  if (reversed) std::swap(sequences.positive, sequences.negative);
  return sequences;
}

PhasePhasors CycleMeans::Phases(SequencePhasors sequences) const {
  if (reversed) std::swap(sequences.positive, sequences.negative);
  return ToPhases(sequences);
}

// The segment ends at `fraction` of the way from the sample before to this one. `open` holds the
// sample before in full, where the trapezoids up to it hold only half.
template <std::size_t kWidth>
void CycleMeter::Integrals<kWidth>::Close(std::size_t segment, double fraction) {
  for (std::size_t k = 0; k < kWidth; ++k) {
    const double end =
        (fraction - 0.5) * before[k] + 0.5 * fraction * fraction * (now[k] - before[k]);
    closed[segment][k] = open[k] + end;
    open[k] = -end;
  }
}

template <std::size_t kWidth>
void CycleMeter::Integrals<kWidth>::Accumulate(double weight) {
  for (std::size_t k = 0; k < kWidth; ++k) open[k] += weight * now[k];
  before = now;
}

template <std::size_t kWidth>
std::array<double, kWidth> CycleMeter::Integrals<kWidth>::Total() const {
  Values total = {};
  for (const Values& segment : closed) {
    for (std::size_t k = 0; k < kWidth; ++k) total[k] += segment[k];
  }
  return total;
}

CycleMeter::CycleMeter(double nominal_cycle_samples)
    : nominal_cycle_samples_(nominal_cycle_samples) {
  harmonics_.reserve(kHighestFilterOrder);
  SetCycle(nominal_cycle_samples);
}

void CycleMeter::Restart(double cycle_samples) {
  if (std::isfinite(cycle_samples)) SetCycle(cycle_samples);
  if (!std::exchange(started_, false)) return;
  position_ = 0;
  segment_ = 0;
  cycles_ = 0;
  rotor_ = 1;
  integrals_ = {};
  means_ = {};
  for (Harmonic& harmonic : harmonics_) harmonic = {.order = harmonic.order};
}

void CycleMeter::MeasureOrders(const FilterOrders& orders) {
  std::erase_if(harmonics_, [&](const Harmonic& harmonic) { return !orders[harmonic.order]; });
  for (std::size_t order = 2; order < orders.size(); ++order) {
    const auto place = std::ranges::lower_bound(harmonics_, order, {}, &Harmonic::order);
    if (orders[order] && (place == harmonics_.end() || place->order != order))
      harmonics_.insert(place, Harmonic{.order = order});
  }
  TurnHarmonics();
}

// The first segment of a new order may be incomplete, and must have left the cycle.
bool CycleMeter::Knows(const FilterOrders& orders) const {
  return std::ranges::all_of(harmonics_, [&](const Harmonic& harmonic) {
    return !orders[harmonic.order] || harmonic.segments > kSegments;
  });
}

PhaseValues CycleMeter::Harmonics(const FilterOrders& orders) const {
  constexpr double kHighestShareOfRate = 0.48;
  PhaseValues sum = {};
  for (const Harmonic& harmonic : harmonics_) {
    if (static_cast<double>(harmonic.order) > kHighestShareOfRate * cycle_samples_) break;
    if (!orders[harmonic.order]) continue;
    for (std::size_t p = 0; p < kPhases; ++p)
      sum[p] += InstantOf(harmonic.amperes[p], harmonic.rotor);
  }
  return sum;
}

CycleMeter::Progress CycleMeter::Add(const FilterInstant& instant) {
  TakeProducts(instant);
  Progress progress = Progress::kNone;
  while (position_ >= static_cast<double>(segment_ + 1)) {
    CloseSegment(1 - (position_ - static_cast<double>(segment_ + 1)) / step_);
    progress = std::max(progress, Progress::kSegment);
    if (++segment_ < kSegments) continue;
    progress = Progress::kCycle;
    segment_ = 0;
    position_ -= kSegments;
    rotor_ = std::polar(1.0, 2 * kPi * position_ / kSegments);
    cycles_ = std::min(cycles_ + 1, 1000);
    FollowFrequency();
  }
  const double weight = std::exchange(started_, true) ? 1 : 0.5;
  integrals_.Accumulate(weight);
  for (Harmonic& harmonic : harmonics_) harmonic.integrals.Accumulate(weight);
  position_ += step_;
  rotor_ *= turn_;
  TurnHarmonics();
  return progress;
}

void CycleMeter::TakeProducts(const FilterInstant& instant) {
  auto& now = integrals_.now;
  Demodulate(instant.volts, rotor_, &now[kVolts]);
  Demodulate(instant.load_amperes, rotor_, &now[kLoad]);
  Demodulate(instant.reference_amperes, rotor_, &now[kReference]);
  now[kReferenceWatts] = 0;
  for (std::size_t p = 0; p < kPhases; ++p) {
    now[kVoltsSquared + p] = instant.volts[p] * instant.volts[p];
    now[kLoadWatts + p] = instant.volts[p] * instant.load_amperes[p];
    now[kReferenceSquared + p] = instant.reference_amperes[p] * instant.reference_amperes[p];
    now[kReferenceWatts] += instant.volts[p] * instant.reference_amperes[p];
  }
  now[kChosenWatts] = instant.chosen_watts;
  now[kLength] = 1;
  for (Harmonic& harmonic : harmonics_)
    Demodulate(instant.load_amperes, harmonic.rotor, harmonic.integrals.now.data());
}

void CycleMeter::CloseSegment(double fraction) {
  integrals_.Close(segment_, fraction);
  for (Harmonic& harmonic : harmonics_) {
    harmonic.integrals.Close(segment_, fraction);
    harmonic.segments = std::min(harmonic.segments, kSegments) + 1;
  }
  if (cycles_ == 0 && segment_ + 1 < kSegments) return;

  const auto total = integrals_.Total();
  const double samples = window_samples_ = total[kLength];
  means_.volts = PhasorsOf(&total[kVolts], samples);
  means_.load_amperes = PhasorsOf(&total[kLoad], samples);
  means_.reference_amperes = PhasorsOf(&total[kReference], samples);
  for (std::size_t p = 0; p < kPhases; ++p) {
    means_.volts_squared[p] = total[kVoltsSquared + p] / samples;
    means_.load_watts[p] = total[kLoadWatts + p] / samples;
    means_.reference_squared[p] = total[kReferenceSquared + p] / samples;
  }
  means_.reference_watts = total[kReferenceWatts] / samples;
  means_.chosen_watts = total[kChosenWatts] / samples;
  const SequencePhasors volts = means_.Sequences(means_.volts);
  if (std::norm(volts.negative) >
      kReversedAboveRatio * kReversedAboveRatio * std::norm(volts.positive))
    means_.reversed = !means_.reversed;
  for (Harmonic& harmonic : harmonics_)
    harmonic.amperes = PhasorsOf(harmonic.integrals.Total().data(), samples);
}

// Between the middles of two cycles the supply has turned once, and by what its phasor has gained.
// A jump in phase spoils two such estimates, which the median of five leaves out.
void CycleMeter::FollowFrequency() {
  const SequencePhasors volts = ToSequence(means_.volts);
  const SequencePhasors before = std::exchange(last_volts_, volts);
  const double apart = (window_samples_ + std::exchange(last_window_samples_, window_samples_)) / 2;
  if (cycles_ < 2) return;
  const double gained = std::arg(means_.reversed ? volts.negative * std::conj(before.negative)
                                                 : volts.positive * std::conj(before.positive));
  std::shift_right(estimates_.begin(), estimates_.end(), 1);
  estimates_[0] = apart / (1 + gained / (2 * kPi));
  auto sorted = estimates_;
  std::ranges::sort(sorted);
  SetCycle(cycles_ > std::ssize(estimates_) ? sorted[sorted.size() / 2] : estimates_[0]);
}

void CycleMeter::SetCycle(double cycle_samples) {
  cycle_samples_ = std::clamp(cycle_samples, nominal_cycle_samples_ / (1 + kFilterFrequencyRange),
                              nominal_cycle_samples_ / (1 - kFilterFrequencyRange));
  step_ = kSegments / cycle_samples_;
  turn_ = std::polar(1.0, 2 * kPi / cycle_samples_);
}

void CycleMeter::TurnHarmonics() {
  Complex power = rotor_;
  std::size_t order = 1;
  for (Harmonic& harmonic : harmonics_) {
    for (; order < harmonic.order; ++order) power *= rotor_;
    harmonic.rotor = power;
  }
}

}  // namespace evenphase
