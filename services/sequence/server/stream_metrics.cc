#include "services/sequence/server/stream_metrics.h"

#include "common/math/absent.h"

namespace evenphase {
namespace {

void ShowUnbalance(GaugeFamily& family, const std::string& stream,
                   const std::optional<SequenceMeasurement>& sequence) {
  family.Set({{"stream", stream}, {"sequence", "negative"}},
             SizeOf(Field(sequence, &SequenceMeasurement::negative_factor)));
  family.Set({{"stream", stream}, {"sequence", "zero"}},
             SizeOf(Field(sequence, &SequenceMeasurement::zero_factor)));
}

Labels OfKind(const std::string& stream, std::string_view kind) {
  return {{"stream", stream}, {"kind", std::string(kind)}};
}

// The quantities of the three line voltages follow those of the phases.
void ShowFlicker(GaugeFamily& family, const std::string& stream, const Interval& interval,
                 Quantity of_phase_a) {
  constexpr std::array kNames = {"a", "b", "c", "ab", "bc", "ca"};
  for (std::size_t p = 0; p < kNames.size(); ++p) {
    const std::optional<double> value = Field(interval[OfPhase(of_phase_a, p)], &Statistic::value);
    family.Set({{"stream", stream}, {"phase", kNames[p]}},
               interval.IsFlagged() ? std::nullopt : value);
  }
}

}  // namespace

StreamMetrics::StreamMetrics(Metrics& metrics)
    : frames_(metrics.Counters("evenphase_sequence_frames_total", "Frames of samples analysed.")),
      gaps_(metrics.Counters("evenphase_sequence_gaps_total",
                             "Gaps in the history: samples that no spool could send.")),
      lost_seconds_(metrics.Counters("evenphase_sequence_lost_seconds_total",
                                     "Signal that is missing in those gaps.")),
      replays_(metrics.Counters("evenphase_sequence_replays_total",
                                "Batches of frames asked of the agent's spool.")),
      replayed_(metrics.Counters("evenphase_sequence_replayed_frames_total",
                                 "Frames analysed from those batches.")),
      repeated_(metrics.Counters("evenphase_sequence_repeated_frames_total",
                                 "Frames left out because they had been analysed.")),
      checkpoints_(metrics.Counter("evenphase_sequence_checkpoints_total",
                                   "States of streams committed to the store.")),
      unusable_checkpoints_(
          metrics.Counter("evenphase_sequence_unusable_checkpoints_total",
                          "Streams that started afresh, as their state could not be read.")),
      lag_(metrics.Gauges("evenphase_sequence_lag_seconds",
                          "Age of the newest live frame's last sample when it was read.")),
      backlog_(metrics.Gauges("evenphase_sequence_backlog_seconds",
                              "Signal that the history has yet to fetch from the spool.")),
      windows_(
          metrics.Counters("evenphase_sequence_windows_total", "Measurement windows published.")),
      window_time_(
          metrics.Gauges("evenphase_sequence_window_timestamp_seconds",
                         "Unix time at which the window behind the stream's gauges starts.")),
      frequency_(metrics.Gauges("evenphase_frequency_hertz",
                                "Fundamental frequency over the newest window.")),
      volts_(metrics.Gauges("evenphase_voltage_volts", "RMS voltage from phase to neutral.")),
      amperes_(metrics.Gauges("evenphase_current_amperes", "RMS current of a phase.")),
      watts_(metrics.Gauges("evenphase_active_power_watts",
                            "Active power of a phase, positive into the load.")),
      voltage_thd_(metrics.Gauges("evenphase_voltage_thd_ratio",
                                  "Voltage harmonics up to order 50, over the fundamental.")),
      current_thd_(metrics.Gauges("evenphase_current_thd_ratio",
                                  "Current harmonics up to order 50, over the fundamental.")),
      voltage_unbalance_(metrics.Gauges("evenphase_voltage_unbalance_ratio",
                                        "Negative- or zero-sequence voltage over the positive.")),
      current_unbalance_(metrics.Gauges("evenphase_current_unbalance_ratio",
                                        "Negative- or zero-sequence current over the positive.")),
      neutral_amperes_(metrics.Gauges("evenphase_neutral_current_amperes",
                                      "RMS of the sum of the three currents.")),
      intervals_(metrics.Counters("evenphase_sequence_intervals_total",
                                  "Aggregates published, complete or not.")),
      events_(metrics.Counters("evenphase_events_total",
                               "Dips, swells and other events that have ended.")),
      pst_(metrics.Gauges("evenphase_flicker_pst_ratio",
                          "Flicker severity of the last 10 minutes, unless they are flagged.")),
      plt_(metrics.Gauges("evenphase_flicker_plt_ratio",
                          "Flicker severity of the last 2 hours, unless they are flagged.")),
      wiring_findings_(
          metrics.Gauges("evenphase_wiring_findings",
                         "Things that look wrong in the connection; GetWiring names them.")) {}

void StreamMetrics::Join(const std::string& stream) {
  for (CounterFamily* family :
       {&frames_, &gaps_, &lost_seconds_, &replays_, &replayed_, &repeated_})
    (*family)[{{"stream", stream}}];
  for (const std::string_view kind : kIntervalKindNames) intervals_[OfKind(stream, kind)];
  for (const std::string_view kind : kEventKindNames) events_[OfKind(stream, kind)];
}

void StreamMetrics::CountFrame(const std::string& stream, double lost_seconds) {
  const Labels labels = {{"stream", stream}};
  frames_[labels].Increment();
  if (lost_seconds <= 0) return;
  gaps_[labels].Increment();
  lost_seconds_[labels].Increment(lost_seconds);
}

void StreamMetrics::ShowLag(const std::string& stream, std::optional<double> lag_seconds,
                            std::optional<double> backlog_seconds) {
  lag_.Set({{"stream", stream}}, lag_seconds);
  backlog_.Set({{"stream", stream}}, backlog_seconds);
}

void StreamMetrics::Show(const std::string& stream, const Measurement& measurement) {
  const Labels labels = {{"stream", stream}};
  windows_[labels].Increment();
  window_time_.Set(labels, static_cast<double>(measurement.window.start_unix_ns) / 1e9);
  frequency_.Set(labels, measurement.window.frequency_hz);
  neutral_amperes_.Set(labels, Field(measurement.neutral_current, &ChannelMeasurement::rms));
  ShowUnbalance(voltage_unbalance_, stream, measurement.voltage_sequence);
  ShowUnbalance(current_unbalance_, stream, measurement.current_sequence);
  for (std::size_t p = 0; p < kPhases; ++p) {
    const PhaseMeasurement& phase = measurement.phases[p];
    const Labels of_phase = {{"stream", stream}, {"phase", std::string(kPhaseNames[p])}};
    volts_.Set(of_phase, Field(phase.voltage, &ChannelMeasurement::rms));
    amperes_.Set(of_phase, Field(phase.current, &ChannelMeasurement::rms));
    watts_.Set(of_phase, Field(phase.power, &PhasePower::active_watts));
    voltage_thd_.Set(of_phase, Field(phase.voltage, &ChannelMeasurement::thd_ratio));
    current_thd_.Set(of_phase, Field(phase.current, &ChannelMeasurement::thd_ratio));
  }
}

void StreamMetrics::Show(const std::string& stream, const Interval& interval) {
  intervals_[OfKind(stream, NameOf(interval.kind))].Increment();
  if (interval.kind == IntervalKind::kTenMinutes)
    ShowFlicker(pst_, stream, interval, Quantity::kVaPst);
  if (interval.kind == IntervalKind::kTwoHours)
    ShowFlicker(plt_, stream, interval, Quantity::kVaPlt);
}

void StreamMetrics::CountEvent(const std::string& stream, EventKind kind) {
  events_[OfKind(stream, NameOf(kind))].Increment();
}

void StreamMetrics::ShowWiring(const std::string& stream, std::size_t findings) {
  wiring_findings_.Set({{"stream", stream}}, static_cast<double>(findings));
}

void StreamMetrics::Forget(const std::string& stream) {
  for (CounterFamily* family : {&frames_, &gaps_, &lost_seconds_, &replays_, &replayed_, &repeated_,
                                &windows_, &intervals_, &events_})
    family->Forget("stream", stream);
  for (GaugeFamily* family :
       {&lag_, &backlog_, &window_time_, &frequency_, &volts_, &amperes_, &watts_, &voltage_thd_,
        &current_thd_, &voltage_unbalance_, &current_unbalance_, &neutral_amperes_, &pst_, &plt_,
        &wiring_findings_}) {
    family->Forget("stream", stream);
  }
}

}  // namespace evenphase
