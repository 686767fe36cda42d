#include "services/sequence/engine/events/event_detector.h"

#include <algorithm>
#include <cmath>
#include <deque>
#include <limits>
#include <optional>
#include <utility>
#include <vector>

#include "common/base/archive.h"
#include "common/history/interval.h"
#include "services/sequence/engine/events/event_recorder.h"
#include "services/sequence/engine/events/rapid_change_watch.h"
#include "services/sequence/engine/events/threshold_watch.h"

namespace evenphase {
namespace {

constexpr double kInfinity = std::numeric_limits<double>::infinity();
// The flag reaches this far past an event's ends, which are estimates.
constexpr double kFlagMarginCycles = 0.25;

struct Span {
  double start = 0;
  double end = 0;
};

}  // namespace

struct EventDetector::State {
  State(const RunClock& run_clock, const QualitySettings& settings, Sinks all_sinks);

  void Measure(bool at_end);
  void Take(bool is_current, std::size_t phase, const CycleRms& cycle);
  void JudgeVoltage(const CycleChange& reading);
  void Close(std::optional<EventDraft> finding);
  bool IsEnvelope(EventDraft& dip_finding);
  double FlagMargin() const { return kFlagMarginCycles * clock.NominalPeriod(); }

  template <typename Visit>
  void ForEachOpen(Visit visit) {
    for (ThresholdWatch& watch : voltage_watches) {
      if (watch.open()) visit(*watch.open());
    }
    if (rapid_changes && rapid_changes->open()) visit(*rapid_changes->open());
    if (overcurrents && overcurrents->open()) visit(*overcurrents->open());
  }

  RunClock clock;
  std::function<void(const HalfCycleValue&)> half_cycle_sink;
  std::size_t first_voltage;  // Into kSpectrumNames.
  WatchedChannels voltages;
  WatchedChannels currents;
  // Interruptions come first, so that the dip around one knows of it when it ends.
  std::vector<ThresholdWatch> voltage_watches;
  std::optional<RapidChangeWatch> rapid_changes;
  std::optional<ThresholdWatch> overcurrents;
  std::optional<EventRecorder> recorder;

  double period;
  double sample_count = 0;
  double settled_until = 0;
  std::deque<Span> disturbances;  // Those that have ended, apart and in order.
  // Within the dip that is under way.
  int interruption_count = 0;
  Span last_interruption;
};

EventDetector::State::State(const RunClock& run_clock, const QualitySettings& settings,
                            Sinks all_sinks)
    : clock(run_clock),
      half_cycle_sink(std::move(all_sinks.half_cycle)),
      first_voltage(settings.IsLineToLine(clock.format) ? kFirstLineSpectrum : kFirstVoltage),
      period(clock.NominalPeriod()) {
  const StreamFormat& format = clock.format;
  const double declared_volts =
      format.nominal_volts.value_or(0) * (settings.IsLineToLine(format) ? kSqrt3 : 1);
  for (std::size_t p = 0; p < kPhases; ++p) {
    if (format.present[kFirstVoltage + p]) voltages[p].meter.emplace(first_voltage + p, format);
    if (format.present[kFirstCurrent + p]) currents[p].meter.emplace(kFirstCurrent + p, format);
    voltages[p].sliding_volts = declared_volts;
  }
  const double hysteresis_pct = settings.hysteresis_pct;
  if (format.nominal_volts) {
    const auto reference =
        settings.sliding_reference ? std::nullopt : std::optional(declared_volts);
    for (const ThresholdWatch::Rule& rule : std::to_array<ThresholdWatch::Rule>(
             {{EventKind::kInterruption, declared_volts, settings.interruption_pct, hysteresis_pct},
              {EventKind::kDip, reference, settings.dip_pct, hysteresis_pct},
              {EventKind::kSwell, reference, settings.swell_pct, hysteresis_pct}})) {
      voltage_watches.emplace_back(rule);
    }
    rapid_changes.emplace(settings, declared_volts, format.nominal_frequency_hz);
  }
  if (const auto amperes = settings.overcurrent_amperes) {
    overcurrents.emplace(
        ThresholdWatch::Rule{EventKind::kOvercurrent, amperes, 100, hysteresis_pct});
  }
  if (all_sinks.event) recorder.emplace(clock, settings, std::move(all_sinks.event));
}

// Takes the cycles of all channels in the order of their starts.
void EventDetector::State::Measure(bool at_end) {
  // A cycle may start a quarter of a period from where it is expected.
  constexpr double kCyclesAhead = 0.25 + 1 + ThresholdWatch::kReachCycles + 0.25;
  constexpr double kCyclesBack = 0.25 + ThresholdWatch::kReachCycles + 0.25;
  ChannelFlags spent = {};
  while (true) {
    HalfCycleRms* next = nullptr;
    std::size_t channel = 0;
    for (std::size_t c = 0; c < kChannels; ++c) {
      auto& meter = (c < kFirstCurrent ? voltages : currents)[c % kPhases].meter;
      if (!meter || spent[c] || (next && next->next_start() <= meter->next_start())) continue;
      next = &*meter;
      channel = c;
    }
    const double position = next ? next->next_start() : sample_count;
    if (!next || (!at_end && position + kCyclesAhead * period > sample_count)) {
      settled_until = std::max(settled_until, position - kCyclesBack * period - FlagMargin());
      return;
    }
    if (const std::optional<CycleRms> cycle = next->Next(period)) {
      Take(channel >= kFirstCurrent, channel % kPhases, *cycle);
    } else {
      spent[channel] = true;
    }
  }
}

void EventDetector::State::Take(bool is_current, std::size_t phase, const CycleRms& cycle) {
  constexpr double kCyclesHeld = 3;
  WatchedChannel& channel = (is_current ? currents : voltages)[phase];
  const CycleChange reading = {
      .phase = phase, .cycle = cycle, .appeared = !channel.rms, .vanished = !cycle.rms};
  if (cycle.rms) {
    channel.rms_position = cycle.start + cycle.period;
    if (half_cycle_sink) {
      half_cycle_sink({.channel = (is_current ? kFirstCurrent : first_voltage) + phase,
                       .start_seconds = clock.SecondsAt(cycle.start),
                       .end_seconds = clock.SecondsAt(channel.rms_position),
                       .rms = *cycle.rms});
    }
  } else if (!channel.rms || cycle.start < channel.rms_position + kCyclesHeld * cycle.period) {
    return;
  }
  channel.rms = cycle.rms;

  if (!is_current) {
    JudgeVoltage(reading);
  } else if (overcurrents) {
    Close(overcurrents->Update(currents, reading));
  }
  ForEachOpen([this](EventDraft& finding) {
    for (const WatchedChannel& current : currents) {
      finding.event.highest_amperes = std::max(finding.event.highest_amperes, current.rms);
    }
  });
}

void EventDetector::State::JudgeVoltage(const CycleChange& reading) {
  constexpr double kSlidingSeconds = 60;
  if (!rapid_changes) return;
  const CycleRms& cycle = reading.cycle;
  bool disturbed = false;
  for (ThresholdWatch& watch : voltage_watches) {
    Close(watch.Update(voltages, reading));
    if (watch.open()) disturbed = true;
  }
  if (!disturbances.empty() && disturbances.back().end > cycle.start - cycle.period) {
    disturbed = true;
  }
  Close(rapid_changes->Update(reading, disturbed));
  if (cycle.rms && !disturbed) {
    double& sliding_volts = voltages[reading.phase].sliding_volts;
    const double step_seconds = cycle.period / 2 / clock.format.sample_rate_hz;
    sliding_volts += (*cycle.rms - sliding_volts) * step_seconds / kSlidingSeconds;
  }
}

// Every interruption passes the dip's threshold on its way down and up. That is no second event.
bool EventDetector::State::IsEnvelope(EventDraft& dip_finding) {
  const int count = std::exchange(interruption_count, 0);
  dip_finding.event.holds_interruption = count > 0;
  return count == 1 && last_interruption.start - dip_finding.start < dip_finding.period &&
         *dip_finding.end - last_interruption.end < dip_finding.period;
}

void EventDetector::State::Close(std::optional<EventDraft> finding) {
  if (!finding) return;
  const EventKind kind = finding->event.kind;
  Span span = {finding->start, *finding->end};
  if (kind == EventKind::kInterruption) {
    ++interruption_count;
    last_interruption = span;
  }
  if (kind != EventKind::kRapidVoltageChange && kind != EventKind::kOvercurrent) {
    // An event that ends with its channel's last value is known to have ended only cycles later.
    span.end = std::max(span.end, settled_until);
    while (!disturbances.empty() && disturbances.back().end >= span.start) {
      span = {std::min(span.start, disturbances.back().start),
              std::max(span.end, disturbances.back().end)};
      disturbances.pop_back();
    }
    disturbances.push_back(span);
  }
  if (kind == EventKind::kDip && IsEnvelope(*finding)) return;
  if (recorder) recorder->Add(std::move(*finding));
}

EventDetector::EventDetector(const RunClock& clock, const QualitySettings& settings, Sinks sinks)
    : state_(std::make_unique<State>(clock, settings, std::move(sinks))) {}

EventDetector::~EventDetector() = default;

void EventDetector::Push(const Stretch& stretch) {
  constexpr double kRememberedSeconds = 61;
  State& state = *state_;
  state.period = stretch.period;
  const auto most = static_cast<std::size_t>(std::ceil(state.clock.NominalPeriod()));
  for (std::span<const Sample> rest = stretch.samples; !rest.empty();) {
    const std::span<const Sample> part = rest.first(std::min(most, rest.size()));
    rest = rest.subspan(part.size());
    for (WatchedChannels* channels : {&state.voltages, &state.currents}) {
      for (WatchedChannel& channel : *channels) {
        if (channel.meter) channel.meter->Push(part);
      }
    }
    state.sample_count += static_cast<double>(part.size());
    state.Measure(/*at_end=*/false);
    if (!state.recorder) continue;
    state.recorder->Push(part);
    state.ForEachOpen([&](EventDraft& finding) { state.recorder->Attend(finding); });
    state.recorder->Flush(/*at_end=*/false);
  }
  const double forgotten =
      state.settled_until - kRememberedSeconds * state.clock.format.sample_rate_hz;
  while (!state.disturbances.empty() && state.disturbances.front().end < forgotten) {
    state.disturbances.pop_front();
  }
}

void EventDetector::Finish() {
  State& state = *state_;
  if (state.settled_until == kInfinity) return;
  state.Measure(/*at_end=*/true);
  for (ThresholdWatch& watch : state.voltage_watches) state.Close(watch.Finish(state.sample_count));
  if (state.rapid_changes) state.Close(state.rapid_changes->Finish());
  if (state.overcurrents) state.Close(state.overcurrents->Finish(state.sample_count));
  state.settled_until = kInfinity;
  if (state.recorder) state.recorder->Flush(/*at_end=*/true);
}

double EventDetector::SettledUntil() const { return state_->settled_until; }

bool EventDetector::IsDisturbed(double from, double to) const {
  from -= state_->FlagMargin();
  to += state_->FlagMargin();
  for (const ThresholdWatch& watch : state_->voltage_watches) {
    if (watch.open() && watch.open()->start < to) return true;
  }
  const auto span = std::ranges::upper_bound(state_->disturbances, from, {}, &Span::end);
  return span != state_->disturbances.end() && span->start < to;
}

void EventDetector::Transfer(Archive& archive) {
  auto& [clock, half_cycle_sink, first_voltage, voltages, currents, voltage_watches, rapid_changes,
         overcurrents, recorder, period, sample_count, settled_until, disturbances,
         interruption_count, last_interruption] = *state_;
  archive(voltages, currents, voltage_watches, rapid_changes, overcurrents, period, sample_count,
          settled_until, disturbances, interruption_count, last_interruption);
  if (!recorder) return;
  const double settled = settled_until;
  double needed_from = settled;
  state_->ForEachOpen([&](const EventDraft& finding) {
    needed_from = std::min(needed_from, EventRecorder::NeededFrom(finding, settled));
  });
  recorder->Transfer(archive, needed_from);
}

}  // namespace evenphase
