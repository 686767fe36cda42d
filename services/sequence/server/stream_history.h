#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "common/runtime/clock.h"
#include "common/site/site.h"
#include "services/sequence/server/history_meter.h"

namespace evenphase {

// The history of one stream while this replica keeps it: how far it has come, and how far that is
// committed. Frames up to a checkpoint are never needed again, and those after it give the same
// rows whoever analyses them.
class StreamHistory {
 public:
  StreamHistory(const std::string& stream, const Site& site, StreamOutlet& outlet,
                const StreamOutlet::Takers& takers);
  StreamHistory(const StreamHistory&) = delete;
  StreamHistory& operator=(const StreamHistory&) = delete;
  // What was not committed is left to the next owner, unless no spool holds it.
  ~StreamHistory();

  // Goes on from the checkpoint. If frames have come first, it gives out the checkpoint's work.
  void Lease(std::int64_t fence, const std::string& checkpoint);

  // Throws InputError for a frame that cannot be analysed, which still counts as taken.
  void Take(const SpoolPoint& point, const SampleBlock& block, bool is_live);
  void Skip(const SpoolPoint& point);
  // The source has ended.
  void Finish();
  // The stream is silent, but its spool may yet bring what follows.
  void Suspend();

  void CommitSoon() { is_commit_asked_ = true; }
  void CommitIfDue();
  void Commit();
  void OnCommit(const CommitOutcome& outcome);

  const SpoolPoint& analysed() const { return analysed_; }
  const SpoolPoint& committed() const { return takers_.store == nullptr ? analysed_ : committed_; }
  bool is_committing() const { return committing_.has_value(); }
  bool has_open_work() const { return meter_.is_running() && !is_previewed_; }
  // Of the last sample that was taken.
  std::optional<std::int64_t> EndUnixNs() const;

 private:
  void Guard();
  void Resume(const SavedStream& saved);
  // Returns how many samples are missing before the block.
  std::int64_t CheckOrder(const SampleBlock& block, bool is_new_spool);

  std::string stream_;
  const Site& site_;
  StreamOutlet& outlet_;
  StreamOutlet::Takers takers_;
  HistoryMeter meter_;
  std::optional<std::int64_t> fence_;
  bool is_guarded_ = false;  // Its rows are written under the fence, and it has checkpoints.

  SpoolPoint analysed_;
  SpoolPoint committed_;
  std::optional<SpoolPoint> committing_;
  std::uint64_t ticket_ = 0;
  StreamCheckpoint next_;  // All but its state.
  bool is_previewed_ = false;
  bool is_changed_ = false;  // Since the last checkpoint.
  bool is_commit_asked_ = false;
  Instant last_commit_ = Now();
  Instant commit_due_;
  Instant loss_logged_;
};

}  // namespace evenphase
