#include "tests/edge-agent/fake_board.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "tests/support/signals.h"

namespace evenphase {

FakeBoard::FakeBoard(const LiveSettings& settings, double rate_hz,
                     std::function<Sample(double)> wave)
    : stream(settings, {.frame = [this](SampleBlock frame) { frames.push_back(std::move(frame)); },
                        .note = [this](const std::string& note) { notes.push_back(note); }}),
      wave_(std::move(wave)),
      random_(std::llround(rate_hz)) {
  format_->sample_rate_hz = rate_hz;
  for (const std::string_view name : kChannelNames) {
    format_->channels.push_back(
        {.name = std::string(name), .unit = name[0] == 'v' ? "V" : "A", .resolution = 1e-6});
  }
}

void FakeBoard::Advance(std::int64_t samples) {
  index_ += samples;
  true_seconds_ += static_cast<double>(samples) / format_->sample_rate_hz / (1 + rate_error);
}

void FakeBoard::Run(double seconds) {
  const std::int64_t rows = std::llround(format_->sample_rate_hz / 50);
  for (auto left = std::llround(50 * seconds); left > 0; --left) {
    RawBlock block = {.format = format_, .first_index = index_};
    double last_seconds = 0;
    for (std::int64_t row = 0; row < rows; ++row, Advance(1)) {
      last_seconds = true_seconds_;
      const Sample sample = wave_(true_seconds_);
      for (std::size_t c = 0; c < kChannels; ++c) {
        block.values.push_back(skew_seconds[c] == 0 ? sample[c]
                                                    : wave_(true_seconds_ + skew_seconds[c])[c]);
      }
    }
    if (edit) edit(block);
    const double delay =
        least_delay_seconds + jitter_seconds * std::exponential_distribution<>()(random_);
    arrival_seconds_ = std::max({arrival_seconds_, last_seconds + delay, stalled_until_seconds});
    const std::int64_t steady_ns = std::llround(1e9 * arrival_seconds_);
    stream.Push(block, {steady_ns, kStartUnixNs + steady_ns + system_clock_error_ns});
  }
}

std::function<Sample(double)> Mains(const PhasePhasors& volts, const PhasePhasors& amperes) {
  return [=](double seconds) { return Sinusoids(volts, amperes, 2 * kPi * 50 * seconds); };
}

}  // namespace evenphase
