#include "services/sequence/server/replay_turns.h"

#include <gtest/gtest.h>

namespace evenphase {
namespace {

// Streams that are behind, and a replica that analyses one batch of a replay in each step.
class ReplayTurnsTest : public testing::Test {
 protected:
  void FallBehind(int streams, double batches) {
    for (int n = 0; n < streams; ++n) {
      const std::string stream = std::to_string(backlog.size());
      backlog[stream] = batches;
      turns_.Ask(stream);
    }
  }

  // In each step, every stream that is behind falls further behind by `growth` batches.
  void Run(int steps, double growth) {
    for (int step = 0; step < steps && !backlog.empty(); ++step) {
      for (const std::string& stream : turns_.Start()) asked_.push_back(stream);
      ASSERT_FALSE(asked_.empty());
      ASSERT_LE(asked_.size(), 8U);
      for (const std::string& stream : asked_) turns_.Extend(stream);
      for (auto& [stream, batches] : backlog) batches += growth;
      const std::string stream = asked_.front();
      asked_.pop_front();
      turns_.End(stream);
      if (--backlog.at(stream) > 0) {
        turns_.Ask(stream);
      } else {
        backlog.erase(stream);
      }
    }
  }

  std::map<std::string, double> backlog;

 private:
  ReplayTurns turns_;
  std::deque<std::string> asked_;
};

// Live frames take twice the time that is left for replays.
TEST_F(ReplayTurnsTest, AReplicaThatIsTwoThirdsBusyCatchesUp) {
  FallBehind(40, 5);
  Run(20000, 2.0 / 40);
  EXPECT_EQ(backlog.size(), 0U);
}

TEST_F(ReplayTurnsTest, LongReplaysDoNotHoldUpAShortOne) {
  FallBehind(20, 1000);
  FallBehind(1, 2);
  Run(100, 0);
  EXPECT_EQ(backlog.size(), 20U);
}

}  // namespace
}  // namespace evenphase
