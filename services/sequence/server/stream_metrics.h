#pragma once

#include <optional>
#include <string>

#include "common/history/event.h"
#include "common/history/interval.h"
#include "common/runtime/metrics.h"
#include "services/sequence/engine/measurement.h"

namespace evenphase {

// The series of each live stream. An absent value has no series.
class StreamMetrics {
 public:
  explicit StreamMetrics(Metrics& metrics);

  // Starts the counters at zero, so that the first event shows as an increase.
  void Join(const std::string& stream);
  void CountFrame(const std::string& stream, double lost_seconds);
  void CountReplay(const std::string& stream) { replays_[{{"stream", stream}}].Increment(); }
  void CountReplayedFrame(const std::string& stream) {
    replayed_[{{"stream", stream}}].Increment();
  }
  void CountRepeatedFrame(const std::string& stream) {
    repeated_[{{"stream", stream}}].Increment();
  }
  void CountCheckpoint() { checkpoints_.Increment(); }
  void CountUnusableCheckpoint() { unusable_checkpoints_.Increment(); }
  void ShowLag(const std::string& stream, std::optional<double> lag_seconds,
               std::optional<double> backlog_seconds);
  void Show(const std::string& stream, const Measurement& measurement);
  void Show(const std::string& stream, const Interval& interval);
  void CountEvent(const std::string& stream, EventKind kind);
  void ShowWiring(const std::string& stream, std::size_t findings);
  void Forget(const std::string& stream);

 private:
  CounterFamily frames_;
  CounterFamily gaps_;
  CounterFamily lost_seconds_;
  CounterFamily replays_;
  CounterFamily replayed_;
  CounterFamily repeated_;
  prometheus::Counter& checkpoints_;
  prometheus::Counter& unusable_checkpoints_;
  GaugeFamily lag_;
  GaugeFamily backlog_;
  CounterFamily windows_;
  GaugeFamily window_time_;
  GaugeFamily frequency_;
  GaugeFamily volts_;
  GaugeFamily amperes_;
  GaugeFamily watts_;
  GaugeFamily voltage_thd_;
  GaugeFamily current_thd_;
  GaugeFamily voltage_unbalance_;
  GaugeFamily current_unbalance_;
  GaugeFamily neutral_amperes_;
  CounterFamily intervals_;
  CounterFamily events_;
  GaugeFamily pst_;
  GaugeFamily plt_;
  GaugeFamily wiring_findings_;
};

}  // namespace evenphase
