#include "common/ownership/lease_keeper.h"

#include <gmock/gmock.h>

#include <filesystem>

#include "common/base/scratch_folder.h"
#include "common/store/store.h"

namespace evenphase {
namespace {

using News = LeaseKeeper::News;
using testing::ElementsAre;
constexpr std::chrono::seconds kPatience(60);

template <typename Condition>
News Await(LeaseKeeper& keeper, const Condition& condition,
           Instant active_until = Now() + kPatience) {
  for (const Instant deadline = Now() + kPatience; Now() < deadline;) {
    News news = keeper.Exchange(active_until);
    if (condition(news)) return news;
    std::this_thread::sleep_for(std::chrono::milliseconds(2));
  }
  ADD_FAILURE() << "the news never came";
  return {};
}

bool HasGrant(const News& news) { return !news.grants.empty(); }

TEST(LeaseKeeperTest, WaitsForTheStoreAndGivesBackAtTheEnd) {
  const ScratchFolder folder;
  const std::string location = folder.Path("later/store.db");
  LeaseKeeper keeper({.location = location, .kind = "streams", .lease_seconds = 600});
  keeper.Ask("p", "a", 6);
  EXPECT_THAT(Await(keeper, [](const News& news) { return !news.problem.empty(); }).problem,
              testing::HasSubstr("folder does not exist"));
  std::filesystem::create_directory(folder.Path("later"));
  EXPECT_EQ(Await(keeper, HasGrant).grants.at(0).fence, 7);
  keeper.Drop("a");
  keeper.Finish();
  LeaseKeeper next({.location = location, .kind = "streams"});
  next.Ask("q", "a", 0);
  EXPECT_EQ(Await(next, HasGrant).grants.at(0).fence, 8);
}

TEST(LeaseKeeperTest, OffTheBusItLetsItsLeasesRunOut) {
  const ScratchFolder folder;
  const std::string location = folder.Path("store.db");
  OpenStore(location, StoreAccess::kWrite)
      ->Write({.checkpoints = {{.stream = "a", .state = "x", .is_open = true},
                               {.stream = "b", .state = "x", .is_open = true}}});
  LeaseKeeper keeper(
      {.location = location, .kind = "streams", .lease_seconds = 0.2, .seeks_orphans = true});
  for (const char* name : {"a", "b"}) {
    keeper.Ask("p", name, 0);
    Await(keeper, HasGrant);
  }
  const std::vector<std::string> both = {"a", "b"};
  keeper.Exchange({});
  Await(keeper, [&](const News& news) { return news.orphans == both; }, {});
  LeaseKeeper other({.location = location, .kind = "streams", .lease_seconds = 600});
  other.Ask("q", "b", 0);
  Await(other, HasGrant);
  EXPECT_THAT(Await(keeper, [](const News& news) { return !news.lost.empty(); }).lost,
              ElementsAre("b"));
}

}  // namespace
}  // namespace evenphase
