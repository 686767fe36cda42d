#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>

#include "common/bus/bus_link.h"
#include "common/runtime/process.h"
#include "edge-agent/filter_output.h"
#include "edge-agent/input_metrics.h"
#include "edge-agent/stream_source.h"

namespace evenphase {

// Publishes one stream's frames at their pace, and serves its filter between them.
class Agent {
 public:
  Agent(Process& process, const StreamSettings& settings, const BusAccess& access);

  // Until the source ends or a stop signal comes.
  void Run();

 private:
  void Play(StreamSource& source);
  void Relay(InputMetrics& metrics);
  void AwaitListener();
  void AwaitReceipts(std::uint64_t most_unconfirmed);
  // Handles messages until `done`, `deadline` or a stop signal.
  void ServeUntil(const std::function<bool()>& done, Instant deadline = Instant::max());
  void Handle(const BusMessage& message);
  void Publish(const SampleBlock& block);
  // Under the number of the last frame.
  void Send(const SampleBlock& block);

  StreamSettings settings_;
  // One of these two is there.
  std::optional<StreamSource> source_;
  std::optional<InputMetrics> input_metrics_;
  BusLink bus_;
  FilterOutput filter_;
  prometheus::Counter& frames_;
  prometheus::Counter& samples_;
  std::uint64_t frames_sent_ = 0;
  std::uint64_t frames_confirmed_ = 0;
  double signal_seconds_ = 0;
  bool receipts_come_ = true;
  std::int64_t run_start_unix_ns_ = 0;
  SampleBlock tail_;  // Without samples, where the last frame ended.
  bool ended_ = false;
};

}  // namespace evenphase
