#include "edge-agent/agent.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "common/bus/topics.h"
#include "common/runtime/log.h"
#include "common/runtime/stop_signal.h"
#include "common/wire/frame_codec.h"
#include "edge-agent/open_input.h"

namespace evenphase {
namespace {

// After the clock is set, or the source falls behind it, the old dates would make every window look
// stale.
void FollowClockStep(StreamSource& source, Instant start) {
  constexpr double kLeastStepSeconds = 0.5;
  const std::int64_t start_unix_ns = NowUnixNs() - ToNanoseconds(SecondsSince(start));
  const double step_seconds = static_cast<double>(start_unix_ns - source.start_unix_ns()) / 1e9;
  if (std::abs(step_seconds) < kLeastStepSeconds) return;
  source.Start(start_unix_ns);
  Log(LogLevel::kWarning, "new epoch: the clock stepped, or the source cannot keep its pace",
      {{"seconds", step_seconds}});
}

}  // namespace

Agent::Agent(Process& process, const StreamSettings& settings, const Playback& playback,
             const BusAccess& access, Spool& spool)
    : settings_(settings),
      playback_(playback),
      bus_({.program = process.name(),
            .access = access,
            .topics = {Topic(kSetpointsTopic, settings.name), Topic(kReceiptsTopic, settings.name)},
            .on_change = [&process](bool connected) { process.SetBusConnected(connected); }}),
      spool_(spool),
      courier_(spool, bus_, process.metrics()),
      filter_(settings, process.metrics()),
      frames_(process.metrics().Counter("evenphase_edge_frames_total", "Frames of samples taken.")),
      samples_(process.metrics().Counter("evenphase_edge_samples_total",
                                         "Instants taken, each with all its channels.")) {
  if (settings.live) {
    input_metrics_.emplace(process.metrics());
    return;
  }
  source_.emplace(
      settings,
      [](const std::string& note) { Log(LogLevel::kInfo, "recording", {{"note", note}}); },
      filter_.Loop());
}

void Agent::Run() {
  if (!settings_.IsEndless() || (source_ && settings_.full_speed)) AwaitListener();
  if (source_) Play(*source_);
  if (input_metrics_ && !StopRequested()) Relay(*input_metrics_);
  if (frames_sent_ > 0) {
    v1::SampleFrame last = Pack(tail_);
    last.set_end_of_stream(true);
    AwaitRoom(last);
    courier_.Send(std::move(last));
    if (settings_.full_speed) AwaitReceipts(0);
    Log(LogLevel::kInfo, "stream ended",
        {{"stream", settings_.name},
         {"signal_seconds", source_ ? source_->elapsed_seconds() : signal_seconds_}});
  }
  AwaitCommit();
  courier_.End();
}

void Agent::Play(StreamSource& source) {
  constexpr std::uint64_t kMostUnconfirmed = 200;  // Far below the length of ZeroMQ's queues.
  constexpr double kLongestLagSeconds = 1.5;       // Beyond it, the source plays on from now.
  Instant start = Now();
  source.Start(playback_.start_unix_ns.value_or(NowUnixNs()));
  for (SampleBlock frame; !StopRequested();) {
    if (settings_.simulator && !settings_.recording) filter_.BeginFrame();
    if (!source.Read(frame)) break;
    const std::int64_t played_ns = ToNanoseconds(source.elapsed_seconds() - playback_.skip_seconds);
    if (played_ns <= 0) {
      ServeUntil([] { return true; });
      start = Now();
      continue;
    }
    if (settings_.full_speed) {
      AwaitReceipts(kMostUnconfirmed);
    } else {
      const Instant due =
          start +
          std::chrono::nanoseconds(std::llround(static_cast<double>(played_ns) / playback_.speed));
      ServeUntil([] { return false; }, due);
      if (SecondsSince(due) > kLongestLagSeconds) start += Now() - due;
    }
    Publish(frame);
    filter_.OnFrame(frame, bus_);
    if (!playback_.start_unix_ns) FollowClockStep(source, start);
  }
}

void Agent::Relay(InputMetrics& metrics) {
  constexpr std::chrono::milliseconds kLookEvery(10);
  InputThread input(settings_.name, *settings_.live, OpenInput, settings_.filter);
  for (bool stopping = false; !stopping;) {
    ServeUntil([] { return false; }, Now() + kLookEvery);
    input.SetSetpoint(filter_.InForce());
    stopping = StopRequested();
    if (stopping) input.Stop();
    const InputNews news = input.Take();
    metrics.Show(news);
    for (const SampleBlock& frame : news.frames) {
      Publish(frame);
      filter_.OnFrame(frame, bus_);
    }
  }
}

// The bus keeps nothing, so a source that plays only once must not play to nobody.
void Agent::AwaitListener() {
  const std::string topic = Topic(kSamplesTopic, settings_.name);
  const auto heard = [&] {
    return bus_.connected() && (settings_.IsEndless() || bus_.HasListener(topic));
  };
  ServeUntil(heard, Now() + std::chrono::seconds(2));
  if (heard() || StopRequested()) return;
  Log(LogLevel::kWarning, "waiting",
      {{"stream", settings_.name},
       {"remedy", bus_.connected() ? "start evenphase-sequence"
                                   : "start evenphase-bus, or check --bus-in and --bus-out"}});
  ServeUntil(heard);
}

void Agent::AwaitReceipts(std::uint64_t most_unconfirmed) {
  const auto caught_up = [&] {
    return !receipts_come_ || frames_sent_ - frames_confirmed_ <= most_unconfirmed;
  };
  // A listener that has never answered is probably a plain subscriber. One that has may be slow.
  for (int second = 0; second < (frames_confirmed_ == 0 ? 3 : 30); ++second) {
    // If the bus lost the last frames or their receipts, nothing else would draw an answer.
    if (second > 0 && frames_confirmed_ > 0) courier_.Remind();
    ServeUntil(caught_up, Now() + std::chrono::seconds(1));
    if (caught_up() || StopRequested()) return;
  }
  receipts_come_ = false;
  Log(LogLevel::kWarning, "no receipts: sending without them, and a slow listener may lose frames",
      {{"stream", settings_.name}});
}

// Only a source that can wait does, and only for a service that is known to commit.
bool Agent::AwaitRoom(const v1::SampleFrame& frame) {
  const auto has_room = [&] { return courier_.HasRoomFor(frame); };
  if (!source_ || !settings_.full_speed || !courier_.has_taker() || has_room()) return true;
  courier_.WantCommit();
  ServeUntil(has_room, Now() + std::chrono::seconds(10));
  if (has_room() || StopRequested()) return has_room();
  Log(LogLevel::kWarning, "waiting for room in the spool",
      {{"stream", settings_.name}, {"remedy", "check evenphase-sequence and its store"}});
  ServeUntil(has_room);
  return has_room();
}

void Agent::AwaitCommit() {
  constexpr std::chrono::seconds kWithoutProgress(30);
  constexpr std::chrono::seconds kAfterStopSignal(2);
  if (!courier_.has_taker()) return;
  courier_.WantCommit();
  while (!spool_.IsCommitted() && !StopRequested()) {
    const std::uint64_t progress = courier_.progress();
    const auto got_on = [&] { return courier_.progress() != progress; };
    ServeUntil(got_on, Now() + kWithoutProgress);
    if (!got_on() && !StopRequested()) return;
  }
  for (const Instant deadline = Now() + kAfterStopSignal;
       !spool_.IsCommitted() && Now() < deadline;)
    Serve(kLoopWait);
}

void Agent::ServeUntil(const std::function<bool()>& done, Instant deadline) {
  while (!StopRequested()) {
    const bool finished = done() || Now() >= deadline;
    const auto wait = std::chrono::ceil<std::chrono::milliseconds>(
        std::min<Instant::duration>(deadline - Now(), kLoopWait));
    if (!Serve(finished ? std::chrono::milliseconds(0) : wait) && finished) return;
  }
}

bool Agent::Serve(std::chrono::milliseconds wait) {
  std::optional<BusMessage> message = bus_.Receive(std::chrono::milliseconds(0));
  if (!message) {
    courier_.Tend();
    if (wait.count() > 0) message = bus_.Receive(wait);
  }
  if (message) Handle(*message);
  filter_.StopIfExpired();
  return message.has_value();
}

void Agent::Handle(const BusMessage& message) {
  if (message.topic.starts_with(kSetpointsTopic)) {
    filter_.OnSetpoint(message);
    return;
  }
  v1::FrameReceipt receipt;
  if (!message.Parse(receipt)) return;
  courier_.OnReceipt(receipt);
  if (receipt.frame_number() == 0 || receipt.frame_number() > frames_sent_) return;
  frames_confirmed_ = std::max(frames_confirmed_, receipt.frame_number());
  receipts_come_ = true;
}

void Agent::Publish(const SampleBlock& block) {
  v1::SampleFrame frame = Pack(block);
  if (!AwaitRoom(frame)) return;
  frame.set_frame_number(++frames_sent_);
  courier_.Send(std::move(frame));
  const auto count = static_cast<double>(block.samples.size());
  frames_.Increment();
  samples_.Increment(count);
  signal_seconds_ += count / block.format.sample_rate_hz;
  tail_ = {.format = block.format,
           .epoch = block.epoch,
           .first_index = block.first_index + std::ssize(block.samples),
           .epoch_start_seconds = block.epoch_start_seconds,
           .first_time_unix_ns =
               block.first_time_unix_ns + ToNanoseconds(count / block.format.sample_rate_hz)};
}

v1::SampleFrame Agent::Pack(const SampleBlock& block) const {
  v1::SampleFrame frame = PackFrame(block, source_ ? source_->steps() : std::nullopt);
  frame.set_frame_number(frames_sent_);
  frame.set_receipt_wanted(settings_.full_speed);
  return frame;
}

}  // namespace evenphase
