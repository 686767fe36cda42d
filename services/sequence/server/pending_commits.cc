#include "services/sequence/server/pending_commits.h"

namespace evenphase {

void PendingCommits::Revoke(const std::string& stream) {
  fences_.erase(stream);
  waiting_.erase(stream);
  current_.erase(stream);
  std::erase_if(outcomes_, [&](const CommitOutcome& one) { return one.stream == stream; });
}

void PendingCommits::Add(StreamCheckpoint checkpoint, std::uint64_t ticket) {
  Waiting& waiting = waiting_[checkpoint.stream];
  checkpoint.keeps_provisional_rows |= waiting.checkpoint.keeps_provisional_rows;
  waiting = {std::move(checkpoint), ticket};
}

void PendingCommits::Fill(StoreBatch& batch, std::size_t bytes) {
  tickets_.clear();
  current_.clear();
  for (std::size_t taken = 0; taken < bytes && !waiting_.empty();) {
    // Round the names, so that the first ones cannot keep the last waiting.
    const auto next = waiting_.upper_bound(last_taken_);
    auto node = waiting_.extract(next == waiting_.end() ? waiting_.begin() : next);
    last_taken_ = node.key();
    taken += 1 + node.mapped().checkpoint.state.size();
    tickets_[last_taken_] = node.mapped().ticket;
    batch.checkpoints.push_back(std::move(node.mapped().checkpoint));
  }
  const auto add_fences = [&](const auto& rows) {
    for (const auto& row : rows) {
      const auto found = fences_.find(row.stream);
      if (found == fences_.end()) continue;
      batch.fences.insert(*found);
      current_.insert(row.stream);
    }
  };
  add_fences(batch.intervals);
  add_fences(batch.events);
  add_fences(batch.checkpoints);
}

void PendingCommits::Finish(const StoreBatch& batch, const std::vector<std::string>& fenced_out) {
  for (const std::string& stream : fenced_out) {
    if (current_.erase(stream) > 0)
      outcomes_.push_back({stream, CommitOutcome::Result::kFencedOut});
  }
  Report(batch, CommitOutcome::Result::kDone);
}

void PendingCommits::Refuse(const StoreBatch& batch) {
  Report(batch, CommitOutcome::Result::kRefused);
}

void PendingCommits::Return(StoreBatch& batch) {
  const auto is_revoked = [&](const auto& row) {
    return batch.fences.contains(row.stream) && !current_.contains(row.stream);
  };
  std::erase_if(batch.intervals, is_revoked);
  std::erase_if(batch.events, is_revoked);
  std::erase_if(batch.checkpoints, is_revoked);
  for (StreamCheckpoint& checkpoint : std::exchange(batch.checkpoints, {})) {
    auto newer = waiting_.extract(checkpoint.stream);
    const std::uint64_t ticket = tickets_.at(checkpoint.stream);
    Add(std::move(checkpoint), ticket);
    if (newer) Add(std::move(newer.mapped().checkpoint), newer.mapped().ticket);
  }
}

void PendingCommits::Report(const StoreBatch& batch, CommitOutcome::Result result) {
  for (const StreamCheckpoint& checkpoint : batch.checkpoints) {
    if (current_.contains(checkpoint.stream))
      outcomes_.push_back({checkpoint.stream, result, tickets_.at(checkpoint.stream)});
  }
}

}  // namespace evenphase
