#include "edge-agent/spool/courier.h"

#include <algorithm>
#include <system_error>
#include <utility>
#include <vector>

#include "common/bus/topics.h"
#include "common/runtime/log.h"

namespace evenphase {
namespace {

using std::chrono::milliseconds;

constexpr milliseconds kStatusEvery(500);
constexpr milliseconds kReportEvery(100);
constexpr milliseconds kDiskEvery(1000);
constexpr std::size_t kBatchFrames = 100;
constexpr std::size_t kBatchBytes = 256'000;

bool IsDue(Instant& due, milliseconds period) {
  if (Now() < due) return false;
  due = Now() + period;
  return true;
}

v1::SampleFrame TailOf(v1::SampleFrame frame) {
  const std::size_t value_bytes = frame.encoding() == v1::SAMPLE_ENCODING_INT16     ? 2
                                  : frame.encoding() == v1::SAMPLE_ENCODING_FLOAT32 ? 4
                                                                                    : 8;
  if (!frame.data().empty() && !frame.channels().empty()) {
    const auto count =
        static_cast<std::int64_t>(frame.data().size() / value_bytes / frame.channels().size());
    frame.set_first_sample_index(frame.first_sample_index() + count);
    frame.set_first_sample_time_unix_ns(
        frame.first_sample_time_unix_ns() +
        ToNanoseconds(static_cast<double>(count) / frame.format().sample_rate_hz()));
  }
  frame.clear_data();
  frame.clear_quality();
  return frame;
}

}  // namespace

Courier::Courier(Spool& spool, BusLink& bus, Metrics& metrics)
    : spool_(spool),
      bus_(bus),
      report_(spool, metrics),
      stream_(spool.options().stream),
      run_start_unix_ns_(NowUnixNs()),
      unheard_after_(spool.newest_position()) {
  if (!tail_.ParseFromString(spool.inherited_payload())) tail_.Clear();
  tail_ = TailOf(std::move(tail_));
  // Of two runs the later is heard, even if the clock has stepped back between them.
  run_start_unix_ns_ = std::max(run_start_unix_ns_, tail_.run_start_unix_ns() + 1);
  if (tail_.run_start_unix_ns() == 0) tail_.set_run_start_unix_ns(run_start_unix_ns_);
}

void Courier::Send(v1::SampleFrame frame) {
  frame.set_stream(stream_);
  frame.set_run_start_unix_ns(run_start_unix_ns_);
  frame.set_spool_id(spool_.id());
  frame.set_spool_position(spool_.next_position());
  frame.set_follows_position(spool_.newest_position());
  tail_ = TailOf(frame);
  spool_.Append(frame.SerializeAsString(),
                tail_.first_sample_time_unix_ns() - frame.first_sample_time_unix_ns());
  waits_for_commit_ = false;
  // ZeroMQ would queue 2000 frames for a bus that is away, and the spool has them already.
  if (connected_) bus_.Publish(Topic(kSamplesTopic, stream_), frame);
}

v1::SampleFrame Courier::StandIn(std::uint64_t follows_position) const {
  v1::SampleFrame frame = tail_;
  frame.set_stream(stream_);
  frame.set_spool_id(spool_.id());
  frame.set_spool_position(spool_.newest_position());
  frame.set_follows_position(follows_position);
  return frame;
}

// It follows itself, so a receiver that lacks just the newest frame cannot take this one for it.
void Courier::Remind() {
  if (connected_) bus_.Publish(Topic(kSamplesTopic, stream_), StandIn(spool_.newest_position()));
}

void Courier::OnReceipt(const v1::FrameReceipt& receipt) {
  const std::uint64_t seen = std::max(receipt.analysed_position(), receipt.committed_position());
  // No spool gets so far, and counting on from there could overflow.
  constexpr std::uint64_t kHighestPosition = std::uint64_t{1} << 62U;
  if (receipt.spool_id() != spool_.id() || seen > kHighestPosition) return;
  has_taker_ = true;
  analysed_position_ = receipt.analysed_position();
  spool_.SkipPast(seen);
  // Of the requests that have piled up, only the last is still awaited.
  if (receipt.replay_wanted()) replay_after_ = receipt.analysed_position();
  try {
    spool_.Commit(receipt.committed_position());
  } catch (const std::system_error& error) {
    WarnUnreadable(error.what());
  }
}

void Courier::Tend() {
  try {
    const bool was_connected = std::exchange(connected_, bus_.connected());
    if (connected_ && !was_connected) OnConnected();
    if (const auto after = std::exchange(replay_after_, std::nullopt)) Replay(*after);
  } catch (const std::system_error& error) {
    WarnUnreadable(error.what());
  }
  const bool wanted = waits_for_commit_ || spool_.IsHalfFull();
  if (!std::exchange(told_commit_wanted_, wanted) && wanted) status_due_ = Now();
  if (connected_ && IsDue(status_due_, kStatusEvery)) SendStatus();
  if (IsDue(disk_due_, kDiskEvery)) {
    spool_.Tend();
    report_.Show(has_taker_);
    report_.ShowRecovery();
  }
  if (IsDue(report_due_, kReportEvery)) report_.Show(has_taker_);
}

void Courier::OnConnected() {
  constexpr double kPromptSeconds = 3;
  status_due_ = Now();
  // Sampling does not wait for the link to come up, and a plain subscriber asks for no replay.
  const auto after = std::exchange(unheard_after_, std::nullopt);
  if (!after || SecondsSince(began_) > kPromptSeconds) return;
  for (const SpooledFrame& stored : spool_.Read(*after, 4 * kBatchFrames, 4 * kBatchBytes)) {
    v1::SampleFrame frame;
    if (frame.ParseFromString(stored.payload)) bus_.Publish(Topic(kSamplesTopic, stream_), frame);
  }
}

void Courier::SendStatus() {
  v1::SpoolStatus status;
  status.set_stream(stream_);
  status.set_spool_id(spool_.id());
  status.set_newest_position(spool_.newest_position());
  status.set_commit_wanted(told_commit_wanted_);
  status.set_run_start_unix_ns(run_start_unix_ns_);
  bus_.Publish(Topic(kSpoolsTopic, stream_), status);
}

void Courier::Replay(std::uint64_t after) {
  std::vector<v1::SampleFrame> frames;
  for (const SpooledFrame& stored : spool_.Read(after, kBatchFrames, kBatchBytes)) {
    v1::SampleFrame frame;
    if (!frame.ParseFromString(stored.payload)) continue;
    // Whatever has left the spool is passed over, and shows as a jump in the sample index.
    frame.set_follows_position(std::exchange(after, stored.position));
    frames.push_back(std::move(frame));
  }
  report_.CountReplayed(frames.size());
  if (frames.empty() && after < spool_.newest_position()) frames.push_back(StandIn(after));
  for (v1::SampleFrame& frame : frames) {
    frame.set_receipt_wanted(false);
    frame.set_ends_replay(&frame == &frames.back());
    bus_.Publish(Topic(kReplaysTopic, stream_), frame);
  }
}

void Courier::WarnUnreadable(const std::string& cause) {
  if (std::exchange(last_unreadable_, cause) != cause)
    Log(LogLevel::kWarning, "spool cannot be read for now",
        {{"stream", stream_}, {"cause", cause}});
}

bool Courier::HasRoomFor(const v1::SampleFrame& frame) const {
  constexpr std::size_t kAddedBytes = 1024;  // What Send adds, and a frame to end the stream.
  return spool_.HasRoomFor(frame.ByteSizeLong() + kAddedBytes);
}

void Courier::WantCommit() {
  waits_for_commit_ = true;
  told_commit_wanted_ = false;
}

void Courier::End() {
  spool_.Tend();  // A disk that has just recovered can still take what waits in memory.
  report_.ShowEnd(has_taker_);
}

}  // namespace evenphase
