#include "services/sequence/engine/quality_meter.h"

#include <algorithm>
#include <deque>
#include <utility>
#include <vector>

#include "common/base/archive.h"
#include "services/sequence/engine/intervals/aggregator.h"
#include "services/sequence/engine/intervals/cycle_counter.h"
#include "services/sequence/engine/stream_analyzer.h"

namespace evenphase {
namespace {

// Raise the version when a release would read the last release's state wrongly: when a saved member
// is added, removed or moved, or changes its type or meaning. That takes in every plain struct
// under the meter, such as Measurement, Event and QualitySettings, the order of their enums, the
// list of quantities, and the constants that size a saved buffer or histogram. A state of another
// version is refused, and its stream starts afresh. meter_state_test.cc keeps a state to check by.
constexpr ArchiveFormat kStateFormat = {.name = "meter state", .magic = "EVPMETER", .version = 1};

// A flickermeter, and its points that are in no interval yet.
struct FlickerTrack {
  FlickerMeter meter;
  bool of_lines = false;
  std::deque<FlickerPoint> points;
};

// Windows and cycle counts wait until the event detector can say whether they were disturbed.
class RunMeter {
 public:
  RunMeter(const RunClock& clock, const QualitySettings& settings, const QualityMeter::Sinks& sinks,
           Aggregator& aggregator)
      : clock_(clock),
        settings_(settings),
        sinks_(sinks),
        aggregator_(aggregator),
        detector_(clock, settings, {.half_cycle = sinks.half_cycle, .event = sinks.event}),
        counter_(clock) {
    if (!CanMeasureFlicker(clock.format)) return;
    Lamp lamp = DefaultLamp(clock.format);
    if (settings.lamp_volts) lamp = *settings.lamp_volts == 120 ? Lamp::k120Volts : Lamp::k230Volts;
    flicker_.push_back({.meter = FlickerMeter(clock.format, lamp, /*line_to_line=*/false)});
    if (settings.IsLineToLine(clock.format)) {
      flicker_.push_back(
          {.meter = FlickerMeter(clock.format, lamp, /*line_to_line=*/true), .of_lines = true});
    }
  }

  void AddStretch(const Stretch& stretch) {
    end_ += static_cast<double>(stretch.samples.size());
    detector_.Push(stretch);
    for (FlickerTrack& track : flicker_) {
      const bool is_shown = sinks_.flicker && &track == &flicker_.back();
      track.meter.Push(stretch.samples, [&](const FlickerPoint& point) {
        track.points.push_back(point);
        if (is_shown) sinks_.flicker(clock_, point);
      });
    }
    Hold(counter_.Push(stretch));
  }

  void AddWindow(Window window) {
    Measurement measurement = MeasureWindow(std::move(window), settings_);
    SetHighestPinst(measurement);
    if (sinks_.live_window) sinks_.live_window(measurement);
    windows_.push_back(std::move(measurement));
    ReleaseSettled();
  }

  void Finish() {
    Hold(counter_.Finish());
    detector_.Finish();
    ReleaseSettled();
    if (!released_end_) return;
    // The samples after the last window still count for flicker and flagging.
    const std::optional<std::int64_t> open_until = aggregator_.OpenUntil();
    const double until = open_until ? std::min(end_, clock_.PositionAt(*open_until)) : 0;
    ReleaseFlicker(until);
    aggregator_.EndRun(clock_.UnixNsAt(end_),
                       until > *released_end_ && detector_.IsDisturbed(*released_end_, until));
  }

  void Transfer(Archive& archive) {
    auto& [clock, settings, sinks, aggregator, detector, counter, flicker, windows, counts, end,
           released_end] = *this;
    archive(detector, counter, flicker, windows, counts, end, released_end);
  }

 private:
  double StartOf(const Window& window) const { return clock_.PositionAt(window.start_unix_ns); }
  double EndOf(const Window& window) const {
    return StartOf(window) + window.duration_seconds * clock_.format.sample_rate_hz;
  }

  void Hold(const std::vector<CycleCount>& counts) {
    counts_.insert(counts_.end(), counts.begin(), counts.end());
  }

  void SetHighestPinst(Measurement& measurement) const {
    if (flicker_.empty()) return;
    const double start = StartOf(measurement.window);
    for (const FlickerPoint& point : flicker_.back().points) {
      if (point.position < start) continue;
      for (std::size_t p = 0; p < kPhases; ++p) {
        measurement.highest_pinst[p] = std::max(measurement.highest_pinst[p], point.pinst[p]);
      }
    }
  }

  void ReleaseFlicker(double until) {
    for (FlickerTrack& track : flicker_) {
      for (; !track.points.empty() && track.points.front().position < until;
           track.points.pop_front()) {
        aggregator_.AddFlicker(track.points.front().pinst, track.of_lines);
      }
    }
  }

  void ReleaseSettled() {
    const double settled = detector_.SettledUntil();
    for (; !windows_.empty() && EndOf(windows_.front().window) <= settled; windows_.pop_front()) {
      Measurement& measurement = windows_.front();
      const Window& window = measurement.window;
      measurement.disturbed = detector_.IsDisturbed(StartOf(window), EndOf(window));
      if (sinks_.window) sinks_.window(measurement);
      released_end_ = EndOf(window) - window.overlap_seconds * clock_.format.sample_rate_hz;
      aggregator_.AddWindow(measurement);
      ReleaseFlicker(*released_end_);
      aggregator_.EndWindow();
    }
    for (; !counts_.empty() && counts_.front().to <= settled; counts_.pop_front()) {
      const CycleCount& count = counts_.front();
      aggregator_.AddCycles(clock_, count, detector_.IsDisturbed(count.from, count.to));
    }
  }

  RunClock clock_;
  const QualitySettings& settings_;
  const QualityMeter::Sinks& sinks_;
  Aggregator& aggregator_;
  EventDetector detector_;
  CycleCounter counter_;
  std::vector<FlickerTrack> flicker_;  // The last is of the voltages that the supply is judged by.
  std::deque<Measurement> windows_;
  std::deque<CycleCount> counts_;
  double end_ = 0;  // Of the samples so far.
  std::optional<double> released_end_;
};

}  // namespace

class QualityMeter::State {
 public:
  State(const QualitySettings& settings, Sinks sinks)
      : settings_(settings),
        sinks_(std::move(sinks)),
        aggregator_(settings,
                    [this](Interval interval) {
                      if (sinks_.interval) sinks_.interval(std::move(interval));
                    }),
        analyzer_([this](Window window) { run_->AddWindow(std::move(window)); },
                  {.start =
                       [this](const RunClock& clock) {
                         run_ = std::make_unique<RunMeter>(clock, settings_, sinks_, aggregator_);
                       },
                   .stretch = [this](const Stretch& stretch) { run_->AddStretch(stretch); },
                   .end = [this] { std::exchange(run_, nullptr)->Finish(); }}) {}

  void Transfer(Archive& archive) {
    auto& [settings, sinks, aggregator, run, analyzer] = *this;
    archive(aggregator, analyzer);  // The analyzer makes the run.
    if (run) archive(*run);
  }

 private:
  friend class QualityMeter;

  QualitySettings settings_;
  Sinks sinks_;
  Aggregator aggregator_;
  std::unique_ptr<RunMeter> run_;
  StreamAnalyzer analyzer_;
};

QualityMeter::QualityMeter(const QualitySettings& settings, Sinks sinks) {
  Validate(settings);
  state_ = std::make_unique<State>(settings, std::move(sinks));
}

QualityMeter::QualityMeter(QualityMeter&&) noexcept = default;
QualityMeter& QualityMeter::operator=(QualityMeter&&) noexcept = default;
QualityMeter::~QualityMeter() = default;

void QualityMeter::Push(const SampleBlock& block) { state_->analyzer_.Push(block); }

void QualityMeter::Finish() {
  state_->analyzer_.Finish();
  state_->aggregator_.Finish();
}

std::string QualityMeter::Save() const {
  return Archive::Write(kStateFormat, [this](Archive& archive) {
    bool records_events = state_->sinks_.event != nullptr;
    archive(state_->settings_, records_events, *state_);
  });
}

QualityMeter QualityMeter::Restore(std::string_view state, Sinks sinks) {
  std::optional<QualityMeter> meter;
  Archive::Read(kStateFormat, state, [&](Archive& archive) {
    QualitySettings settings;
    bool records_events = false;
    archive(settings, records_events);
    if (sinks.event && !records_events) archive.Refuse("its meter kept no samples for events");
    if (!sinks.event && records_events) sinks.event = [](const Event&) {};
    archive(*meter.emplace(settings, std::move(sinks)).state_);
  });
  return *std::move(meter);
}

const QualitySettings& QualityMeter::settings() const { return state_->settings_; }

bool QualityMeter::has_open_work() const {
  return state_->analyzer_.has_samples() || state_->aggregator_.has_open_interval();
}

double QualityMeter::seconds_left_out() const { return state_->analyzer_.seconds_left_out(); }

}  // namespace evenphase
