#include "services/sequence/server/stream_history.h"

#include <algorithm>
#include <functional>
#include <utility>

#include "common/runtime/log.h"

namespace evenphase {
namespace {

Instant After(Instant from, double seconds) {
  return from + std::chrono::nanoseconds(ToNanoseconds(seconds));
}

// Streams that start together do not all commit together.
double FirstPeriodShare(const std::string& stream) {
  return static_cast<double>(1 + std::hash<std::string>()(stream) % 1000) / 1000;
}

}  // namespace

StreamHistory::StreamHistory(const std::string& stream, const Site& site, StreamOutlet& outlet,
                             const StreamOutlet::Takers& takers)
    : stream_(stream),
      site_(site),
      outlet_(outlet),
      takers_(takers),
      meter_(stream, site.QualityOf(stream), outlet),
      commit_due_(After(Now(), site.checkpoint_seconds * FirstPeriodShare(stream))) {}

StreamHistory::~StreamHistory() {
  if (is_guarded_) takers_.store->Revoke(stream_);
}

void StreamHistory::Lease(std::int64_t fence, const std::string& checkpoint) {
  fence_ = fence;
  if (checkpoint.empty()) return;
  Guard();
  try {
    Resume(DecodeSavedStream(checkpoint));
  } catch (const InputError& error) {
    Log(LogLevel::kError, "checkpoint unusable: the intervals under way start again, incomplete",
        {{"stream", stream_}, {"cause", error.what()}});
    takers_.metrics.CountUnusableCheckpoint();
    next_.keeps_provisional_rows = is_changed_ = true;
  }
  if (is_changed_) Commit();
}

void StreamHistory::Resume(const SavedStream& saved) {
  if (meter_.run()) {
    HistoryMeter earlier(stream_, site_.QualityOf(stream_), outlet_);
    earlier.Restore(saved);
    earlier.Finish();
    is_changed_ = true;
    return;
  }
  analysed_ = committed_ = saved.point;
  meter_.Restore(saved);
  // Other settings have ended its run.
  is_changed_ = saved.run && saved.run->is_open && !meter_.is_running();
  is_previewed_ = saved.is_previewed && !is_changed_;
}

void StreamHistory::Guard() {
  if (fence_ && !std::exchange(is_guarded_, true)) takers_.store->Guard(stream_, *fence_);
}

void StreamHistory::Skip(const SpoolPoint& point) {
  if (point.spool_id != 0) Guard();
  // A sender without a spool gets no checkpoints, so nothing may be left to rest on the last one.
  if (point.spool_id == 0 && analysed_.spool_id != 0) Finish();
  analysed_ = point;
  is_changed_ = true;
  if (!std::exchange(is_previewed_, false)) return;
  next_.provisional_intervals.clear();
  next_.provisional_events.clear();
  CommitSoon();
}

void StreamHistory::Take(const SpoolPoint& point, const SampleBlock& block, bool is_live) {
  const bool is_new_spool = point.spool_id != analysed_.spool_id;
  Skip(point);
  const double lost_seconds =
      block.samples.empty()
          ? 0
          : static_cast<double>(CheckOrder(block, is_new_spool)) / block.format.sample_rate_hz;
  takers_.metrics.CountFrame(stream_, lost_seconds);
  meter_.Push(block, is_live);
  // So that a takeover seldom gives watchers an event twice.
  if (meter_.TakeEventNews()) commit_due_ = std::min(commit_due_, After(last_commit_, 1));
}

std::int64_t StreamHistory::CheckOrder(const SampleBlock& block, bool is_new_spool) {
  const std::optional<SampleRun>& run = meter_.run();
  if (!run) return 0;
  std::int64_t missing = block.first_index - (block.epoch == run->epoch ? run->next_index : 0);
  if (missing < 0 && !is_new_spool) {
    throw InputError({.cause = "the frame repeats samples of its epoch",
                      .remedy = "start a new epoch when the numbering restarts"});
  }
  missing = std::max<std::int64_t>(missing, 0);
  if (missing > 0 && SecondsSince(loss_logged_) >= 1) {
    loss_logged_ = Now();
    Log(LogLevel::kWarning, "samples lost",
        {{"stream", stream_}, {"samples", static_cast<double>(missing)}});
  }
  return missing;
}

void StreamHistory::Finish() {
  if (meter_.is_running()) is_changed_ = true;
  meter_.Finish();
  CommitSoon();
}

void StreamHistory::Suspend() {
  if (!has_open_work()) return;
  if (!is_guarded_ || analysed_.spool_id == 0) {
    Finish();
    return;
  }
  meter_.Preview(next_);
  outlet_.ShowProvisional(next_);
  is_previewed_ = is_changed_ = true;
  CommitSoon();
}

void StreamHistory::CommitIfDue() {
  if (is_guarded_ && is_changed_ && !committing_ && (is_commit_asked_ || Now() >= commit_due_) &&
      takers_.store->IsUp()) {
    Commit();
  }
}

void StreamHistory::Commit() {
  if (!is_guarded_ || !std::exchange(is_changed_, false)) return;
  StreamCheckpoint checkpoint = std::exchange(next_, {});
  checkpoint.stream = stream_;
  if (analysed_.spool_id != 0) {
    SavedStream saved = {.point = analysed_, .is_previewed = is_previewed_};
    meter_.Save(saved);
    checkpoint.state = EncodeSavedStream(std::move(saved));
    checkpoint.is_open = has_open_work();
  }
  takers_.store->Commit(std::move(checkpoint), ++ticket_);
  committing_ = analysed_;
  is_commit_asked_ = false;
  last_commit_ = Now();
  commit_due_ = After(last_commit_, site_.checkpoint_seconds);
}

void StreamHistory::OnCommit(const CommitOutcome& outcome) {
  if (outcome.ticket != ticket_ || !committing_) return;
  if (outcome.result == CommitOutcome::Result::kDone) {
    committed_ = *committing_;
    takers_.metrics.CountCheckpoint();
  }
  committing_.reset();
}

std::optional<std::int64_t> StreamHistory::EndUnixNs() const {
  if (!meter_.run()) return std::nullopt;
  return meter_.run()->EndUnixNs();
}

}  // namespace evenphase
