#include "common/recording/nominal.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <span>
#include <utility>
#include <vector>

namespace evenphase {
namespace {

constexpr std::array<double, 4> kStandardHz = {50, 60, 16.7, 400};

struct Stretch {
  std::span<const Sample> samples;
  double rate_hz = 0;
};

// Calls `visit` with consecutive stretches of `seconds` until it returns false. A segment that is
// shorter makes one stretch. Fast recordings are averaged down, which keeps a stretch small.
void ForEachStretch(EvenReader& reader, double seconds, double lowest_rate_hz,
                    const std::function<bool(const Stretch&)>& visit) {
  constexpr double kAmpleRateHz = 25'000;
  std::vector<Sample> block;
  while (const Segment* segment = reader.NextSegment()) {
    const bool usable =
        segment->rate_hz >= lowest_rate_hz && segment->rate_hz <= kHighestSampleRateHz;
    if (!usable) continue;
    const int merged = std::max(1, static_cast<int>(segment->rate_hz / kAmpleRateHz));
    const double rate_hz = segment->rate_hz / merged;
    const auto length = static_cast<std::size_t>(
        std::min<std::int64_t>(std::lround(seconds * rate_hz), segment->rows / merged));
    std::vector<Sample> samples;
    Sample mean = {};
    int count = 0;
    while (reader.Read(block)) {
      for (const Sample& sample : block) {
        for (std::size_t c = 0; c < kChannels; ++c) mean[c] += sample[c] / merged;
        if (++count < merged) continue;
        samples.push_back(mean);
        mean = {};
        count = 0;
        if (samples.size() < length) continue;
        if (!visit({samples, rate_hz})) return;
        samples.clear();
      }
    }
  }
}

// The least-squares sinusoid and offset of one channel.
struct SineFit {
  // RMS, at the first sample.
  Complex phasor;
  // Mean squares about the mean: of the sinusoid, and of the channel.
  double explained = 0;
  double total = 0;
};

SineFit FitSine(const Stretch& stretch, std::size_t channel, double frequency_hz) {
  const Complex turn = std::polar(1.0, 2 * kPi * frequency_hz / stretch.rate_hz);
  Complex unit = 1;
  double n = 0;
  double sum = 0;
  double squares = 0;
  Complex units;
  Complex unit_squares;
  Complex products;
  for (const Sample& sample : stretch.samples) {
    if (const double value = sample[channel]; std::isfinite(value)) {
      ++n;
      sum += value;
      squares += value * value;
      units += unit;
      unit_squares += unit * unit;
      products += value * unit;
    }
    unit *= turn;
  }
  if (n < 5 || 2 * n < static_cast<double>(stretch.samples.size())) return {};
  const double cc = (n + unit_squares.real()) / 2 - units.real() * units.real() / n;
  const double ss = (n - unit_squares.real()) / 2 - units.imag() * units.imag() / n;
  const double cs = unit_squares.imag() / 2 - units.real() * units.imag() / n;
  products -= sum * units / n;
  const double determinant = cc * ss - cs * cs;
  const double total = (squares - sum * sum / n) / n;
  // A constant leaves only rounding once its mean is taken off.
  const bool varies = determinant > 0 && total > 1e-10 * squares / n;
  if (!varies) return {};
  const double cosine = (products.real() * ss - products.imag() * cs) / determinant;
  const double sine = (products.imag() * cc - products.real() * cs) / determinant;
  return {Complex(cosine, -sine) / kSqrt2, (cosine * products.real() + sine * products.imag()) / n,
          total};
}

// The share of three channels' power that lies at one frequency.
double Share(const Stretch& stretch, std::size_t first_channel, double frequency_hz) {
  double explained = 0;
  double total = 0;
  for (std::size_t c = first_channel; c < first_channel + kPhases; ++c) {
    const SineFit fit = FitSine(stretch, c, frequency_hz);
    explained += fit.explained;
    total += fit.total;
  }
  return total > 0 ? explained / total : 0;
}

std::optional<double> StrongestStandardHz(const Stretch& stretch, std::size_t first_channel) {
  const auto count = static_cast<double>(stretch.samples.size());
  // A rectifier's current may have only a quarter of its power in the fundamental. Noise reaches
  // that too, in a few samples.
  double best_share = std::clamp(25 / count, 0.2, 0.8);
  std::optional<double> best_hz;
  for (const double standard_hz : kStandardHz) {
    if (stretch.rate_hz < 2.5 * standard_hz || count < 0.75 * stretch.rate_hz / standard_hz)
      continue;
    // Near 400 Hz lie harmonics of the others.
    if (standard_hz == kStandardHz.back() && best_hz) break;
    for (int percent = -9; percent <= 9; ++percent) {
      const double share = Share(stretch, first_channel, standard_hz * (1 + percent / 100.0));
      if (share <= best_share) continue;
      best_share = share;
      best_hz = standard_hz;
    }
  }
  return best_hz;
}

bool IsSilent(const Stretch& stretch) {
  return std::ranges::none_of(stretch.samples, [](const Sample& sample) {
    return std::ranges::any_of(sample, [](double value) { return std::abs(value) > 0; });
  });
}

// From how far the phasors turn between the two halves of a stretch.
double RefinedHz(const Stretch& stretch, double nominal_hz) {
  const std::size_t half = stretch.samples.size() / 2;
  const double half_seconds = static_cast<double>(half) / stretch.rate_hz;
  if (half_seconds * nominal_hz < 0.8) return nominal_hz;
  Complex turn;
  for (std::size_t c = 0; c < kPhases; ++c) {
    turn +=
        FitSine({stretch.samples.subspan(half, half), stretch.rate_hz}, c, nominal_hz).phasor *
        std::conj(FitSine({stretch.samples.first(half), stretch.rate_hz}, c, nominal_hz).phasor);
  }
  const double extra = std::arg(turn * std::polar(1.0, -2 * kPi * nominal_hz * half_seconds));
  return nominal_hz +
         std::clamp(extra / (2 * kPi * half_seconds), -0.15 * nominal_hz, 0.15 * nominal_hz);
}

struct Level {
  double volts = 0;  // 0 if no phase is live.
  // The three phases are alike, which they are in few faults.
  bool even = false;
};

Level LiveLevel(const Stretch& stretch, double nominal_hz) {
  const auto count = static_cast<double>(stretch.samples.size());
  if (count < 0.75 * stretch.rate_hz / nominal_hz) return {};
  const double frequency_hz = RefinedHz(stretch, nominal_hz);
  // Even a square wave has 81 % of its power in the fundamental. Noise can have that by chance in
  // a few samples.
  const double least_share = count < 30 ? 0.97 : 0.78;
  std::vector<double> volts;
  for (std::size_t c = 0; c < kPhases; ++c) {
    const SineFit fit = FitSine(stretch, c, frequency_hz);
    if (fit.explained > least_share * fit.total) volts.push_back(std::abs(fit.phasor));
  }
  if (volts.empty()) return {};
  const double highest = std::ranges::max(volts);
  std::erase_if(volts, [highest](double value) { return value < highest / 2; });
  double sum = 0;
  for (const double value : volts) sum += value;
  return {sum / static_cast<double>(volts.size()),
          volts.size() == kPhases && std::ranges::min(volts) > 0.9 * highest};
}

// Chooses among the first, the last and the median of the levels that follow each other.
double NormalLevel(std::vector<double> levels, double stretch_seconds, double nominal_hz) {
  constexpr double kLongSeconds = 30;
  constexpr double kHighestSwell = 1.5;
  const auto is_steady = [](double a, double b) { return std::abs(b / a - 1) < 0.02; };
  const auto is_near = [](double a, double b) { return std::abs(b / a - 1) < 0.05; };
  const auto is_usual = [&](double volts) { return UsualVoltsNear(volts, nominal_hz).has_value(); };
  const auto steady = std::ranges::adjacent_find(levels, is_steady);
  if (steady == levels.end()) return levels[0];
  // The cycles in which a line is switched in read low; any other first cycles are pre-fault.
  const double first = levels[0] < levels[1] ? *steady : levels[0];
  const double last = *std::adjacent_find(levels.rbegin(), levels.rend(), is_steady);
  std::ranges::sort(levels);
  const double median = levels[levels.size() / 2];
  const bool is_long = static_cast<double>(levels.size()) * stretch_seconds >= kLongSeconds;

  // A dip may fill most of a long record, and a swell hardly.
  if (is_long && (median > first || is_near(first, median)))
    return is_usual(first) && !is_usual(median) ? first : median;
  if (is_near(first, last))
    return median > first && is_usual(median) && !is_usual(first) ? median : first;
  if (is_long && (is_usual(median) || !is_usual(first))) return median;
  if (is_usual(first) && !is_usual(last)) return first;
  if (is_usual(last) && !is_usual(first) && first < kHighestSwell * last) return last;
  // Dips are far more common than swells.
  return std::max({first, last, is_near(median, std::max(first, last)) ? 0 : median});
}

}  // namespace

std::optional<double> PlausibleFrequencyHz(std::optional<double> declared_hz) {
  if (declared_hz == 25) return declared_hz;
  for (const double standard_hz : kStandardHz) {
    if (declared_hz && std::abs(*declared_hz / standard_hz - 1) < 0.05) return standard_hz;
  }
  return std::nullopt;
}

NominalSearch MeasureNominalFrequency(EvenReader reader, bool to_the_end) {
  constexpr double kStretchSeconds = 0.12;
  constexpr auto kFirstStretches = static_cast<std::int64_t>(10 / kStretchSeconds);
  // A try costs far more than reading does, so later stretches are only sampled.
  constexpr std::int64_t kLaterStride = 16;
  std::int64_t count = 0;
  NominalSearch search;
  ForEachStretch(reader, kStretchSeconds, 100, [&](const Stretch& stretch) {
    if (IsSilent(stretch)) return true;
    search.has_signal = true;
    ++count;
    if (count > kFirstStretches && count % kLaterStride != 0) return to_the_end;
    search.nominal_hz = StrongestStandardHz(stretch, kFirstVoltage);
    if (!search.nominal_hz) search.nominal_hz = StrongestStandardHz(stretch, kFirstCurrent);
    return !search.nominal_hz;
  });
  return search;
}

std::optional<double> UsualVoltsNear(double volts, double nominal_hz) {
  for (const auto& [hz, usual] : {std::pair(50.0, 230.0), {60, 120}, {60, 277}, {60, 347}}) {
    if (hz == nominal_hz && std::abs(volts / usual - 1) <= 0.1) return usual;
  }
  return std::nullopt;
}

std::optional<double> MeasureNominalVolts(EvenReader reader, double nominal_hz,
                                          double least_volts) {
  // Over twice the longest dip.
  constexpr double kSecondsCompared = 130;
  const double stretch_seconds = 2 / nominal_hz;
  std::vector<Level> found;
  ForEachStretch(reader, stretch_seconds, kFewestSamplesPerCycle * nominal_hz,
                 [&](const Stretch& stretch) {
                   const Level level = LiveLevel(stretch, nominal_hz);
                   if (level.volts > least_volts) found.push_back(level);
                   return static_cast<double>(found.size()) * stretch_seconds < kSecondsCompared;
                 });
  if (found.empty()) return std::nullopt;
  // A dead line picks up a clean little sine from its neighbours, which other cycles dwarf.
  const double highest = std::ranges::max(found, {}, &Level::volts).volts;
  std::erase_if(found, [highest](const Level& level) { return level.volts < highest / 4; });
  const bool any_even = std::ranges::any_of(found, &Level::even);
  std::vector<double> levels;
  for (const Level& level : found) {
    if (level.even || !any_even) levels.push_back(level.volts);
  }
  return NormalLevel(std::move(levels), stretch_seconds, nominal_hz);
}

}  // namespace evenphase
