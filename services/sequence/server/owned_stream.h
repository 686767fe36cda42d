#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "common/ownership/ownership.h"
#include "evenphase/v1/samples.pb.h"
#include "services/sequence/server/replay_turns.h"
#include "services/sequence/server/stream_history.h"

namespace evenphase {

// A stream that this replica owns. It gives the history each frame once and in order, and asks the
// agent's spool for those that it lacks. While the history is behind, a second meter gives the
// live windows.
class OwnedStream {
 public:
  OwnedStream(const std::string& name, const Site& site, const StreamOutlet::Takers& takers,
              ReplayTurns& turns);
  OwnedStream(const OwnedStream&) = delete;
  OwnedStream& operator=(const OwnedStream&) = delete;

  // It is kActing or kLeased.
  void OnHold(const HoldChange& change);
  // Throws InputError for a frame that cannot be used.
  void OnFrame(const v1::SampleFrame& frame, bool is_replay);
  void OnStatus(const v1::SpoolStatus& status);
  void OnCommit(const CommitOutcome& outcome);
  void AskForReplay();
  // Silence before `listening_since` does not count.
  void Tend(Instant listening_since);

  // Starts to make the stream ready for its next owner. `is_last` if none may come soon, or none
  // can go on from the checkpoint.
  void Yield(bool is_last);
  bool CanBeReleased() const { return is_yielding_ && !(history_ && history_->is_committing()); }
  // Ends all work, also if the stream is not ready for its next owner.
  void Drop();

 private:
  // The run of the agent that is heard.
  struct Sender {
    std::uint64_t spool_id = 0;
    std::int64_t run_start_unix_ns = 0;
    std::uint64_t newest_position = 0;
    bool is_pressed = false;  // Its spool is filling.
    Instant last_heard;
  };

  bool Hear(std::uint64_t spool_id, std::int64_t run_start_unix_ns);
  SampleBlock Unpack(const v1::SampleFrame& frame);
  void Join(const StreamFormat& format);
  void Route(const v1::SampleFrame& frame, const SampleBlock& block, bool is_replay);
  void Bridge(const SampleBlock& block);
  void EndLiveRun();
  void Leave();
  void DropHistory();
  StreamHistory& History();

  std::uint64_t AnalysedPosition() const;
  bool CanTake() const;
  bool IsNext(const v1::SampleFrame& frame) const;
  bool WantsReplay() const;
  void SendReceipt(std::uint64_t frame_number, bool replay_wanted = false);
  void ShowLag();

  std::string name_;
  const Site& site_;
  StreamOutlet::Takers takers_;
  ReplayTurns& turns_;
  StreamOutlet outlet_;
  // With a store, that of a stream with a spool starts when the lease brings its checkpoint.
  std::optional<StreamHistory> history_;
  std::optional<std::int64_t> fence_;
  std::optional<QualityMeter> bridge_;
  Sender sender_;
  Instant last_frame_ = Now();
  Instant lag_shown_;
  std::optional<std::int64_t> live_end_unix_ns_;
  std::optional<double> lag_seconds_;
  bool is_joined_ = false;
  bool is_yielding_ = false;
};

}  // namespace evenphase
