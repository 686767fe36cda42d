#include "services/sequence/server/owned_stream.h"

#include <algorithm>
#include <utility>

#include "common/bus/topics.h"
#include "common/runtime/log.h"
#include "common/wire/frame_codec.h"
#include "common/wire/window_checks.h"
#include "services/sequence/server/live_feeds.h"

namespace evenphase {
namespace {

constexpr double kSenderLeftSeconds = 2;

SpoolPoint PointOf(const v1::SampleFrame& frame) {
  return {frame.spool_id(), frame.spool_position()};
}

double SecondsFrom(std::int64_t from_unix_ns, std::int64_t to_unix_ns) {
  return std::max(0.0, (static_cast<double>(to_unix_ns) - static_cast<double>(from_unix_ns)) / 1e9);
}

}  // namespace

OwnedStream::OwnedStream(const std::string& name, const Site& site,
                         const StreamOutlet::Takers& takers, ReplayTurns& turns)
    : name_(name), site_(site), takers_(takers), turns_(turns), outlet_(name, takers) {
  if (takers.store == nullptr) History();
}

void OwnedStream::OnHold(const HoldChange& change) {
  is_yielding_ = false;
  const bool is_leased = change.hold == Hold::kLeased;
  if (is_leased && fence_ == change.fence) return;
  // Another replica may have gone on since this one had its lease.
  if (fence_) DropHistory();
  if (!is_leased) return;
  fence_ = change.fence;
  History().Lease(change.fence, change.checkpoint);
  if (WantsReplay()) turns_.Ask(name_);
}

void OwnedStream::OnFrame(const v1::SampleFrame& frame, bool is_replay) {
  if (is_replay && (frame.spool_id() == 0 || frame.spool_id() != sender_.spool_id)) return;
  const SampleBlock block = Unpack(frame);
  const bool is_new_spool = frame.spool_id() != sender_.spool_id;
  if (!Hear(frame.spool_id(), frame.run_start_unix_ns())) {
    throw InputError({.cause = "two agents send this stream, and only the later one is heard",
                      .remedy = "stop one, or give it another name with --stream"});
  }
  Join(block.format);
  last_frame_ = Now();
  sender_.newest_position = std::max(sender_.newest_position, frame.spool_position());
  if (!is_replay) {
    live_end_unix_ns_ =
        block.first_time_unix_ns +
        ToNanoseconds(static_cast<double>(block.samples.size()) / block.format.sample_rate_hz);
    lag_seconds_ = SecondsFrom(*live_end_unix_ns_, NowUnixNs());
  }
  Route(frame, block, is_replay);
  if (WantsReplay()) turns_.Ask(name_);
  // An agent that has had no receipt does not wait for a commit, and a recording may be short.
  if (frame.receipt_wanted() || is_new_spool)
    SendReceipt(frame.receipt_wanted() ? frame.frame_number() : 0);
}

// A frame that can never be analysed must not be asked for again and again.
SampleBlock OwnedStream::Unpack(const v1::SampleFrame& frame) {
  try {
    return UnpackFrame(frame);
  } catch (const InputError&) {
    if (frame.spool_id() != 0 && frame.spool_id() == sender_.spool_id && IsNext(frame))
      History().Skip(PointOf(frame));
    throw;
  }
}

void OwnedStream::Route(const v1::SampleFrame& frame, const SampleBlock& block, bool is_replay) {
  const bool is_spooled = frame.spool_id() != 0;
  // A sender repeats the numbers of its last frame without the data, to draw a receipt.
  if (is_spooled && !is_replay && block.samples.empty() && !frame.end_of_stream()) return;
  if (is_spooled ? IsNext(frame) : !is_yielding_) {
    if (is_replay) {
      takers_.metrics.CountReplayedFrame(name_);
      frame.ends_replay() ? turns_.End(name_) : turns_.Extend(name_);
    } else {
      bridge_.reset();
    }
    History().Take(PointOf(frame), block, !is_replay);
    if (frame.end_of_stream()) History().Finish();
  } else if (is_spooled && frame.spool_position() <= AnalysedPosition()) {
    takers_.metrics.CountRepeatedFrame(name_);
  } else if (!is_replay) {
    Bridge(block);
  }
  if (frame.end_of_stream() && !is_replay) EndLiveRun();
}

void OwnedStream::OnStatus(const v1::SpoolStatus& status) {
  if (status.spool_id() == 0 || status.newest_position() == 0 ||
      !Hear(status.spool_id(), status.run_start_unix_ns())) {
    return;
  }
  sender_.newest_position = std::max(sender_.newest_position, status.newest_position());
  sender_.is_pressed = status.commit_wanted();
  if (history_ && status.commit_wanted()) history_->CommitSoon();
  if (WantsReplay()) turns_.Ask(name_);
  SendReceipt(0);
}

void OwnedStream::OnCommit(const CommitOutcome& outcome) {
  if (outcome.result == CommitOutcome::Result::kFencedOut) {
    DropHistory();
  } else if (history_) {
    history_->OnCommit(outcome);
    SendReceipt(0);
  }
}

void OwnedStream::AskForReplay() {
  if (!WantsReplay()) {
    turns_.End(name_);
    return;
  }
  takers_.metrics.CountReplay(name_);
  SendReceipt(0, /*replay_wanted=*/true);
}

void OwnedStream::Tend(Instant listening_since) {
  const double silent_seconds = SecondsSince(std::max(last_frame_, listening_since));
  if (silent_seconds >= site_.silent_after_seconds) {
    if (history_ && history_->has_open_work()) {
      Log(LogLevel::kWarning, "stream silent", {{"stream", name_}});
      history_->Suspend();
    }
    EndLiveRun();
    lag_seconds_.reset();
  }
  if (silent_seconds >= kForgetStreamAfterSeconds) Leave();
  if (history_ && !is_yielding_) history_->CommitIfDue();
  if (WantsReplay()) turns_.Ask(name_);
  ShowLag();
}

void OwnedStream::Yield(bool is_last) {
  if (std::exchange(is_yielding_, true) && !is_last) return;
  if (!history_) return;
  if (is_last || !fence_ || history_->analysed().spool_id == 0) history_->Suspend();
  history_->Commit();
  SendReceipt(0);
}

void OwnedStream::Drop() {
  DropHistory();
  turns_.End(name_);
  takers_.metrics.Forget(name_);
}

// Of two spools, or two senders without one, the later run is heard.
bool OwnedStream::Hear(std::uint64_t spool_id, std::int64_t run_start_unix_ns) {
  const bool is_same_spool = spool_id != 0 && spool_id == sender_.spool_id;
  if (!is_same_spool && run_start_unix_ns < sender_.run_start_unix_ns &&
      SecondsSince(sender_.last_heard) < kSenderLeftSeconds) {
    return false;
  }
  if (spool_id != sender_.spool_id) EndLiveRun();
  if (!is_same_spool) sender_ = {.spool_id = spool_id};
  sender_.run_start_unix_ns = std::max(sender_.run_start_unix_ns, run_start_unix_ns);
  sender_.last_heard = Now();
  return true;
}

void OwnedStream::Join(const StreamFormat& format) {
  if (std::exchange(is_joined_, true)) return;
  takers_.metrics.Join(name_);
  Log(LogLevel::kInfo, "stream joined",
      {{"stream", name_}, {"sample_rate_hz", format.sample_rate_hz}});
  if (!format.nominal_volts && format.present[kFirstVoltage]) {
    Log(LogLevel::kWarning, "no nominal voltage, so no dips, swells or interruptions are found",
        {{"stream", name_}, {"remedy", "give its agent --nominal-voltage"}});
  }
}

void OwnedStream::Leave() {
  if (!std::exchange(is_joined_, false)) return;
  Log(LogLevel::kInfo, "stream left", {{"stream", name_}});
  takers_.metrics.Forget(name_);
  takers_.feeds.Forget(name_);
}

void OwnedStream::Bridge(const SampleBlock& block) {
  if (block.samples.empty()) return;
  if (!bridge_) {
    bridge_.emplace(
        site_.QualityOf(name_),
        QualityMeter::Sinks{
            .live_window = [this](const Measurement& window) { outlet_.AddLiveWindow(window); },
            .window = [this](const Measurement& window) { outlet_.AddSettledWindow(window); }});
  }
  bridge_->Push(block);
}

void OwnedStream::EndLiveRun() {
  if (bridge_) bridge_->Finish();
  bridge_.reset();
  outlet_.EndRun();
}

void OwnedStream::DropHistory() {
  // No other replica can give out what rests on no checkpoint and no spool.
  if (history_ && (!fence_ || history_->analysed().spool_id == 0)) history_->Finish();
  history_.reset();
  fence_.reset();
}

StreamHistory& OwnedStream::History() {
  return history_ ? *history_ : history_.emplace(name_, site_, outlet_, takers_);
}

std::uint64_t OwnedStream::AnalysedPosition() const {
  return history_ ? history_->analysed().In(sender_.spool_id) : 0;
}

// A replay must not outrun the store, whose queue would drop rows. For one that is away, frames
// wait only while the spool has room, as the queue at least keeps the rows that matter most.
bool OwnedStream::CanTake() const {
  if (is_yielding_) return false;
  if (takers_.store == nullptr) return true;
  return fence_ && (!takers_.store->IsHalfFull() || (sender_.is_pressed && !takers_.store->IsUp()));
}

bool OwnedStream::IsNext(const v1::SampleFrame& frame) const {
  const std::uint64_t analysed = AnalysedPosition();
  return CanTake() && frame.follows_position() <= analysed && analysed < frame.spool_position();
}

bool OwnedStream::WantsReplay() const {
  return sender_.spool_id != 0 && AnalysedPosition() < sender_.newest_position && CanTake() &&
         SecondsSince(sender_.last_heard) < kSenderLeftSeconds;
}

void OwnedStream::SendReceipt(std::uint64_t frame_number, bool replay_wanted) {
  if (frame_number == 0 && sender_.spool_id == 0) return;
  v1::FrameReceipt receipt;
  receipt.set_stream(name_);
  receipt.set_frame_number(frame_number);
  receipt.set_spool_id(sender_.spool_id);
  receipt.set_analysed_position(AnalysedPosition());
  if (history_) receipt.set_committed_position(history_->committed().In(sender_.spool_id));
  receipt.set_replay_wanted(replay_wanted);
  takers_.bus.Publish(Topic(kReceiptsTopic, name_), receipt);
}

void OwnedStream::ShowLag() {
  constexpr double kEverySeconds = 0.25;
  if (!is_joined_ || SecondsSince(lag_shown_) < kEverySeconds) return;
  lag_shown_ = Now();
  std::optional<double> backlog_seconds = 0;
  if (AnalysedPosition() < sender_.newest_position) {
    const auto end_unix_ns = history_ ? history_->EndUnixNs() : std::nullopt;
    backlog_seconds.reset();
    if (end_unix_ns && live_end_unix_ns_)
      backlog_seconds = SecondsFrom(*end_unix_ns, *live_end_unix_ns_);
  }
  const bool is_dated = live_end_unix_ns_ && !IsUndated(*live_end_unix_ns_);
  takers_.metrics.ShowLag(name_, is_dated ? lag_seconds_ : std::nullopt, backlog_seconds);
}

}  // namespace evenphase
