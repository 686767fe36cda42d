#pragma once

#include <cstdint>
#include <map>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include "common/store/store.h"

namespace evenphase {

struct CommitOutcome {
  enum class Result {
    kDone,
    kRefused,    // The store cannot take this checkpoint.
    kFencedOut,  // The stream has another owner, and nothing of it was written.
  };

  std::string stream;
  Result result = Result::kDone;
  std::uint64_t ticket = 0;  // Of the checkpoint, unless it was fenced out.
};

// The fences and checkpoints that go into the store's batches: at most one of each for a stream,
// besides the batch that is being written.
class PendingCommits {
 public:
  void Guard(const std::string& stream, std::int64_t fence) { fences_[stream] = fence; }
  // Forgets the stream, also in the batch that is being written, should that come back.
  void Revoke(const std::string& stream);
  // Replaces the stream's checkpoint that still waits.
  void Add(StreamCheckpoint checkpoint, std::uint64_t ticket);

  // Adds about `bytes` of checkpoints, and then the fences of all that the batch holds.
  void Fill(StoreBatch& batch, std::size_t bytes);
  // One of these three follows each Fill. Return leaves the rows that are to be tried again.
  void Finish(const StoreBatch& batch, const std::vector<std::string>& fenced_out);
  void Refuse(const StoreBatch& batch);
  void Return(StoreBatch& batch);

  std::vector<CommitOutcome> TakeOutcomes() { return std::exchange(outcomes_, {}); }
  bool empty() const { return waiting_.empty(); }

 private:
  struct Waiting {
    StreamCheckpoint checkpoint;
    std::uint64_t ticket = 0;
  };

  void Report(const StoreBatch& batch, CommitOutcome::Result result);

  std::map<std::string, std::int64_t> fences_;
  std::map<std::string, Waiting> waiting_;
  std::string last_taken_;
  // Of the batch that is being written.
  std::map<std::string, std::uint64_t> tickets_;
  std::set<std::string> current_;  // The streams whose fence there has not been revoked.
  std::vector<CommitOutcome> outcomes_;
};

}  // namespace evenphase
