#include "common/recording/segments.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <optional>
#include <span>
#include <utility>

#include "common/recording/rate_fit.h"

namespace evenphase {
namespace {

// A step this far from the period, as a share of it, is a gap or a step back.
constexpr double kJump = 0.5;
// A lasting change above this is a new rate. Relays that track the frequency move by less.
constexpr double kNewRate = 0.05;
constexpr std::size_t kStepsForPeriod = 32;
constexpr std::size_t kLookAhead = 1024;
constexpr std::size_t kMostSegments = 100'000;

// The mean step at the start of `times`, leaving out jumps.
double LocalPeriod(std::span<const double> times) {
  std::vector<double> steps;
  for (std::size_t i = 1; i < times.size() && i <= kStepsForPeriod; ++i) {
    steps.push_back(times[i] - times[i - 1]);
  }
  if (steps.empty()) return 0;
  std::ranges::sort(steps);
  const double median = steps[(steps.size() - 1) / 2];
  double sum = 0;
  int count = 0;
  for (const double step : steps) {
    if (std::abs(step - median) > 1.1 * kJump * median) continue;
    sum += step;
    ++count;
  }
  return median > 0 ? sum / count : 0;
}

// Times written with so few decimals that their steps alone look like gaps or repeats.
struct CoarseRounding {
  double shortest_step = 0;
  double unit = 0;

  bool Allows(double step) const { return std::abs(step - shortest_step - unit / 2) < 0.6 * unit; }
};

// Rounding makes two steps, one decimal unit apart, and mixes them so evenly that the times stay
// on a line. Lost samples fall where they will.
std::optional<CoarseRounding> FindCoarseRounding(std::span<const double> times) {
  constexpr std::ptrdiff_t kFewestOfEachStep = 3;
  for (const std::size_t length : {kLookAhead, kLookAhead / 8, kLookAhead / 32}) {
    const std::span<const double> window = times.first(std::min(length, times.size()));
    if (window.size() <= 2 * kFewestOfEachStep) break;
    std::vector<double> steps;
    for (std::size_t i = 1; i < window.size(); ++i) steps.push_back(window[i] - window[i - 1]);
    const auto [shortest, longest] = std::ranges::minmax(steps);
    const double unit = longest - shortest;
    if (unit <= 0 || shortest < 0 || shortest > 2.1 * unit) continue;
    if (std::abs(std::remainder(std::log10(unit), 1)) > 0.005) continue;
    const auto count_near = [&](double value) {
      return std::ranges::count_if(steps,
                                   [&](double s) { return std::abs(s - value) < unit / 50; });
    };
    const std::ptrdiff_t shorts = count_near(shortest);
    const std::ptrdiff_t longs = count_near(longest);
    if (shorts + longs < std::ssize(steps) || std::min(shorts, longs) < kFewestOfEachStep) continue;
    RateFit fit;
    for (const double seconds : window) fit.Add(seconds);
    if (fit.LargestResidualSeconds() < 0.65 * unit) return CoarseRounding{shortest, unit};
  }
  return std::nullopt;
}

class Segmenter {
 public:
  Segmenter(std::string path, RecordingReader& reader, NoteSink notes)
      : path_(std::move(path)), reader_(reader), notes_(std::move(notes)) {}

  std::vector<Segment> Run() {
    std::int64_t rows = 0;
    for (auto times = Ahead(); !times.empty(); ++next_, ++rows, times = Ahead()) {
      if (fit_.count() == 0) {
        period_ = LocalPeriod(times);
        rounding_.reset();
        on_line_until_ = 0;
      }
      fit_.Add(times[0]);
      if (times.size() == 1 || DeclaredRateEnds(rows + 1) || !Continues(times)) Close();
    }
    constexpr std::int64_t kFewestRowsOnAverage = 16;
    if (segments_.size() > 8 && rows < kFewestRowsOnAverage * std::ssize(segments_)) FailUneven();
    return std::move(segments_);
  }

 private:
  // The current row's time and those after it.
  std::span<const double> Ahead() {
    while (!ended_ && times_.size() - next_ < kLookAhead) {
      times_.erase(times_.begin(), times_.begin() + static_cast<std::ptrdiff_t>(next_));
      next_ = 0;
      ended_ = !reader_.Read({}, rows_);
      times_.insert(times_.end(), rows_.seconds.begin(), rows_.seconds.end());
    }
    return std::span(times_).subspan(next_);
  }

  // The first row at a slow rate often lies one fast step after the row before it, so the times
  // alone would count it to the waveform, though it may hold an amplitude.
  bool DeclaredRateEnds(std::int64_t rows) {
    const std::vector<DeclaredRate>& rates = reader_.info().rates;
    if (rate_ + 1 >= rates.size() || rows < rates[rate_].end) return false;
    ++rate_;
    return std::abs(rates[rate_].rate_hz / rates[rate_ - 1].rate_hz - 1) > kNewRate;
  }

  bool StartsNewRate(std::span<const double> times) const {
    const double step = times[1] - times[0];
    const auto differs = [this](double period) {
      return std::abs(period - period_) > kNewRate * period_;
    };
    if (!differs(step) || fit_.count() == 1) return false;
    const std::size_t steps = std::min(kStepsForPeriod, times.size() - 1);
    if (steps < kStepsForPeriod / 4 || !differs((times[steps] - times[0]) / steps)) return false;
    const double period = LocalPeriod(times);
    return differs(period) && std::abs(step - period) < std::abs(step - period_);
  }

  // Times written to a number of significant digits grow coarser at each power of ten. Unlike a
  // gap or a new rate, that leaves the later ones on the line of the earlier ones, on average.
  bool ReturnsToTheLine(std::span<const double> times) const {
    constexpr std::size_t kFewestRows = 256;
    constexpr double kFarthestPeriods = 16;
    if (static_cast<std::size_t>(fit_.count()) < kLookAhead || times.size() < kFewestRows) {
      return false;
    }
    const double period = fit_.PeriodSeconds();
    const double start = fit_.SecondsAt(fit_.count() - 1);
    const std::size_t half = times.size() / 2;
    double later_sum = 0;
    for (std::size_t i = 0; i < times.size(); ++i) {
      const double residual = (times[i] - start) / period - static_cast<double>(i);
      if (!(std::abs(residual) < kFarthestPeriods)) return false;
      if (i >= half) later_sum += residual;
    }
    return std::abs(later_sum) < kJump / 2 * static_cast<double>(times.size() - half);
  }

  bool Continues(std::span<const double> times) {
    if (fit_.count() < on_line_until_) return true;
    const double step = times[1] - times[0];
    if (const auto rate_hz = reader_.info().counted_rate_hz)
      return std::abs(step * *rate_hz - 1) < kJump;
    if (rounding_ && rounding_->Allows(step)) return true;
    if (step > 0 && std::abs(step - period_) < kJump * period_ && !StartsNewRate(times)) {
      period_ += (step - period_) / kStepsForPeriod;
      return true;
    }
    if (reader_.info().exact_times) return false;
    if (const auto rounding = FindCoarseRounding(times)) {
      rounding_ = rounding;
      return true;
    }
    if (!ReturnsToTheLine(times.first(std::min(times.size(), kLookAhead)))) return false;
    on_line_until_ = fit_.count() + static_cast<std::int64_t>(kStepsForPeriod);
    return true;
  }

  [[noreturn]] void FailUneven() const {
    if (reader_.info().counted_rate_hz) {
      throw InputError({.file = path_,
                        .cause = "so many samples are lost that too little lies between the gaps",
                        .remedy = "capture again where fewer frames are dropped; convert still "
                                  "writes the samples that are there"});
    }
    throw InputError({.file = path_,
                      .cause = "the times keep to no steady rate",
                      .remedy = "if the samples are evenly spaced, give their rate with --rate; "
                                "otherwise export them with a fixed step"});
  }

  void Close() {
    Segment segment = {fit_.count(), fit_.first_seconds(), fit_.last_seconds()};
    const double duration = segment.last_seconds - segment.first_seconds;
    if (duration > 0) {
      segment.rate_hz = fit_.RateHz();
      const double stray = fit_.LargestResidualSeconds();
      const double noise = reader_.info().exact_times ? 0 : fit_.roughness_seconds();
      segment.drifts = stray > noise + 1e-4 / segment.rate_hz;
      if (segment.drifts && rounding_) FailUneven();
      if (segment.drifts) {
        segment.rate_hz = static_cast<double>(segment.rows - 1) / duration;
      } else if (stray * segment.rate_hz > 0.1 && !std::exchange(noted_stray_, true)) {
        notes_(fmt::format(
            "the times stray up to {:.2g} of a sample from a steady {:.9g} S/s; that is taken as "
            "rounding or jitter, and the samples as evenly spaced",
            stray * segment.rate_hz, segment.rate_hz));
      }
    }
    segments_.push_back(segment);
    if (segments_.size() > kMostSegments) FailUneven();
    fit_ = {};
  }

  std::string path_;
  RecordingReader& reader_;
  NoteSink notes_;
  RecordingRows rows_;
  std::vector<double> times_;
  std::size_t next_ = 0;
  bool ended_ = false;
  std::size_t rate_ = 0;
  RateFit fit_;
  double period_ = 0;
  std::optional<CoarseRounding> rounding_;
  // Up to this row of the segment, ReturnsToTheLine need not be asked again.
  std::int64_t on_line_until_ = 0;
  bool noted_stray_ = false;
  std::vector<Segment> segments_;
};

}  // namespace

std::vector<Segment> FindSegments(const std::string& path, RecordingReader& reader,
                                  const NoteSink& notes) {
  return Segmenter(path, reader, notes).Run();
}

}  // namespace evenphase
