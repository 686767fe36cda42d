#include "cli/demo/demo_operator.h"

#include <filesystem>

#include "cli/table_writer.h"

namespace evenphase {

DemoOperator::DemoOperator(const Address& compensation, const std::optional<std::string>& keys)
    : arguments_{
          std::filesystem::read_symlink("/proc/self/exe").replace_filename("evenphase-filter"),
          "arm", "--reason=the demo arms itself", "--address=" + compensation.Text()} {
  if (keys) arguments_.push_back("--keys=" + *keys);
}

void DemoOperator::Step() {
  // Three rows of the table, and then time for the filter to settle before the fourth.
  constexpr double kAdvisorySeconds = 2.5;
  if (!first_step_) first_step_ = Now();
  if (is_done_ || SecondsSince(*first_step_) < kAdvisorySeconds) return;
  if (!call_) call_.emplace(arguments_, /*pass_settings=*/false, std::vector<std::string>());
  is_done_ = call_->HasEnded();
  if (is_done_ && call_->ExitStatus() != 0) PrintNote("the filter stays advisory");
}

}  // namespace evenphase
