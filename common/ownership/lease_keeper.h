#pragma once

#include <memory>
#include <optional>
#include <string>
#include <thread>
#include <vector>

#include "common/ownership/lease_desk.h"
#include "common/runtime/clock.h"
#include "common/store/leases.h"

namespace evenphase {

// Asks for leases, renews them and gives them back, on a thread and a connection of its own.
class LeaseKeeper final : public LeaseDesk {
 public:
  struct Settings {
    std::string location;
    std::string kind;
    double lease_seconds = 5;
    bool seeks_orphans = false;
  };

  struct News {
    std::vector<LeaseGrant> grants;
    std::vector<std::string> lost;
    std::optional<std::vector<std::string>> orphans;
    std::optional<bool> store_up;  // Absent until the first attempt has ended.
    std::string problem;           // While the store is not up.
  };

  explicit LeaseKeeper(Settings settings);
  LeaseKeeper(const LeaseKeeper&) = delete;
  LeaseKeeper& operator=(const LeaseKeeper&) = delete;
  ~LeaseKeeper() override { Finish(); }

  void Ask(const std::string& replica, const std::string& name, std::int64_t above) override;
  void Drop(const std::string& name) override;
  // Returns what has happened since the last call. Past `active_until`, no lease is asked for or
  // renewed.
  News Exchange(Instant active_until);
  // Gives back what was dropped. After a second, the thread is left to end by itself.
  void Finish();

 private:
  class Worker;
  std::shared_ptr<Worker> worker_;
  std::thread thread_;
};

}  // namespace evenphase
