#include "services/sequence/engine/flicker/flicker_meter.h"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <numeric>
#include <utility>
#include <vector>

#include "common/base/archive.h"
#include "services/sequence/engine/flicker/lamp_eye_filter.h"
#include "services/sequence/engine/flicker/square_decimator.h"
#include "services/sequence/engine/measurement.h"

namespace evenphase {
namespace {

// The filters run at this rate, or at up to twice it.
constexpr double kLeastRateHz = 400;
// A channel starts from its level over this time, which is shorter than any window.
constexpr double kOpeningSeconds = 0.15;
constexpr double kLevelSeconds = 27.3;
// Two lags of this length stand in for the half-cycle RMS, and need no zero crossings.
constexpr double kEnvelopeSeconds = 0.01;
// A voltage that stays this low for this long is off. To follow it down would magnify its noise,
// and its return would read as flicker for minutes.
constexpr double kOffBelowRatio = 0.05;
constexpr double kOffAfterSeconds = 1;

bool IsNear(const StreamFormat& format, double hz) {
  return std::abs(format.nominal_frequency_hz - hz) < 5;
}

// Weights that sum to 1, and are so smooth that the mains ripple does not get through them.
std::vector<double> OpeningWeights(double rate_hz) {
  std::vector<double> weights(static_cast<std::size_t>(kOpeningSeconds * rate_hz));
  const auto size = static_cast<double>(weights.size());
  for (std::size_t n = 0; n < weights.size(); ++n) {
    weights[n] = std::pow(std::sin(kPi * (n + 0.5) / size), 4) * 8 / (3 * size);
  }
  return weights;
}

// From one squared voltage to Pinst. It starts as if the voltage had always had its opening level,
// and fades the real one in, because to switch on the mains ripple would be a flash.
class Channel {
 public:
  Channel(LampEyeFilter filter, double rate_hz, double off_below_volts)
      : filter_(std::move(filter)),
        weights_(OpeningWeights(rate_hz)),
        envelope_gain_(-std::expm1(-1 / (rate_hz * kEnvelopeSeconds))),
        level_gain_(-std::expm1(-1 / (rate_hz * kLevelSeconds))),
        off_below_square_(off_below_volts * off_below_volts),
        off_after_points_(std::lround(kOffAfterSeconds * rate_hz)) {}

  std::size_t opening_points() const { return weights_.size(); }

  // Does nothing unless the voltage is on throughout these opening points.
  void Start(std::span<const double> squares) {
    constexpr std::size_t kParts = 8;
    for (std::size_t part = 0; part < kParts; ++part) {
      const auto first = squares.begin() + part * squares.size() / kParts;
      const auto last = squares.begin() + (part + 1) * squares.size() / kParts;
      if (!(std::accumulate(first, last, 0.0) > off_below_square_ * (last - first))) return;
    }
    const double square = std::inner_product(squares.begin(), squares.end(), weights_.begin(), 0.0);
    run_ = Run{.opening_square = square, .envelope = {square, square}, .level = std::sqrt(square)};
    filter_.ForgetInput();
  }

  std::optional<double> Step(double square) {
    if (std::isnan(square)) run_.reset();
    if (run_) return Follow(square);
    waiting_.push_back(square);
    if (waiting_.size() == opening_points()) {
      Start(waiting_);
      waiting_.clear();
    }
    return std::nullopt;
  }

  void Transfer(Archive& archive) {
    auto& [filter, weights, envelope_gain, level_gain, off_below_square, off_after_points, run,
           waiting] = *this;
    archive(filter, run, waiting);
    archive.Require(waiting.size() < weights.size(), "the opening of a flicker channel");
  }

 private:
  struct Run {
    double opening_square = 0;
    std::array<double, 2> envelope = {};
    double level = 0;
    std::size_t faded_points = 0;
    double fade = 0;
    std::int64_t low_points = 0;
  };

  std::optional<double> Follow(double square) {
    Run& run = *run_;
    if (run.faded_points < weights_.size()) {
      run.fade += weights_[run.faded_points++];
      square = std::lerp(run.opening_square, square, run.fade);
    }
    run.envelope[0] += envelope_gain_ * (square - run.envelope[0]);
    run.envelope[1] += envelope_gain_ * (run.envelope[0] - run.envelope[1]);
    run.low_points = run.envelope[1] < off_below_square_ ? run.low_points + 1 : 0;
    if (run.low_points > off_after_points_) {
      run_.reset();
      filter_.ForgetSensation();
      return std::nullopt;
    }
    run.level += level_gain_ * (std::sqrt(std::max(0.0, run.envelope[1])) - run.level);
    return filter_.Step(square / (run.level * run.level) - 1);
  }

  LampEyeFilter filter_;
  std::vector<double> weights_;
  double envelope_gain_;
  double level_gain_;
  double off_below_square_;
  std::int64_t off_after_points_;
  std::optional<Run> run_;
  std::vector<double> waiting_;
};

}  // namespace

Lamp DefaultLamp(const StreamFormat& format) {
  const double volts = format.nominal_volts.value_or(0);
  if (volts >= 90 && volts <= 500) return volts < 170 ? Lamp::k120Volts : Lamp::k230Volts;
  return IsNear(format, 60) ? Lamp::k120Volts : Lamp::k230Volts;
}

bool CanMeasureFlicker(const StreamFormat& format) {
  // A rate that was fitted to time stamps may fall a little short of a round one.
  return (IsNear(format, 50) || IsNear(format, 60)) && format.sample_rate_hz > 0.999 * kLeastRateHz;
}

struct FlickerMeter::State {
  State(const StreamFormat& format, Lamp lamp, bool line_to_line)
      : step(std::max<std::size_t>(1, format.sample_rate_hz / kLeastRateHz)),
        decimator(step, line_to_line) {
    const double rate_hz = format.sample_rate_hz / step;
    const LampEyeFilter filter(lamp, IsNear(format, 60), rate_hz, [&](Complex s) {
      return decimator.Gain(s / format.sample_rate_hz);
    });
    const double off_below_volts =
        (line_to_line ? kSqrt3 : 1) *
        std::max(DeadBelowVolts(format), kOffBelowRatio * format.nominal_volts.value_or(0));
    for (std::size_t phase = 0; phase < kPhases; ++phase) {
      channels.emplace_back(filter, rate_hz, off_below_volts);
      present[phase] =
          format.present[phase] && (!line_to_line || format.present[(phase + 1) % kPhases]);
    }
  }

  void Emit(const PhaseValues& squares, std::int64_t position, const Sink& sink) {
    FlickerPoint point = {.position = static_cast<double>(position)};
    for (std::size_t phase = 0; phase < kPhases; ++phase) {
      if (present[phase]) point.pinst[phase] = channels[phase].Step(squares[phase]);
    }
    sink(point);
  }

  // Holds the first points back until the channels can start from them, so that none is absent.
  void Open(const PhaseValues& squares, const Sink& sink) {
    for (std::size_t phase = 0; phase < kPhases; ++phase) opening[phase].push_back(squares[phase]);
    const std::size_t size = opening[0].size();
    if (size < channels[0].opening_points()) return;
    for (std::size_t phase = 0; phase < kPhases; ++phase) channels[phase].Start(opening[phase]);
    for (std::size_t n = 0; n < size; ++n) {
      Emit({opening[0][n], opening[1][n], opening[2][n]}, taken - 1 - (size - 1 - n) * step, sink);
    }
    opened = true;
  }

  std::size_t step;
  SquareDecimator decimator;
  std::vector<Channel> channels;
  std::array<bool, kPhases> present = {};
  std::array<std::vector<double>, kPhases> opening;
  bool opened = false;
  std::int64_t taken = 0;
};

FlickerMeter::FlickerMeter(const StreamFormat& format, Lamp lamp, bool line_to_line)
    : state_(std::make_unique<State>(format, lamp, line_to_line)) {}
FlickerMeter::FlickerMeter(FlickerMeter&&) noexcept = default;
FlickerMeter& FlickerMeter::operator=(FlickerMeter&&) noexcept = default;
FlickerMeter::~FlickerMeter() = default;

void FlickerMeter::Push(std::span<const Sample> samples, const Sink& sink) {
  State& state = *state_;
  const std::int64_t end = state.taken + std::ssize(samples);
  while (!samples.empty()) {
    PhaseValues squares;
    const bool is_point = state.decimator.Take(samples, squares);
    state.taken = end - std::ssize(samples);
    if (!is_point) continue;
    if (state.opened) {
      state.Emit(squares, state.taken - 1, sink);
    } else {
      state.Open(squares, sink);
    }
  }
}

void FlickerMeter::Transfer(Archive& archive) {
  auto& [step, decimator, channels, present, opening, opened, taken] = *state_;
  archive(decimator, channels, opening, opened, taken);
  for (const std::vector<double>& squares : opening) {
    archive.Require(squares.size() == opening[0].size() &&
                        squares.size() < channels[0].opening_points() + (opened ? 1 : 0),
                    "the opening of the flickermeter");
  }
}

}  // namespace evenphase
