#pragma once

#include <deque>
#include <map>
#include <memory>
#include <random>
#include <set>
#include <string>
#include <vector>

#include "common/ownership/agreement.h"

namespace evenphase {

// Replicas on a simulated bus, with simulated stores and a clock that the test advances.
class Cluster {
 public:
  static constexpr double kLeaseSeconds = 1;
  enum class Stores { kNone, kShared, kSeparate };

  struct Lease {
    std::string holder;
    std::int64_t fence = 0;
    double expires = 0;
    bool has_open_checkpoint = false;
  };

  struct Replica final : LeaseDesk {
    void Ask(const std::string& replica, const std::string& name, std::int64_t above) override;
    void Drop(const std::string& name) override;

    std::unique_ptr<Agreement> agreement;
    std::map<std::string, HoldChange> holds;  // As its user knows them.
    std::vector<HoldChange> history;
    bool is_frozen = false;
    bool is_cut_off = false;
    bool releases = true;  // What it is told to yield.
    std::deque<Claim> inbox;
    FencesByName asked;
    FencesByName held;
    FencesByName dropped;
    std::map<std::string, Lease> own_store;
  };

  Cluster(Stores stores, bool shares_names, unsigned seed = 1)
      : random(seed), stores_(stores), shares_names_(shares_names) {}

  // It wants `names`. `key` tells two runs apart that have one name.
  Replica& Start(const std::string& key, const std::string& name = "");
  void Stop(const std::string& key);
  void Run(double seconds);

  // The key of the one holder of each name, or "several".
  std::map<std::string, std::string> Owners() const;
  // Of every replica, smallest first.
  std::vector<int> Shares() const;

  std::mt19937 random;
  std::set<std::string> names;
  std::map<std::string, Replica> replicas;
  std::map<std::string, Lease> store;
  bool store_is_up = true;
  double loss = 0;  // The share of claims that a listener misses.
  int ticks_with_two_holders = 0;

 private:
  void Send(const Claim& claim);
  void Serve(Replica& replica);
  void Tick(Replica& replica);

  Stores stores_;
  bool shares_names_;
  double now_ = 0;
  std::uint64_t runs_ = 0;
};

}  // namespace evenphase
