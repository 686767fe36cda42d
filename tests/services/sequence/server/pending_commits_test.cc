#include "services/sequence/server/pending_commits.h"

#include <gmock/gmock.h>

namespace evenphase {
namespace {

using enum CommitOutcome::Result;
using testing::ElementsAre;
using testing::Field;
using testing::FieldsAre;
using testing::IsEmpty;
using testing::Pair;

class PendingCommitsTest : public testing::Test {
 protected:
  PendingCommitsTest() {
    commits.Guard("a", 1);
    commits.Guard("b", 2);
  }

  StoreBatch Filled(StoreBatch batch = {}, std::size_t bytes = 1000) {
    commits.Fill(batch, bytes);
    return batch;
  }

  PendingCommits commits;
};

TEST_F(PendingCommitsTest, FencesEveryGuardedStreamOfABatch) {
  commits.Guard("c", 3);
  commits.Guard("idle", 4);
  commits.Add({.stream = "c"}, 1);
  EXPECT_THAT(Filled({.intervals = {{"a"}, {"plain"}}, .events = {{"b"}}}).fences,
              ElementsAre(Pair("a", 1), Pair("b", 2), Pair("c", 3)));
}

TEST_F(PendingCommitsTest, ReportsOnlyWhatTheStoreTookAsDone) {
  commits.Add({.stream = "a"}, 5);
  commits.Add({.stream = "b"}, 6);
  const StoreBatch batch = Filled();
  EXPECT_THAT(commits.TakeOutcomes(), IsEmpty());
  commits.Finish(batch, {"a"});
  EXPECT_THAT(commits.TakeOutcomes(),
              ElementsAre(FieldsAre("a", kFencedOut, 0), FieldsAre("b", kDone, 6)));
  commits.Add({.stream = "b"}, 7);
  commits.Refuse(Filled());
  EXPECT_THAT(commits.TakeOutcomes(), ElementsAre(FieldsAre("b", kRefused, 7)));
}

TEST_F(PendingCommitsTest, ANewerCheckpointOutlastsOneThatComesBack) {
  commits.Add({.stream = "a", .state = "old", .keeps_provisional_rows = true}, 1);
  StoreBatch failed = Filled();
  commits.Add({.stream = "a", .state = "new"}, 2);
  commits.Return(failed);
  const StoreBatch batch = Filled();
  ASSERT_THAT(batch.checkpoints, ElementsAre(Field(&StreamCheckpoint::state, "new")));
  EXPECT_TRUE(batch.checkpoints[0].keeps_provisional_rows);
  commits.Finish(batch, {});
  EXPECT_THAT(commits.TakeOutcomes(), ElementsAre(FieldsAre("a", kDone, 2)));
}

TEST_F(PendingCommitsTest, RowsOfAnOldLeaseAreNotTriedAgainUnderANewOne) {
  commits.Add({.stream = "a"}, 1);
  StoreBatch batch = Filled({.intervals = {{"a"}, {"b"}, {"plain"}}, .events = {{"a"}}});
  commits.Revoke("a");
  commits.Guard("a", 9);
  commits.Return(batch);
  EXPECT_THAT(batch.intervals, ElementsAre(Field(&StreamInterval::stream, "b"),
                                           Field(&StreamInterval::stream, "plain")));
  EXPECT_THAT(batch.events, IsEmpty());
  EXPECT_TRUE(commits.empty());
}

// Tickets start again with each lease, so the old one's outcome would acknowledge the new one's
// frames.
TEST_F(PendingCommitsTest, ANewLeaseHearsNothingOfTheOldOne) {
  commits.Add({.stream = "a"}, 1);
  commits.Finish(Filled(), {});
  commits.Add({.stream = "a"}, 2);
  const StoreBatch batch = Filled();
  commits.Revoke("a");
  commits.Guard("a", 9);
  commits.Finish(batch, {});
  EXPECT_THAT(commits.TakeOutcomes(), IsEmpty());
}

TEST_F(PendingCommitsTest, StreamsTakeTurnsInSmallBatches) {
  commits.Add({.stream = "b"}, 1);
  for (const char* stream : {"a", "b", "a"}) {
    commits.Add({.stream = "a"}, 1);
    EXPECT_THAT(Filled({}, 1).checkpoints, ElementsAre(Field(&StreamCheckpoint::stream, stream)));
  }
}

}  // namespace
}  // namespace evenphase
