#include <gmock/gmock.h>

#include <algorithm>

#include "common/ownership/assignment.h"
#include "tests/common/ownership/cluster.h"

namespace evenphase {
namespace {

using enum Cluster::Stores;
using testing::ElementsAre;
using testing::IsEmpty;
using Owners = std::map<std::string, std::string>;

// Twelve names, shared out among replicas that have run for a while.
void Fill(Cluster& cluster, const std::vector<std::string>& replicas) {
  for (int n = 0; n < 12; ++n) cluster.names.insert("feeder-" + std::to_string(n));
  for (const std::string& key : replicas) cluster.Start(key);
  cluster.Run(2);
  cluster.ticks_with_two_holders = 0;
  for (auto& [key, replica] : cluster.replicas) replica.history.clear();
}

int Moved(const Owners& before, const Owners& after) {
  return static_cast<int>(std::ranges::count_if(
      before, [&](const auto& entry) { return after.at(entry.first) != entry.second; }));
}

bool AllAre(const Cluster::Replica& replica, Hold hold) {
  return std::ranges::all_of(replica.holds,
                             [&](const auto& entry) { return entry.second.hold == hold; });
}

TEST(AssignmentTest, IsEvenWhateverTheOrder) {
  std::vector<std::string> texts(103);
  std::vector<Placement> names(texts.size());
  for (std::size_t n = 0; n < texts.size(); ++n) names[n].name = texts[n] = std::to_string(n);
  std::vector<std::string_view> replicas = {"a", "b", "c", "d"};
  const std::vector<std::size_t> assigned = Assign(names, replicas);
  for (std::size_t r = 0; r < replicas.size(); ++r) {
    EXPECT_THAT(std::ranges::count(assigned, r), testing::AnyOf(25, 26));
  }
  std::ranges::reverse(names);
  std::ranges::reverse(replicas);
  const std::vector<std::size_t> reversed = Assign(names, replicas);
  for (std::size_t n = 0; n < names.size(); ++n) EXPECT_EQ(assigned[n], 3 - reversed[102 - n]);
}

TEST(AgreementTest, AloneItActsAtOnceAndYieldsWhatNobodyWants) {
  Agreement agreement({.replica = "a"}, nullptr);
  for (const char* name : {"x", "y"}) {
    agreement.Want(name);
    agreement.Step(0);
    EXPECT_THAT(agreement.TakeChanges(),
                ElementsAre(testing::Field(&HoldChange::hold, Hold::kActing)));
  }
  agreement.Forget("x");
  agreement.Step(1);
  EXPECT_THAT(agreement.TakeChanges(),
              ElementsAre(testing::Field(&HoldChange::hold, Hold::kYielding)));
  agreement.Release("x");
  EXPECT_EQ(agreement.Step(2).value_or(Claim()).names.size(), 1U);
  EXPECT_THAT(agreement.TakeChanges(), IsEmpty());
}

TEST(AgreementTest, AChangeMovesNoMoreNamesThanItMust) {
  for (const auto stores : {kNone, kShared}) {
    Cluster cluster(stores, true);
    Fill(cluster, {"a", "b"});
    const Owners two = cluster.Owners();
    cluster.Start("c");
    cluster.Run(2);
    const Owners three = cluster.Owners();
    EXPECT_THAT(cluster.Shares(), ElementsAre(4, 4, 4));
    EXPECT_EQ(Moved(two, three), 4);
    for (const HoldChange& change : cluster.replicas.at("a").history) {
      EXPECT_EQ(change.hold, Hold::kYielding);
    }

    cluster.ticks_with_two_holders = 0;
    cluster.replicas.at("b").agreement->Want("new");
    cluster.Run(0.3);
    EXPECT_THAT(cluster.Shares(), ElementsAre(4, 4, 5));
    EXPECT_EQ(Moved(three, cluster.Owners()), 0);
    cluster.Stop("a");
    cluster.Run(0.3);
    EXPECT_THAT(cluster.Shares(), ElementsAre(6, 7));
    EXPECT_EQ(Moved(three, cluster.Owners()), 4);
    EXPECT_EQ(cluster.ticks_with_two_holders, 0);
  }
}

TEST(AgreementTest, ADrainedReplicaHandsOverOnlyWhatItHasReleased) {
  Cluster cluster(kShared, false);
  Fill(cluster, {"a", "b"});
  Cluster::Replica& a = cluster.replicas.at("a");
  a.releases = false;
  a.agreement->SetDraining(true);
  cluster.Run(3);
  EXPECT_THAT(cluster.Shares(), ElementsAre(6, 6));
  EXPECT_TRUE(AllAre(a, Hold::kYielding));
  a.releases = true;
  cluster.Run(0.5);
  EXPECT_THAT(a.holds, IsEmpty());
  EXPECT_TRUE(AllAre(cluster.replicas.at("b"), Hold::kLeased));
  EXPECT_EQ(cluster.ticks_with_two_holders, 0);
  cluster.Stop("b");
  cluster.Run(0.5);
  EXPECT_THAT(cluster.Shares(), ElementsAre(12));
}

TEST(AgreementTest, ANameGoesOnlyToAReplicaThatWantsIt) {
  Cluster cluster(kNone, false);
  Fill(cluster, {"a"});
  cluster.names = {"other"};
  cluster.Start("b");
  cluster.Run(2);
  EXPECT_THAT(cluster.Shares(), ElementsAre(1, 12));
}

TEST(AgreementTest, AFrozenReplicaIsReplacedAndCondemnsNobody) {
  Cluster cluster(kShared, false);
  Fill(cluster, {"a", "b"});
  Cluster::Replica& a = cluster.replicas.at("a");
  const Cluster::Replica& b = cluster.replicas.at("b");
  const Agreement::Counts before = a.agreement->counts();
  a.is_frozen = a.is_cut_off = true;
  cluster.Run(0.7);
  EXPECT_THAT(b.history, IsEmpty());
  cluster.Run(0.6);
  EXPECT_EQ(b.agreement->counts().leased, 12);
  cluster.Run(10);
  a.is_frozen = false;
  cluster.Run(0.1);
  EXPECT_THAT(a.history, IsEmpty());
  a.is_cut_off = false;
  cluster.Run(2);
  EXPECT_EQ(a.agreement->counts().leases_lost, before.leases_lost + 6);
  EXPECT_EQ(a.agreement->counts().takeovers, before.takeovers + 6);
  EXPECT_THAT(cluster.Shares(), ElementsAre(6, 6));
}

TEST(AgreementTest, ABusThatIsAwayChangesNothing) {
  Cluster cluster(kShared, false);
  Fill(cluster, {"a", "b", "c"});
  cluster.loss = 1;
  cluster.Run(10);
  cluster.loss = 0;
  cluster.Run(2);
  for (const auto& [key, replica] : cluster.replicas) EXPECT_THAT(replica.history, IsEmpty());
}

TEST(AgreementTest, WithoutTheStoreOnlyTheNamesOfTheDeadMove) {
  Cluster cluster(kShared, false);
  Fill(cluster, {"a", "b"});
  cluster.store_is_up = false;
  cluster.replicas.erase("b");
  cluster.Run(2);
  const Cluster::Replica& a = cluster.replicas.at("a");
  EXPECT_THAT(a.history, testing::Each(testing::Field(&HoldChange::hold, Hold::kActing)));
  cluster.Start("c");
  cluster.Run(2);
  EXPECT_EQ(a.history.size(), 6U);
  EXPECT_THAT(cluster.Shares(), ElementsAre(0, 12));
  cluster.store_is_up = true;
  cluster.Run(1);
  EXPECT_THAT(cluster.Shares(), ElementsAre(6, 6));
}

TEST(AgreementTest, ARestartTakesItsLeasesAtOnceAndATwinAnotherName) {
  Cluster cluster(kShared, false);
  Fill(cluster, {"a"});
  cluster.replicas.erase("a");
  const Cluster::Replica& again = cluster.Start("a");
  cluster.Run(0.1);
  EXPECT_EQ(again.agreement->counts().leased, 12);
  const Cluster::Replica& twin = cluster.Start("twin", "a");
  cluster.Run(3);
  EXPECT_EQ(again.agreement->replica(), "a");
  EXPECT_NE(twin.agreement->replica(), "a");
  EXPECT_THAT(cluster.Shares(), ElementsAre(6, 6));
}

TEST(AgreementTest, ADoubtedLeaseIsAskedForAgain) {
  Cluster cluster(kShared, false);
  Fill(cluster, {"a"});
  Cluster::Replica& a = cluster.replicas.at("a");
  a.agreement->Doubt("feeder-1");
  cluster.Run(0.1);
  ASSERT_EQ(a.history.size(), 2U);
  EXPECT_EQ(a.history[0].hold, Hold::kActing);
  EXPECT_EQ(a.history[1].fence, 2);
}

TEST(AgreementTest, AnOrphanIsWantedUntilItIsReleased) {
  Cluster cluster(kShared, true);
  cluster.Start("a");
  cluster.Start("b");
  cluster.store["gone"].has_open_checkpoint = true;
  cluster.Run(5);
  Cluster::Replica& owner = cluster.replicas.at(cluster.Owners().at("gone"));
  EXPECT_TRUE(AllAre(owner, Hold::kLeased));
  EXPECT_LE(cluster.store["gone"].fence, 2);
  cluster.store["gone"].has_open_checkpoint = false;
  owner.agreement->Release("gone");
  owner.holds.clear();
  cluster.Run(2);
  EXPECT_THAT(cluster.Owners(), IsEmpty());
}

TEST(AgreementTest, ABurstOfNamesSharesOneClaim) {
  Agreement agreement({.replica = "a"}, nullptr);
  int claims = 0;
  for (int n = 0; n < 1000; ++n) {
    agreement.Want(std::to_string(n));
    if (agreement.Step(n * 1e-4)) ++claims;
  }
  EXPECT_LE(claims, 3);
}

void Disturb(Cluster& cluster) {
  const auto below = [&](unsigned limit) { return cluster.random() % limit; };
  const std::string key(1, static_cast<char>('a' + below(5)));
  if (!cluster.replicas.contains(key)) {
    cluster.Start(key, below(8) == 0 ? "a" : key);
    return;
  }
  Cluster::Replica& replica = cluster.replicas.at(key);
  const std::vector<std::function<void()>> faults = {
      [&] { cluster.replicas.erase(key); },
      [&] { cluster.Stop(key); },
      [&] { replica.is_frozen = !replica.is_frozen; },
      [&] { replica.is_cut_off = !replica.is_cut_off; },
      [&] { replica.agreement->SetDraining(below(2) == 0); },
      [&] { replica.agreement->Doubt("feeder-" + std::to_string(below(12))); },
      [&] { cluster.store_is_up = !cluster.store_is_up; },
      [&] { cluster.loss = 0.3 * static_cast<double>(below(4)); }};
  faults[below(faults.size())]();
}

TEST(AgreementTest, SettlesOnOneOwnerEachAfterAnyFaults) {
  for (unsigned seed = 0; seed < 60; ++seed) {
    SCOPED_TRACE(seed);
    const auto stores = static_cast<Cluster::Stores>(seed % 3);
    Cluster cluster(stores, seed % 2 == 0, seed);
    Fill(cluster, {"a", "b"});
    for (int fault = 0; fault < 25; ++fault) {
      Disturb(cluster);
      cluster.Run(0.05 * static_cast<double>(cluster.random() % 20));
    }
    cluster.store_is_up = true;
    cluster.loss = 0;
    cluster.Start("f");
    for (auto& [key, replica] : cluster.replicas) {
      replica.is_frozen = replica.is_cut_off = false;
      replica.agreement->SetDraining(false);
    }
    cluster.Run(3 * Cluster::kLeaseSeconds);

    for (auto& [key, replica] : cluster.replicas) replica.history.clear();
    cluster.ticks_with_two_holders = 0;
    cluster.Run(2 * Cluster::kLeaseSeconds);
    EXPECT_EQ(cluster.ticks_with_two_holders, 0);
    EXPECT_EQ(cluster.Owners().size(), cluster.names.size());
    EXPECT_LE(cluster.Shares().back() - cluster.Shares().front(), 1);
    for (const auto& [key, replica] : cluster.replicas) {
      EXPECT_THAT(replica.history, IsEmpty());
      EXPECT_TRUE(AllAre(replica, stores == kNone ? Hold::kActing : Hold::kLeased));
    }
  }
}

}  // namespace
}  // namespace evenphase
