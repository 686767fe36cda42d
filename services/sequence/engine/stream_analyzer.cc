#include "services/sequence/engine/stream_analyzer.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "common/base/archive.h"
#include "common/history/interval.h"
#include "common/history/utc.h"
#include "common/signal/interpolation.h"
#include "services/sequence/engine/window_resampler.h"

namespace evenphase {
namespace {

constexpr std::uint32_t kBreakBits = kQualityOverrun | kQualityClockStep;
constexpr auto kQualityRemarks = std::to_array<std::pair<std::uint32_t, Remark>>({
    {kQualityClipped, Remark::kClipped},
    {kQualityOverrun, Remark::kOverrun},
    {kQualityClockStep, Remark::kClockStep},
    {kQualitySuspect, Remark::kSuspect},
    {kQualityClockUnsettled, Remark::kClockUnsettled},
});

int CyclesPerWindow(const StreamFormat& format) {
  return std::abs(format.nominal_frequency_hz - 60) < 5 ? 12 : 10;
}

}  // namespace

StreamAnalyzer::StreamAnalyzer(Sink sink, Remainder remainder)
    : sink_(std::move(sink)), remainder_(remainder) {}

StreamAnalyzer::StreamAnalyzer(Sink sink, RunSinks run_sinks)
    : sink_(std::move(sink)), run_sinks_(std::move(run_sinks)) {}

bool StreamAnalyzer::Continues(const SampleBlock& block) const {
  return block.epoch == run_->origin.epoch && block.format == run_->origin.format &&
         block.first_index == run_->origin.first_index + run_->EndIndex();
}

void StreamAnalyzer::Push(const SampleBlock& block) {
  if (run_ && !Continues(block)) Finish();
  if (!run_) {
    Validate(block.format);
    const RunClock clock = {.format = block.format,
                            .start_seconds = block.SecondsAt(0),
                            .start_unix_ns = block.first_time_unix_ns};
    run_ = Run{.origin = block, .clock = clock, .period = clock.NominalPeriod()};
    run_->origin.samples = {};
    if (run_sinks_) run_sinks_->start(clock);
  }
  Run& run = *run_;
  if (run.EndIndex() == 0) breaks_ |= block.quality & kBreakBits;
  if (block.quality != 0) {
    run.marked.push_back(
        {run.EndIndex(), run.EndIndex() + std::ssize(block.samples), block.quality});
  }
  run.buffer.insert(run.buffer.end(), block.samples.begin(), block.samples.end());
  while (run.Kept().size() >= run.samples_needed && CutWindow(/*complete=*/false)) {
  }
  run.buffer.erase(run.buffer.begin(), run.buffer.begin() + (run.kept_index - run.buffer_index));
  run.buffer_index = run.kept_index;
}

void StreamAnalyzer::Finish() {
  if (!run_) return;
  while (CutWindow(/*complete=*/true)) {
  }
  const double left_out = static_cast<double>(run_->EndIndex()) - run_->windows_end;
  seconds_left_out_ += std::max(0.0, left_out) / run_->origin.format.sample_rate_hz;
  EmitStretch(run_->EndIndex());
  if (run_sinks_) run_sinks_->end();
  run_.reset();
  had_run_ = true;
}

// The voltages set the frequency, and the currents do when the voltages cannot.
FrequencyFit StreamAnalyzer::Fit(int cycles, bool complete) const {
  FrequencySearch search = {.samples = run_->Kept(),
                            .complete = complete,
                            .start = run_->start,
                            .cycles = cycles,
                            .nominal_period = run_->clock.NominalPeriod(),
                            .guess_period = run_->period,
                            .dead_below_rms = DeadBelowVolts(run_->origin.format)};
  const FrequencyFit fit = FitFrequency(search);
  if (fit.period || fit.samples_needed > 0) return fit;
  search.first_channel = kFirstCurrent;
  search.dead_below_rms = DeadBelowAmperes(run_->origin.format);
  return FitFrequency(search);
}

bool StreamAnalyzer::CutWindow(bool complete) {
  Run& run = *run_;
  const int full = CyclesPerWindow(run.origin.format);
  const FrequencyFit fit = Fit(full, complete);
  const double period = fit.period.value_or(run.period);
  const std::size_t window_needs =
      static_cast<std::size_t>(run.start + full * period) + kInterpolationReach + 1;
  run.samples_needed = fit.samples_needed > 0 ? fit.samples_needed : window_needs;
  if (!complete && run.Kept().size() < run.samples_needed) return false;

  // A record of exactly so many cycles must not lose the last to an error in the frequency.
  const double slack = std::max(0.5, 0.002 * period);
  const double available = static_cast<double>(run.Kept().size()) + slack - run.start;
  const int cycles = static_cast<int>(std::min<double>(full, available / period));
  const bool is_short = cycles < full;
  if (cycles < 1 || (is_short && run.has_window && remainder_ == Remainder::kLeaveOut))
    return false;
  run.period = period;
  run.locked = fit.period.has_value();
  const double length = cycles * period;
  const double advance = DistanceToNextStart(length);
  Emit(cycles, length - advance > kOnTickSamples ? length - advance : 0, is_short);

  run.has_window = true;
  run.start += advance;
  const auto spent =
      std::max<std::int64_t>(0, static_cast<std::int64_t>(run.start) - kInterpolationReach);
  const std::int64_t dropped = std::min<std::int64_t>(spent, std::ssize(run.Kept()));
  run.kept_index += dropped;
  run.start -= static_cast<double>(dropped);
  run.samples_needed = 0;
  return !is_short;
}

// In samples, from the start of a window of this length.
double StreamAnalyzer::DistanceToNextStart(double length) const {
  if (!run_sinks_) return length;
  const RunClock& clock = run_->clock;
  const double first = static_cast<double>(run_->kept_index) + run_->start;
  const std::int64_t step_ns = NominalLengthNs(IntervalKind::kTenMinutes);
  const std::int64_t tick_ns =
      TickAtOrBefore(clock.UnixNsAt(first) + OnTickNs(clock.format), step_ns) + step_ns;
  const double to_tick = clock.PositionAt(tick_ns) - first;
  return to_tick < length + kOnTickSamples ? to_tick : length;
}

void StreamAnalyzer::EmitStretch(std::int64_t end) {
  Run& run = *run_;
  end = std::min(end, run.EndIndex());
  if (!run_sinks_ || end <= run.stretches_end) return;
  run_sinks_->stretch(
      {.samples = std::span(run.buffer)
                      .subspan(run.stretches_end - run.buffer_index, end - run.stretches_end),
       .period = run.period,
       .locked = run.locked});
  run.stretches_end = end;
}

void StreamAnalyzer::Emit(int cycles, double overlap, bool is_short) {
  Run& run = *run_;
  const double rate_hz = run.origin.format.sample_rate_hz;
  const double first = static_cast<double>(run.kept_index) + run.start;
  const double length = cycles * run.period;
  Window window = {.format = run.origin.format,
                   .epoch = run.origin.epoch,
                   .start_seconds = run.clock.SecondsAt(first),
                   .start_unix_ns = run.clock.UnixNsAt(first),
                   .duration_seconds = length / rate_hz,
                   .overlap_seconds = overlap / rate_hz,
                   .waveforms = ResampleWindow(run.Kept(), run.start, run.period, cycles)};
  const std::span<const Sample> kept = run.Kept();
  const auto at = [&](double position) {
    return kept.begin() + std::min<std::ptrdiff_t>(std::lround(position), std::ssize(kept));
  };
  window.recorded.assign(at(run.start), at(run.start + length));
  if (run.locked) {
    window.frequency_hz = rate_hz / run.period;
  } else {
    window.remarks.insert(Remark::kFrequencyNotLocked);
  }
  if (is_short) window.remarks.insert(Remark::kShortRecord);
  if (had_run_ && !run.has_window) window.remarks.insert(Remark::kAfterGap);
  while (!run.marked.empty() && run.marked.front().end <= std::llround(first))
    run.marked.pop_front();
  std::uint32_t quality = std::exchange(breaks_, 0);
  for (const Span& span : run.marked) {
    if (span.first >= std::llround(first + length)) break;
    quality |= span.quality;
  }
  for (const auto& [bit, remark] : kQualityRemarks) {
    if ((quality & bit) != 0) window.remarks.insert(remark);
  }
  run.windows_end = std::max(run.windows_end, first + length);
  EmitStretch(std::llround(first + length));
  sink_(std::move(window));
}

Problem ShorterThanACycle() {
  return {.cause = "there is not one whole cycle of unbroken samples",
          .remedy = "use a longer record, or check the sample rate and the nominal frequency"};
}

void StreamAnalyzer::Transfer(Archive& archive) {
  auto& [sink, remainder, run_sinks, run, had_run, breaks, left_out] = *this;
  archive(run, had_run, breaks, left_out);
  if (!archive.reading() || !run) return;
  Validate(run->clock.format);
  archive.Require(run->origin.format == run->clock.format, "the format");
  archive.Require(run->buffer_index >= 0 && run->buffer_index == run->kept_index &&
                      run->stretches_end >= 0 &&
                      run->stretches_end - run->buffer_index <= std::ssize(run->buffer),
                  "the place of the next window");
  if (run_sinks) run_sinks->start(run->clock);
}

}  // namespace evenphase
