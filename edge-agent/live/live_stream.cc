#include "edge-agent/live/live_stream.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <utility>

namespace evenphase {
namespace {

// What Class A of IEC 61000-4-30 allows the clock at 50 Hz. A smaller error is slewed away.
constexpr std::int64_t kMostErrorNs = 20'000'000;
// Without resampling only steps can mend a drift. They come before the windows would look stale.
constexpr std::int64_t kMostDriftNs = 500'000'000;
constexpr double kSlewSeconds = 100;
constexpr double kFastestSlew = 4e-6;  // 0.2 mHz at 50 Hz.

std::int64_t Nanoseconds(double seconds) { return std::llround(1e9 * seconds); }
double Seconds(std::int64_t nanoseconds) { return static_cast<double>(nanoseconds) / 1e9; }

std::int64_t RowsOf(const RawBlock& block) {
  return std::ssize(block.values) / std::ssize(block.format->channels);
}

}  // namespace

LiveStream::LiveStream(LiveSettings settings, Sinks sinks)
    : settings_(std::move(settings)), sinks_(std::move(sinks)), framer_(sinks_.frame) {}

void LiveStream::Push(const RawBlock& block, const Arrival& arrival) {
  if (block.values.empty()) return;
  const bool count_goes_on = CountGoesOn(block, arrival);
  if (!count_goes_on || block.first_index != next_index_) StartRun(block, arrival, count_goes_on);
  const std::int64_t step_ns = arrival.OffsetNs() - last_arrival_.OffsetNs();
  if (count_goes_on && !is_synchronised_ && std::abs(step_ns) > kMostErrorNs)
    Step(step_ns, "the system clock stepped");
  framer_.Mark(block.quality & kQualityClockStep);
  next_index_ = block.first_index + RowsOf(block);
  last_arrival_ = arrival;
  if (is_synchronised_) {
    FollowDevice(block);
  } else {
    FollowArrivals(arrival);
  }
  Forward(conditioner_->Push(block));
}

// A jump of the counter that no time has passed for is a restart too.
bool LiveStream::CountGoesOn(const RawBlock& block, const Arrival& arrival) const {
  constexpr double kMostBufferedSeconds = 5;
  if (!is_running_ || block.restarted || block.format != input_ ||
      block.first_time_unix_ns.has_value() != is_synchronised_ || block.first_index < next_index_) {
    return false;
  }
  // An overrun without a jump lost an unknown number of samples.
  if (block.first_index == next_index_) return (block.quality & kQualityOverrun) == 0;
  return SecondsOf(block.first_index - next_index_) <
         Seconds(arrival.steady_ns - last_arrival_.steady_ns) + kMostBufferedSeconds;
}

void LiveStream::StartRun(const RawBlock& block, const Arrival& arrival, bool count_goes_on) {
  // Gaining or losing synchronisation changes the clock, and need lose no sample.
  const bool changes_clock =
      is_running_ && block.first_time_unix_ns.has_value() != is_synchronised_;
  const bool joins = changes_clock && !block.restarted && block.first_index == next_index_;
  End();
  if (block.format != input_) Adopt(block.format);
  is_synchronised_ = block.first_time_unix_ns.has_value();
  std::int64_t unix_ns = arrival.unix_ns - Nanoseconds(SecondsOf(RowsOf(block) - 1));
  if (count_goes_on) {
    lost_samples_ += block.first_index - next_index_;
    unix_ns = framer_.UnixNsAt(block.first_index);
  } else {
    fit_.ForgetArrivals();
    origin_index_ = block.first_index;
  }
  unix_ns = block.first_time_unix_ns.value_or(unix_ns);
  if (end_unix_ns_) {
    const bool steps_back = unix_ns < *end_unix_ns_ - kMostErrorNs;
    const bool system_stepped =
        !count_goes_on && !is_synchronised_ &&
        std::abs(arrival.OffsetNs() - last_arrival_.OffsetNs()) > kMostErrorNs;
    if (!steps_back && !is_synchronised_) unix_ns = std::max(unix_ns, *end_unix_ns_);
    if (steps_back || system_stepped || changes_clock) framer_.Mark(kQualityClockStep);
    if (!joins) framer_.Mark(kQualityOverrun);
  }
  if (is_synchronised_ || !fit_.stretch()) framer_.set_stride(1);
  framer_.Start(conditioner_->format(), block.first_index, unix_ns);
  is_running_ = true;
}

void LiveStream::Adopt(const std::shared_ptr<const InputFormat>& input) {
  conditioner_ = std::make_unique<Conditioner>(settings_, *input, sinks_.note);
  input_ = input;
  if (std::exchange(rate_hz_, input->sample_rate_hz) != input->sample_rate_hz) fit_ = {};
}

void LiveStream::FollowDevice(const RawBlock& block) {
  const std::int64_t step_ns =
      block.first_time_unix_ns.value_or(0) - framer_.UnixNsAt(block.first_index);
  if (std::abs(Seconds(step_ns)) > SecondsOf(1) / 2) Step(step_ns, "the input's clock stepped");
}

void LiveStream::FollowArrivals(const Arrival& arrival) {
  const double device_seconds = SecondsOf(next_index_ - 1 - origin_index_);
  const bool knew_rate = fit_.stretch().has_value();
  const bool was_wrong = fit_.wrong_stretch().has_value();
  fit_.Add(device_seconds, Seconds(arrival.steady_ns));
  if (const std::optional<double> wrong = fit_.wrong_stretch(); wrong && !was_wrong) {
    sinks_.note(fmt::format("the input states {:g} S/s, but about {:.0f} arrive; correct its rate",
                            rate_hz_, rate_hz_ / (1 + *wrong)));
  }
  const std::optional<double> error = RateError();
  if (error && !knew_rate)
    sinks_.note(fmt::format("the input runs {:+.1f} ppm from its stated rate", 1e6 * *error));
  const double stride = settings_.follow_clock ? 1 + error.value_or(0) : 1;
  framer_.set_stride(stride);

  const std::optional<double> steady_seconds = fit_.SteadySecondsAt(device_seconds);
  if (!steady_seconds) return;
  const std::int64_t ahead_ns =
      framer_.UnixNsAt(next_index_ - 1) - Nanoseconds(*steady_seconds) - arrival.OffsetNs();
  if (std::abs(ahead_ns) > (settings_.follow_clock ? kMostErrorNs : kMostDriftNs)) {
    Step(-ahead_ns, "the count of the samples and their arrival have parted");
    if (knew_rate) fit_.ForgetArrivals();
  } else if (settings_.follow_clock) {
    const double slew = std::clamp(Seconds(ahead_ns) / kSlewSeconds, -kFastestSlew, kFastestSlew);
    framer_.set_stride(stride * (1 + slew));
  }
}

void LiveStream::Step(std::int64_t step_ns, const std::string& cause) {
  framer_.Step(step_ns);
  sinks_.note(
      fmt::format("{}: the dates move by {:+.6f} s, in a new epoch", cause, Seconds(step_ns)));
}

void LiveStream::Forward(const MarkedSamples& samples) {
  if (sinks_.conditioned && !samples.samples.empty()) sinks_.conditioned(samples, *conditioner_);
  const bool unsettled =
      !is_synchronised_ && (fit_.wrong_stretch() || (settings_.follow_clock && !fit_.stretch()));
  framer_.Push(samples, unsettled ? kQualityClockUnsettled : 0);
}

void LiveStream::End() {
  if (!std::exchange(is_running_, false)) return;
  Forward(conditioner_->End());
  framer_.End();
  end_unix_ns_ = framer_.UnixNsAt(next_index_);
}

std::optional<double> LiveStream::RateError() const {
  const std::optional<double> stretch = fit_.stretch();
  if (!stretch || is_synchronised_) return std::nullopt;
  return 1 / (1 + *stretch) - 1;
}

}  // namespace evenphase
