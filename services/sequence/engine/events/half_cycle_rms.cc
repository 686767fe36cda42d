#include "services/sequence/engine/events/half_cycle_rms.h"

#include <algorithm>
#include <cmath>

#include "common/base/archive.h"
#include "common/history/interval.h"
#include "services/sequence/engine/measurement.h"

namespace evenphase {
namespace {

// Multiplies the means of a cycle's slices into its fundamental, with angles from its middle.
template <std::size_t Count>
std::array<Complex, Count> SliceTurns() {
  std::array<Complex, Count> turns;
  for (std::size_t m = 0; m < Count; ++m) {
    turns[m] = std::polar(kSqrt2 / Count, kPi - 2 * kPi * (static_cast<double>(m) + 0.5) / Count);
  }
  return turns;
}

bool IsCurrent(std::size_t channel) { return channel >= kFirstCurrent && channel < kChannels; }

}  // namespace

HalfCycleRms::HalfCycleRms(std::size_t channel, const StreamFormat& format)
    : channel_(channel),
      nominal_period_(format.sample_rate_hz / format.nominal_frequency_hz),
      dead_below_rms_(IsCurrent(channel) ? DeadBelowAmperes(format) : DeadBelowVolts(format)),
      // A larger value is no measurement, and would round the samples after it out of the sums.
      largest_value_(IsCurrent(channel) ? 1e9 : 1e5 * format.nominal_volts.value_or(1e4)),
      next_start_(nominal_period_ / 4) {}

void HalfCycleRms::Push(std::span<const Sample> samples) {
  DropOldSums();
  const bool is_line = channel_ >= kFirstLineSpectrum;
  const std::size_t plus = is_line ? channel_ - kFirstLineSpectrum : channel_;
  const std::size_t minus = (plus + 1) % kPhases;
  const double largest = largest_value_;
  Sums sums = sums_.back();
  sums_.resize(sums_.size() + samples.size());
  auto out = sums_.end() - std::ssize(samples);
  for (const Sample& sample : samples) {
    const double value = is_line ? sample[plus] - sample[minus] : sample[plus];
    if (std::abs(value) < largest) {
      sums.values += value;
      sums.squares += value * value;
    } else {
      ++sums.missing;
    }
    *out++ = sums;
  }
}

// The sums start again from zero, so that their rounding does not grow with the run.
void HalfCycleRms::DropOldSums() {
  constexpr double kCyclesKept = 4;
  constexpr double kCyclesDropped = 24;
  const double spare = next_start_ - kCyclesKept * nominal_period_ - Begin();
  if (spare < kCyclesDropped * nominal_period_) return;
  const auto count = static_cast<std::ptrdiff_t>(spare);
  sums_.erase(sums_.begin(), sums_.begin() + count);
  first_index_ += count;
  const Sums base = sums_.front();
  for (Sums& sums : sums_) {
    sums = {sums.values - base.values, sums.squares - base.squares, sums.missing - base.missing};
  }
}

double HalfCycleRms::SumAt(double position, double Sums::* sum) const {
  const double offset = position - Begin();
  const auto n =
      std::clamp<std::ptrdiff_t>(static_cast<std::ptrdiff_t>(offset), 0, std::ssize(sums_) - 2);
  return sums_[n].*sum + (offset - static_cast<double>(n)) * (sums_[n + 1].*sum - sums_[n].*sum);
}

std::optional<double> HalfCycleRms::MeanSquare(double start, double period) const {
  const auto over_cycle = [&](double Sums::* sum) {
    return SumAt(start + period, sum) - SumAt(start, sum);
  };
  if (over_cycle(&Sums::missing) > 0) return std::nullopt;
  return std::max(0.0, over_cycle(&Sums::squares) / period);
}

std::optional<double> HalfCycleRms::MeanSquareAround(double centre, double period) const {
  return MeanSquare(std::max(Begin(), std::min(centre - period / 2, End() - period)), period);
}

HalfCycleRms::Slices HalfCycleRms::SliceMeans(double start, double period) const {
  const double width = period / kSlices;
  const double per_sample = 1 / width;
  Slices means;
  double before = SumAt(start, &Sums::values);
  for (std::size_t m = 0; m < kSlices; ++m) {
    const double after = SumAt(start + width * static_cast<double>(m + 1), &Sums::values);
    means[m] = (after - before) * per_sample;
    before = after;
  }
  return means;
}

// The one in the middle of the next cycle, where an error in the period does not move it. Absent
// while the fundamental is dead or changes in size, when its angle cannot be trusted.
std::optional<double> HalfCycleRms::FindCrossing(double period) {
  constexpr double kLeastShareOfPower = 0.1;
  constexpr double kSteadyWithin = 0.05;

  const double start = std::min(next_start_, End() - period);
  const std::optional<double> mean_square = MeanSquare(start, period);
  if (!mean_square) return std::nullopt;
  static const auto kTurns = SliceTurns<kSlices>();
  const Slices means = SliceMeans(start, period);
  Complex phasor;
  for (std::size_t m = 0; m < kSlices; ++m) phasor += means[m] * kTurns[m];
  const double size = std::sqrt(std::norm(phasor));
  const bool steady = std::abs(size - last_fundamental_.value_or(size)) <= kSteadyWithin * size;
  last_fundamental_ = size;
  if (!steady || size <= dead_below_rms_ || size * size < kLeastShareOfPower * *mean_square) {
    return std::nullopt;
  }
  const double crossing = start + period * (kPi / 2 - std::arg(phasor)) / (2 * kPi);
  return next_start_ + period / 2 + std::remainder(crossing - next_start_, period / 2);
}

// The spacing of the crossings follows a changing frequency more closely than a window's fit does,
// but a step or a phase jump upsets it. So it counts only while three cycles agree.
double HalfCycleRms::OwnPeriod(double otherwise) const {
  constexpr double kAgreement = 0.002;
  if (crossings_in_a_row_ < crossings_.size()) return otherwise;
  std::array periods = {crossings_[0] - crossings_[2], crossings_[1] - crossings_[3],
                        crossings_[2] - crossings_[4]};
  std::ranges::sort(periods);
  return periods[2] - periods[0] < kAgreement * otherwise ? periods[1] : otherwise;
}

// Whether the cycle repeats the one before it up to some instant, and the one after from there.
bool HalfCycleRms::IsSplice(double start, double period) const {
  // Coarse samples blur the instant, and fall elsewhere on the wave in each cycle.
  const double misfit_share = 0.002 + 8 / (period * period);
  const Slices before = SliceMeans(start - period, period);
  const Slices own = SliceMeans(start, period);
  const Slices after = SliceMeans(start + period, period);
  const auto square = [](double value) { return value * value; };
  double difference = 0;
  double power = 0;
  double misfit = 0;
  for (std::size_t m = 0; m < kSlices; ++m) {
    difference += square(before[m] - after[m]);
    power += square(own[m]);
    misfit += square(own[m] - after[m]);
  }
  // A beat passes smoothly from one phase to the opposite one, and its null is real.
  const double tolerance = misfit_share * std::min(difference, power / 2);
  for (std::size_t m = 0; m < kSlices; ++m) {
    misfit -= square(own[m] - after[m]);
    const auto [low, high] = std::minmax(before[m], after[m]);
    if (misfit + square(own[m] - std::clamp(own[m], low, high)) < tolerance) return true;
    misfit += square(own[m] - before[m]);
  }
  return false;
}

// A cycle with a phase jump in it holds one part of the wave twice and another not at all. Its RMS
// may then lie outside the levels on both sides of the jump, which the voltage never did.
double HalfCycleRms::WithoutPhaseJump(double mean_square, double start, double period) const {
  constexpr double kNegligibleShare = 1e-4;
  if (start - period < Begin() || start + 2 * period > End()) return mean_square;
  const std::optional<double> before = MeanSquare(start - period, period);
  const std::optional<double> after = MeanSquare(start + period, period);
  if (!before || !after) return mean_square;
  const auto [low, high] = std::minmax(*before, *after);
  const double bounded = std::clamp(mean_square, low, high);
  const bool outside = std::abs(bounded - mean_square) > kNegligibleShare * mean_square;
  return outside && IsSplice(start, period) ? bounded : mean_square;
}

std::optional<CycleRms> HalfCycleRms::Next(double period) {
  if (End() - Begin() < period || next_start_ + 0.75 * period > End()) return std::nullopt;
  CycleRms cycle = {.start = next_start_, .period = period};
  if (const std::optional<double> crossing = FindCrossing(period)) {
    std::shift_right(crossings_.begin(), crossings_.end(), 1);
    crossings_[0] = *crossing - period / 2 < Begin() ? *crossing + period / 2 : *crossing;
    ++crossings_in_a_row_;
    cycle.period = OwnPeriod(period);
    cycle.start = crossings_[0] - cycle.period / 2;
  } else {
    crossings_in_a_row_ = 0;
  }
  // A record of whole cycles keeps its last, which may lack half a sample at a zero crossing.
  if (cycle.start + cycle.period > End() + 0.501) return std::nullopt;
  if (const auto mean_square = MeanSquareAround(cycle.Centre(), cycle.period)) {
    cycle.rms = std::sqrt(WithoutPhaseJump(*mean_square, cycle.start, cycle.period));
  }
  next_start_ = cycle.start + cycle.period / 2;
  return cycle;
}

// Most of the sums only wait to be dropped. Nothing reads them again, so they are not saved.
void HalfCycleRms::Transfer(Archive& archive) {
  // Placing an event looks four of its cycles back at most, and one is under two nominal ones.
  constexpr double kCyclesSaved = 8;
  constexpr double kMostCyclesUnsaved = 64;
  auto& [channel, nominal_period, dead_below_rms, largest_value, sums, first_index, next_start,
         last_fundamental, crossings, crossings_in_a_row] = *this;
  archive(first_index, next_start, last_fundamental, crossings, crossings_in_a_row);
  const double spare = next_start - kCyclesSaved * nominal_period - Begin();
  archive.Require(spare < kMostCyclesUnsaved * nominal_period, "the start of a cycle");
  const auto unsaved = static_cast<std::size_t>(std::max(0.0, spare));

  std::vector<std::array<double, 3>> rows;
  for (std::size_t n = unsaved; n < sums.size(); ++n) {
    const auto& [values, squares, missing] = sums[n];
    rows.push_back({values, squares, missing});
  }
  archive(rows);
  if (!archive.reading()) return;
  archive.Require(!rows.empty(), "the number of sums");
  sums.assign(unsaved, {});
  for (const auto& [values, squares, missing] : rows) sums.push_back({values, squares, missing});
}

}  // namespace evenphase
