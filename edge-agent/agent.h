#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>

#include "common/bus/bus_link.h"
#include "common/runtime/process.h"
#include "edge-agent/filter_output.h"
#include "edge-agent/input_metrics.h"
#include "edge-agent/spool/courier.h"
#include "edge-agent/stream_source.h"

namespace evenphase {

// How a recording or the simulator is played.
struct Playback {
  // The date of the first sample. With one, the dates and epochs do not follow the clock.
  std::optional<std::int64_t> start_unix_ns;
  double speed = 1;
  double skip_seconds = 0;
};

// Publishes one stream's frames at their pace, and serves its filter between them.
class Agent {
 public:
  // The spool must outlive it.
  Agent(Process& process, const StreamSettings& settings, const Playback& playback,
        const BusAccess& access, Spool& spool);

  // Until the source ends or a stop signal comes.
  void Run();

 private:
  void Play(StreamSource& source);
  void Relay(InputMetrics& metrics);
  void AwaitListener();
  void AwaitReceipts(std::uint64_t most_unconfirmed);
  // False if a stop signal came first.
  bool AwaitRoom(const v1::SampleFrame& frame);
  void AwaitCommit();
  // Handles messages until `done`, `deadline` or a stop signal.
  void ServeUntil(const std::function<bool()>& done, Instant deadline = Instant::max());
  // Handles one message, and lets the courier work when none waits. False if none came.
  bool Serve(std::chrono::milliseconds wait);
  void Handle(const BusMessage& message);
  void Publish(const SampleBlock& block);
  // Under the number of the last frame.
  v1::SampleFrame Pack(const SampleBlock& block) const;

  StreamSettings settings_;
  Playback playback_;
  // One of these two is there.
  std::optional<StreamSource> source_;
  std::optional<InputMetrics> input_metrics_;
  BusLink bus_;
  const Spool& spool_;
  Courier courier_;
  FilterOutput filter_;
  prometheus::Counter& frames_;
  prometheus::Counter& samples_;
  std::uint64_t frames_sent_ = 0;
  std::uint64_t frames_confirmed_ = 0;
  double signal_seconds_ = 0;
  bool receipts_come_ = true;
  SampleBlock tail_;  // Without samples, where the last frame ended.
};

}  // namespace evenphase
