#include "services/sequence/server/live_streams.h"

#include <algorithm>
#include <utility>

#include "common/bus/topics.h"
#include "common/runtime/log.h"
#include "common/wire/frame_codec.h"

namespace evenphase {

std::vector<std::string> LiveStreams::Topics() const { return {std::string(kSamplesTopic)}; }

void LiveStreams::OnMessage(const BusMessage& message, BusLink& bus) {
  const auto frame = ParseStreamMessage<v1::SampleFrame>(message);
  const std::string& name = frame.stream();
  const SampleBlock block = UnpackFrame(frame);
  Stream& stream = Find(name, block, bus);
  constexpr double kSenderLeftSeconds = 2;
  if (frame.run_start_unix_ns() < stream.run_start_unix_ns &&
      SecondsSince(stream.last_frame) < kSenderLeftSeconds) {
    throw InputError({.cause = "two agents send this stream, and only the later one is heard",
                      .remedy = "stop one, or give it another name with --stream"});
  }
  const std::int64_t expected_index = block.epoch == stream.epoch ? stream.next_index : 0;
  if (block.first_index < expected_index) {
    throw InputError({.cause = "the frame repeats samples of its epoch",
                      .remedy = "start a new epoch when the numbering restarts"});
  }
  const bool follows_loss = block.first_index > expected_index;
  if (follows_loss && SecondsSince(stream.loss_logged) >= 1) {
    stream.loss_logged = Now();
    Log(LogLevel::kWarning, "samples lost",
        {{"stream", name}, {"samples", static_cast<double>(block.first_index - expected_index)}});
  }
  metrics_.CountFrame(name, follows_loss);
  stream.last_frame = Now();
  stream.run_start_unix_ns = frame.run_start_unix_ns();
  stream.epoch = block.epoch;
  stream.next_index = block.first_index + std::ssize(block.samples);
  stream.meter->Push(block);
  if (frame.end_of_stream()) stream.meter->Finish();
  if (frame.receipt_wanted()) {
    v1::FrameReceipt receipt;
    receipt.set_stream(name);
    receipt.set_frame_number(frame.frame_number());
    bus.Publish(Topic(kReceiptsTopic, name), receipt);
  }
}

void LiveStreams::OnIdle(BusLink& /*bus*/) {
  // While this thread was held up, frames may have come that it has yet to read.
  constexpr double kLongPauseSeconds = 1;
  if (SecondsSince(last_idle_) > kLongPauseSeconds) listening_since_ = Now();
  std::erase_if(streams_, [this](const auto& entry) {
    const auto& [name, stream] = entry;
    const double silent_seconds = SecondsSince(std::max(stream.last_frame, listening_since_));
    if (silent_seconds >= site_.silent_after_seconds && stream.meter->is_running()) {
      Log(LogLevel::kWarning, "stream silent", {{"stream", name}});
      stream.meter->Finish();
    }
    if (silent_seconds < kForgetStreamAfterSeconds) return false;
    Log(LogLevel::kInfo, "stream left", {{"stream", name}});
    metrics_.Forget(name);
    feeds_.measurements.Forget(name);
    feeds_.wiring.Forget(name);
    return true;
  });
  last_idle_ = Now();
}

void LiveStreams::OnStop(BusLink& /*bus*/) {
  for (const auto& [name, stream] : streams_) stream.meter->Finish();
  feeds_.intervals.Close();
  feeds_.events.Close();
  if (store_ != nullptr) store_->Close();
}

LiveStreams::Stream& LiveStreams::Find(const std::string& name, const SampleBlock& block,
                                       BusLink& bus) {
  constexpr std::size_t kMostStreams = 10000;
  if (const auto found = streams_.find(name); found != streams_.end()) return found->second;
  if (streams_.size() >= kMostStreams) {
    throw InputError(
        {.cause = "there are already 10000 streams", .remedy = "share them among more buses"});
  }
  Log(LogLevel::kInfo, "stream joined",
      {{"stream", name}, {"sample_rate_hz", block.format.sample_rate_hz}});
  if (!block.format.nominal_volts && block.format.present[kFirstVoltage]) {
    Log(LogLevel::kWarning, "no nominal voltage, so no dips, swells or interruptions are found",
        {{"stream", name}, {"remedy", "give its agent --nominal-voltage"}});
  }
  auto meter = std::make_unique<LiveMeter>(name, site_.QualityOf(name),
                                           LiveMeter::Outlets{bus, feeds_, metrics_, store_});
  return streams_.emplace(name, Stream{std::move(meter), Now(), block.epoch, block.first_index})
      .first->second;
}

}  // namespace evenphase
