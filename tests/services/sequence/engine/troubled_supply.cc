#include "tests/services/sequence/engine/troubled_supply.h"

#include <cmath>
#include <limits>
#include <random>

namespace evenphase {
namespace {

enum Trouble {
  kShortDip,
  kLongDip,
  kSwell,
  kInterruption,
  kStep,
  kSlide,
  kFlicker,
  kRamp,
  kOvercurrent,
  kLateOpening,
  kMissing,
  kMissingInDip,
  kTroubles,
};

class Generator {
 public:
  explicit Generator(const TroubledSupply& supply) : supply_(supply), random_(supply.seed) {}

  // The standard leaves its distributions to each library.
  double Between(double low, double high) {
    return low + (high - low) * static_cast<double>(random_()) / 0x1p32;
  }

  Sample Next(double seconds, const StreamFormat& format) {
    if (seconds > calm_until_) Choose(seconds);
    const double step_seconds = 1 / format.sample_rate_hz;
    Sample sizes = {level_, level_, level_, 1, 1, 1};
    if (seconds < end_) Disturb(seconds - start_, step_seconds, sizes);
    radians_ += 2 * kPi * format.nominal_frequency_hz * pace_ * step_seconds;
    Sample sample = {};
    for (std::size_t c = 0; c < kChannels; ++c) {
      if (!format.present[c]) continue;
      const double peak = kSqrt2 * (c < kFirstCurrent ? 230 : 10);
      const double angle = radians_ - 2 * kPi / 3 * c - (c < kFirstCurrent ? 0 : 0.4);
      sample[c] = peak * (sizes[c] * std::cos(angle) + Between(-1e-3, 1e-3));
      const double count = peak / 9001;
      if (supply_.in_counts) sample[c] = (std::round(sample[c] / count) + 0.0) * count;
    }
    return sample;
  }

 private:
  void Choose(double seconds) {
    // Five has no factor in common with their number, so each comes in turn.
    trouble_ = static_cast<Trouble>((supply_.seed + 5 * chosen_++) % kTroubles);
    phase_ = random_() % kPhases;
    size_ = Between(-1, 1);
    start_ = seconds;
    end_ = start_ + (trouble_ == kShortDip                        ? Between(0.01, 0.1)
                     : trouble_ == kLongDip || trouble_ == kSlide ? Between(2, 4.5)
                                                                  : Between(0.2, 1.6));
    calm_until_ = end_ + (Between(0, 1) < 0.25 ? Between(0, 0.1) : Between(1, 2));
    if (trouble_ == kStep) level_ = level_ > 1 ? 0.975 : 1.025;
  }

  void Disturb(double age, double step_seconds, Sample& sizes) {
    const double part = age / (end_ - start_);
    double& volts = sizes[phase_];
    double& amperes = sizes[kFirstCurrent + phase_];
    switch (trouble_) {
      case kShortDip:
      case kLongDip:
        volts = 0.5 + 0.2 * size_ + 0.1 * part;
        amperes = 4;
        break;
      case kSwell:
        volts = 1.25 - 0.1 * part;
        break;
      case kInterruption:
        sizes.fill(size_ > 0 && part > 0.7 ? 0.5 : 0);
        break;
      case kSlide:
        volts += 0.06 * std::sin(9 * age);
        break;
      case kFlicker:
        for (std::size_t p = 0; p < kPhases; ++p) sizes[p] += 0.02 * std::sin(55 * age);
        break;
      case kRamp:
        pace_ += (pace_ > 1 && size_ > 0 ? -0.04 : 0.04) * size_ * step_seconds;
        break;
      case kOvercurrent:
        amperes = 3 - part;
        break;
      case kLateOpening:
        volts = 0.6;
        if (part > 0.4) amperes = 0;
        break;
      case kMissing:
      case kMissingInDip:
        if (trouble_ == kMissingInDip) volts = 0.4;
        if (part > 0.8 + 0.19 * size_) volts = std::numeric_limits<double>::quiet_NaN();
        break;
      default:
        break;
    }
  }

  TroubledSupply supply_;
  std::mt19937 random_;
  std::uint32_t chosen_ = 0;
  Trouble trouble_ = kStep;
  std::size_t phase_ = 0;
  double size_ = 0;
  double start_ = 0;
  double end_ = 0;
  double calm_until_ = 1.5;
  double level_ = 0.975;
  double pace_ = 1.003;
  double radians_ = 0;
};

}  // namespace

std::vector<SampleBlock> BlocksOf(const TroubledSupply& supply) {
  Generator generator(supply);
  std::vector<SampleBlock> blocks;
  SampleBlock next = {.format = supply.format, .epoch = 7};
  double break_at = 2;
  for (int breaks = 0; next.SecondsAt(0) < supply.seconds;) {
    SampleBlock& block = blocks.emplace_back(next);
    block.first_time_unix_ns = std::llround(1e9 * (supply.from_unix_seconds + block.SecondsAt(0)));
    if (generator.Between(0, 1) < 0.03) {
      block.quality |= 1U << static_cast<unsigned>(generator.Between(0, 5));
    }
    const bool is_alone = supply.breaks && block.SecondsAt(0) == break_at;
    block.samples.resize(is_alone ? 1 : std::lround(generator.Between(1, supply.longest_block)));
    for (std::size_t n = 0; n < block.samples.size(); ++n) {
      block.samples[n] = generator.Next(block.SecondsAt(n), block.format);
    }
    next.first_index += std::ssize(block.samples);
    next.quality = 0;
    if (!supply.breaks || next.SecondsAt(0) < break_at) continue;

    if (++breaks % 3 != 0) next.first_index += std::lround(generator.Between(1, 200));
    if (breaks % 2 == 0) {
      next.epoch_start_seconds = next.SecondsAt(0);
      next.first_index = 0;
      ++next.epoch;
    }
    if (breaks % 4 == 0) next.format.sample_rate_hz += 100;
    if (breaks % 6 == 3) next.format.voltages_from_lines = !next.format.voltages_from_lines;
    // Some runs are too short for a window, and leave their flag to the next.
    if (breaks % 5 == 1) next.quality = kQualityClockStep;
    break_at = next.SecondsAt(0) + (breaks % 5 == 1 ? 0 : generator.Between(0.1, 6));
  }
  return blocks;
}

}  // namespace evenphase
