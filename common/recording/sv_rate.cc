#include "common/recording/sv_rate.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

namespace evenphase {
namespace {

// Those of 9-2LE and of IEC 61869-9 for alternating current.
constexpr std::array<int, 6> kStandardRates = {4000, 4800, 5760, 12800, 14400, 15360};
constexpr int kFreeModulus = 65536;

std::optional<double> UsualFrequencyHz(int rate_hz, int per_cycle) {
  if (per_cycle > 0 && (rate_hz == 50 * per_cycle || rate_hz == 60 * per_cycle))
    return rate_hz / per_cycle;
  if (rate_hz == 4000 || rate_hz == 12800) return 50;
  if (rate_hz == 5760 || rate_hz == 15360) return 60;
  return std::nullopt;
}

}  // namespace

void SvRateSurvey::Add(const SvAsdu& asdu, std::int64_t frame,
                       std::optional<std::int64_t> time_ns) {
  const auto count = static_cast<int>(asdu.sample.count);
  if (std::ranges::count(recent_, count - 1) > 0) highest_ = std::max(highest_, count);
  if (count == 0 && std::ranges::count(recent_, highest_) > 0) wraps_from_ = highest_;
  std::shift_right(recent_.begin(), recent_.end(), 1);
  recent_[0] = count;
  per_cycle_ = asdu.samples_per_cycle;
  per_second_ = asdu.samples_per_second;
  if (frame == frame_) {
    ++frame_asdus_;
    return;
  }
  // The steps are signed, so that those of a frame out of order cancel. Wraps and long losses are
  // passed over.
  constexpr int kLongestStep = 400;
  constexpr double kLongestSeconds = 0.5;
  if (time_ns && frame_time_ns_) {
    const int step = count - frame_count_;
    const double seconds = static_cast<double>(*time_ns - *frame_time_ns_) / 1e9;
    if (std::abs(step) <= kLongestStep && std::abs(seconds) < kLongestSeconds) {
      steps_ += step;
      seconds_ += seconds;
      if (step == frame_asdus_) longest_pause_seconds_ = std::max(longest_pause_seconds_, seconds);
    }
  }
  frame_ = frame;
  frame_count_ = count;
  frame_asdus_ = 1;
  frame_time_ns_ = time_ns;
}

std::optional<double> SvRateSurvey::ArrivalHz() const {
  if (steps_ <= 0 || seconds_ <= 0) return std::nullopt;
  return static_cast<double>(steps_) / seconds_;
}

double SvRateSurvey::ArrivalDoubt() const {
  return std::min(0.01 + longest_pause_seconds_ / seconds_, 0.08);
}

std::optional<int> SvRateSurvey::RateByArrival(int above) const {
  const std::optional<double> arrival_hz = ArrivalHz();
  if (!arrival_hz) return std::nullopt;
  std::vector<int> rates(kStandardRates.begin(), kStandardRates.end());
  if (per_cycle_ > 0) rates = {50 * per_cycle_, 60 * per_cycle_};
  const auto error = [&](int rate_hz) { return std::abs(*arrival_hz / rate_hz - 1); };
  std::ranges::sort(rates, {}, error);
  const bool clear = error(rates[0]) <= ArrivalDoubt() && error(rates[1]) > 2 * error(rates[0]);
  return clear && rates[0] > above ? std::optional(rates[0]) : std::nullopt;
}

std::optional<SvTiming> SvRateSurvey::Timing(std::optional<int> given_hz) const {
  const std::optional<double> arrival_hz = ArrivalHz();
  const auto arrives_at = [&](int rate_hz) {
    return arrival_hz && std::abs(*arrival_hz / rate_hz - 1) <= ArrivalDoubt();
  };
  const int wrap = Wraps() ? highest_ + 1 : 0;
  const bool wraps_at_standard = std::ranges::count(kStandardRates, wrap) > 0;
  SvTiming timing;
  if (given_hz) {
    timing.rate_hz = *given_hz;
  } else if (wraps_at_standard) {
    timing.rate_hz = wrap;
  } else if (per_second_ > 0) {
    timing.rate_hz = per_second_;
  } else {
    // A loss just before the only wrap makes the counter seem to end early.
    std::optional<int> rate_hz = RateByArrival(highest_);
    if (!rate_hz && wrap > 0 && arrives_at(wrap)) rate_hz = wrap;
    if (!rate_hz) rate_hz = RateByArrival(0);
    if (!rate_hz) return std::nullopt;
    timing.rate_hz = *rate_hz;
    timing.doubt = fmt::format("inferred --rate {} from the frames' arrival at {:.5g} S/s",
                               *rate_hz, *arrival_hz);
  }
  timing.modulus = timing.rate_hz;
  if (wraps_at_standard || highest_ >= timing.rate_hz)
    timing.modulus = wrap > 0 ? wrap : kFreeModulus;
  timing.clock_agrees = arrival_hz && std::abs(*arrival_hz / timing.rate_hz - 1) < 0.1;
  timing.usual_frequency_hz = UsualFrequencyHz(timing.rate_hz, per_cycle_);
  if (!arrives_at(timing.rate_hz)) {
    timing.doubt = fmt::format(
        "the counter is taken to run at {} S/s, but {}{}", timing.rate_hz,
        arrival_hz ? fmt::format("the frames arrive at {:.5g} S/s; if that is right, give --rate",
                                 *arrival_hz)
                   : "the capture's clock cannot confirm it",
        timing.clock_agrees ? "" : "; a loss of a second or more cannot be measured");
  }
  return timing;
}

std::optional<int> SvRateWatch::OtherRateHz(const SvTiming& timing, const SvAsdu& asdu,
                                            std::int64_t frame,
                                            std::optional<std::int64_t> time_ns) {
  if (!time_ns) return std::nullopt;
  if (!start_ns_) start_ns_ = time_ns;
  survey_.Add(asdu, frame, time_ns);
  if (std::abs(*time_ns - *start_ns_) <= kSvSurveyNs) return std::nullopt;
  start_ns_.reset();
  const std::optional<SvTiming> found = std::exchange(survey_, {}).Timing(std::nullopt);
  // A rate that the user gave stands, as long as the counter wraps where it did.
  const bool differs = found && found->doubt.empty() && found->rate_hz != timing.rate_hz &&
                       found->modulus != timing.modulus;
  return differs ? std::optional(found->rate_hz) : std::nullopt;
}

}  // namespace evenphase
