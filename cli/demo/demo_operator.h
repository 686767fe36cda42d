#pragma once

#include <optional>
#include <string>
#include <vector>

#include "cli/launch/child_process.h"
#include "common/site/address.h"

namespace evenphase {

// Arms the demo's compensator as a user would, once the table has shown the site without it.
class DemoOperator {
 public:
  DemoOperator(const Address& compensation, const std::optional<std::string>& keys);

  // Call it over and over, once windows come. It never waits.
  void Step();

 private:
  std::vector<std::string> arguments_;
  std::optional<Instant> first_step_;
  std::optional<ChildProcess> call_;
  bool is_done_ = false;
};

}  // namespace evenphase
