// Leases, fences, checkpoints and provisional rows.
#include <atomic>
#include <thread>

#include "common/store/leases.h"
#include "common/store/rows.h"
#include "tests/common/store/fixtures.h"

namespace evenphase {
namespace {

using enum IntervalKind;
using testing::ElementsAre;
using testing::IsEmpty;

// A lease that outlasts the test, and one that has expired as it is granted.
LeaseTerms Long(const std::string& replica) { return {"streams", replica, 3600}; }
LeaseTerms Expired(const std::string& replica) { return {"streams", replica, -1}; }

// The fence, or 0 for a refusal.
std::int64_t Take(Leases& leases, const LeaseTerms& terms, const std::string& name = "a",
                  std::int64_t above = 0) {
  const std::vector<LeaseGrant> grants = leases.Acquire(terms, {{name, above}}, 1);
  return grants.empty() ? 0 : grants[0].fence;
}

template <typename Condition>
bool Eventually(const Condition& condition) {
  const auto deadline = std::chrono::steady_clock::now() + kPatience;
  while (!condition()) {
    if (std::chrono::steady_clock::now() > deadline) return false;
    std::this_thread::sleep_for(std::chrono::milliseconds(5));
  }
  return true;
}

Interval Covering(double seconds, std::int64_t start_ns = kMarch) {
  Interval interval = PlainInterval(kTenMinutes, start_ns);
  interval.covered_seconds = seconds;
  return interval;
}

std::vector<double> Covered(Store& store, const std::string& stream = "a") {
  std::vector<double> seconds;
  for (const Interval& row : store.ReadIntervals({stream}, {}).rows) {
    seconds.push_back(row.covered_seconds);
  }
  return seconds;
}

Event DipWithWaveform(double seconds) {
  Event dip = Format1Rows().events.at(0).event;
  dip.duration_seconds = seconds;
  return dip;
}

TEST_P(StoreTest, GrantsALeaseThatIsFreeExpiredOrOnesOwn) {
  const auto leases = OpenLeases(location, kPatience);
  EXPECT_EQ(Take(*leases, Long("p")), 1);
  EXPECT_EQ(Take(*leases, Long("q")), 0);
  EXPECT_EQ(Take(*leases, {"networks", "q", 3600}), 1);
  EXPECT_EQ(Take(*leases, Expired("p")), 2);
  EXPECT_EQ(Take(*leases, Long("q")), 3);
  leases->Release("streams", {{"a", 2}});
  EXPECT_EQ(Take(*leases, Long("p")), 0);
  leases->Release("streams", {{"a", 3}});
  EXPECT_EQ(Take(*leases, Long("p"), "a", 40), 41);
}

TEST_P(StoreTest, ALeaseRunsOutByItself) {
  const auto leases = OpenLeases(location, kPatience);
  const auto start = std::chrono::system_clock::now();
  ASSERT_EQ(Take(*leases, {"streams", "p", 0.1}), 1);
  EXPECT_TRUE(Eventually([&] { return Take(*leases, Long("q")) == 2; }));
  EXPECT_GE(std::chrono::system_clock::now() - start, std::chrono::milliseconds(98));
}

// To the database, it is as if the lease had been granted for an hour.
TEST_P(StoreTest, AClockThatStepsBackDoesNotProlongALease) {
  const auto leases = OpenLeases(location, kPatience);
  ASSERT_EQ(Take(*leases, Long("p")), 1);
  EXPECT_EQ(Take(*leases, {"streams", "q", 3595}), 0);
  EXPECT_EQ(Take(*leases, {"streams", "q", 5}), 2);
}

TEST_P(StoreTest, RenewsWhileTheFenceIsUnchanged) {
  const auto leases = OpenLeases(location, kPatience);
  FencesByName held = {{"a", 0}, {"b", 0}, {"c", 0}, {"d", 0}};
  for (const LeaseGrant& grant : leases->Acquire(Expired("p"), held, 3)) {
    held[grant.name] = grant.fence;
  }
  ASSERT_EQ(Take(*leases, Long("q"), "b"), 2);
  leases->Release("streams", {{"c", 1}});
  EXPECT_THAT(leases->Renew(Long("p"), held), ElementsAre("b", "c", "d"));
  EXPECT_EQ(Take(*leases, Long("q")), 0);

  // "a" comes last, in a statement of its own.
  held = {{"a", 1}};
  for (int n = 0; n < 2000; ++n) held[std::to_string(n)] = 1;
  const std::vector<std::string> lost = leases->Renew(Long("p"), held);
  EXPECT_EQ(lost.size(), 2000U);
  EXPECT_THAT(lost, testing::Not(testing::Contains("a")));
}

TEST_P(StoreTest, GrantsEachNameToOneOfManyWhoAskAtOnce) {
  const FencesByName names = {{"a", 0}, {"b", 0}, {"c", 0}, {"d", 0}, {"e", 0}};
  std::atomic<std::size_t> granted = 0;
  {
    std::vector<std::jthread> replicas;
    for (const char* replica : {"p", "q", "r", "s"}) {
      replicas.emplace_back([&, replica] {
        granted += OpenLeases(location, kPatience)->Acquire(Long(replica), names, 9).size();
      });
    }
  }
  EXPECT_EQ(granted, names.size());
}

TEST_P(StoreTest, AFenceKeepsOutOnlyItsOwnStream) {
  const auto store = Open();
  const auto leases = OpenLeases(location, kPatience);
  const auto write = [&](const std::string& replica, std::int64_t fence, double seconds) {
    return store->Write({.intervals = {{"a", Covering(seconds)}, {"b", Covering(seconds)}},
                         .events = {{"a", PlainEvent(EventKind::kDip, kMarch + fence)}},
                         .checkpoints = {{.stream = "a", .state = replica}},
                         .fences = {{"a", fence}}});
  };
  EXPECT_THAT(write("p", 7, 1), ElementsAre("a"));
  ASSERT_EQ(Take(*leases, Expired("p")), 1);
  EXPECT_THAT(write("p", 1, 4), IsEmpty());
  ASSERT_EQ(Take(*leases, Long("q")), 2);
  EXPECT_THAT(write("q", 2, 5), IsEmpty());
  EXPECT_THAT(write("p", 1, 7), ElementsAre("a"));
  EXPECT_THAT(Covered(*store), ElementsAre(5));
  EXPECT_THAT(Covered(*store, "b"), ElementsAre(7));
  EXPECT_EQ(RowsIn("events"), 2);
  EXPECT_EQ(leases->Acquire(Long("q"), {{"a", 0}}, 1).at(0).checkpoint, "q");
}

TEST_P(StoreTest, AGrantSeesAllThatTheLastHolderWrote) {
  const auto leases = OpenLeases(location, kPatience);
  ASSERT_EQ(Take(*leases, Expired("p")), 1);
  std::atomic<int> written = 0;
  std::jthread writer([&] {
    const auto store = Open();
    while (store
               ->Write({.checkpoints = {{.stream = "a", .state = std::to_string(written + 1)}},
                        .fences = {{"a", 1}}})
               .empty()) {
      ++written;
      std::this_thread::sleep_for(std::chrono::milliseconds(2));
    }
  });
  EXPECT_TRUE(Eventually([&] { return written > 2; }));
  std::vector<LeaseGrant> grants;
  while (grants.empty()) grants = leases->Acquire(Long("q"), {{"a", 0}}, 1);
  writer.join();
  EXPECT_EQ(grants[0].checkpoint, std::to_string(written));
}

TEST_P(PostgresStoreTest, AWriteHoldsOffAGrantButNoRenewal) {
  const auto leases = OpenLeases(location, kPatience);
  ASSERT_EQ(Take(*leases, Expired("p")), 1);
  const auto sql = Connect();
  Transaction transaction(*sql, SqlLock::kRows);
  ASSERT_THAT(FencedOut(*sql, {.fences = {{"a", 1}}}), IsEmpty());
  EXPECT_THAT(leases->Renew(Expired("p"), {{"a", 1}}), IsEmpty());
  EXPECT_EQ(Take(*leases, Long("q")), 0);
  transaction.Commit();
  EXPECT_EQ(Take(*leases, Long("q")), 2);
}

TEST_P(PostgresStoreTest, AFrozenWriterLosesItsLocks) {
  constexpr std::chrono::seconds kShort(1);
  const auto patient = OpenLeases(location, kPatience);
  const auto freeze = [&](SqlConnection& sql, const std::string& stream) {
    ASSERT_EQ(Take(*patient, Expired("p"), stream), 1);
    sql.Begin(SqlLock::kRows);
    FencedOut(sql, {.fences = {{stream, 1}}});
  };
  const auto idle = ConnectToSql(location, StoreAccess::kWrite, kShort);
  freeze(*idle, "a");
  EXPECT_TRUE(Eventually([&] { return Take(*patient, Long("q"), "a") == 2; }));
  EXPECT_THROW(idle->Run("COMMIT"), ConnectionLost);

  // One that is in the middle of a statement has no timeout to end it.
  const auto bystander = Connect();
  bystander->Run("BEGIN");
  const auto busy = Connect();
  busy->Run("SET idle_in_transaction_session_timeout = 0");
  freeze(*busy, "b");
  EXPECT_TRUE(Eventually([&] {
    std::int64_t fence = 0;
    StoreErrorOf([&] { fence = Take(*OpenLeases(location, kShort), Long("q"), "b"); });
    return fence >= 2;
  }));
  EXPECT_THROW(busy->Run("COMMIT"), ConnectionLost);
  EXPECT_NO_THROW(bystander->Run("COMMIT"));
}

TEST_P(StoreTest, AGrantBringsTheCheckpoint) {
  std::string state(400'000, '\0');
  for (std::size_t n = 0; n < state.size(); ++n) state[n] = static_cast<char>(n * n);
  Open()->Write({.checkpoints = {{.stream = "a", .state = state, .is_open = true}}});
  const auto leases = OpenLeases(location, kPatience);
  const std::vector<LeaseGrant> grants = leases->Acquire(Long("p"), {{"a", 0}, {"b", 0}}, 2);
  ASSERT_EQ(grants.size(), 2U);
  EXPECT_TRUE(grants[0].checkpoint == state);
  EXPECT_TRUE(grants[0].checkpoint_is_open);
  EXPECT_EQ(grants[1].checkpoint, "");
  EXPECT_EQ(leases->Acquire({"networks", "p"}, {{"a", 0}}, 1).at(0).checkpoint, "");
}

TEST_P(StoreTest, AnOrphanHasAnOpenCheckpointAndNoLeaseInForce) {
  const auto store = Open();
  for (const char* stream : {"expired", "held", "never", "removed"}) {
    store->Write({.checkpoints = {{.stream = stream, .state = "x", .is_open = true}}});
  }
  store->Write({.checkpoints = {{.stream = "closed", .state = "x"}, {.stream = "removed"}}});
  const auto leases = OpenLeases(location, kPatience);
  Take(*leases, Expired("p"), "expired");
  Take(*leases, Long("p"), "held");
  Take(*leases, {"networks", "p", 3600}, "never");
  EXPECT_THAT(leases->Orphans(), ElementsAre("expired", "never"));
}

TEST_P(StoreTest, ProvisionalRowsGiveWayAndGoWithTheirCheckpoint) {
  const auto store = Open();
  const std::int64_t next = kMarch + 600 * kSecond;
  store->Write({.intervals = {{"a", Covering(10)}},
                .checkpoints = {{.stream = "a",
                                 .state = "1",
                                 .provisional_intervals = {Covering(20), Covering(30, next),
                                                           Covering(40, next + 600 * kSecond)},
                                 .provisional_events = {DipWithWaveform(9),
                                                        PlainEvent(EventKind::kSwell, next)}}}});
  EXPECT_THAT(Covered(*store), ElementsAre(10, 30, 40));
  EXPECT_EQ(RowsIn("events"), 2);
  EXPECT_EQ(RowsIn("waveforms"), 2);

  Event shorter = DipWithWaveform(2);
  shorter.waveform.clear();
  store->Write({.intervals = {{"a", Covering(5, next)}}, .events = {{"a", shorter}}});
  EXPECT_THAT(Covered(*store), ElementsAre(10, 5, 40));
  store->Write(
      {.checkpoints = {{.stream = "a", .state = "2", .provisional_events = {DipWithWaveform(9)}}}});
  store->Write({.checkpoints = {{.stream = "a"}}});
  EXPECT_THAT(Covered(*store), ElementsAre(10, 5));
  const std::vector<Event> events = store->ReadEvents({"a"}, {}).rows;
  ASSERT_EQ(events.size(), 1U);
  EXPECT_EQ(events[0].duration_seconds, 2);
  EXPECT_EQ(RowsIn("waveforms") + RowsIn("provisional_rows") + RowsIn("checkpoints"), 0);
}

TEST_P(StoreTest, KeepsTheRowsOfACheckpointThatCouldNotBeUsed) {
  const auto store = Open();
  store->Write(
      {.checkpoints = {{.stream = "a", .state = "1", .provisional_intervals = {Covering(20)}}}});
  const StoreBatch keeping = {
      .checkpoints = {{.stream = "a",
                       .state = "2",
                       .provisional_intervals = {Covering(30, kMarch + 600 * kSecond)},
                       .keeps_provisional_rows = true}}};
  store->Write(keeping);
  store->Write(keeping);
  EXPECT_THAT(Covered(*store), ElementsAre(20, 30));
  store->Write({.checkpoints = {{.stream = "a", .state = "3"}}});
  EXPECT_THAT(Covered(*store), ElementsAre(20));
}

TEST_P(StoreTest, ErasingAProvisionalRowEndsItsCheckpoint) {
  const auto store = Open();
  const std::int64_t later = kMarch + kDay;
  store->Write(
      {.intervals = {{"a", Covering(10)}, {"a", Covering(11, kMarch - 9 * kDay)}},
       .checkpoints = {{.stream = "a",
                        .state = "1",
                        .provisional_intervals = {Covering(20, later)},
                        .provisional_events = {PlainEvent(EventKind::kDip, later + kSecond)}}}});
  EXPECT_EQ(store->Prune({.ten_minute_days = 5}, later), 1);
  EXPECT_EQ(store->Erase("a", kMarch, kMarch + 600 * kSecond), 1);
  EXPECT_EQ(RowsIn("checkpoints"), 1);
  EXPECT_EQ(store->Erase("a", later, later + 2 * kSecond), 1);
  EXPECT_EQ(RowsIn("checkpoints"), 0);
  store->Write({.checkpoints = {{.stream = "a", .state = "2"}}});
  EXPECT_THAT(Covered(*store), ElementsAre(20));
  EXPECT_EQ(store->Erase("a", INT64_MIN, INT64_MAX), 1);
  EXPECT_EQ(RowsIn("checkpoints"), 0);
}

}  // namespace
}  // namespace evenphase
