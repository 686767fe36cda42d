#pragma once

#include <sys/types.h>

#include <optional>
#include <string>
#include <vector>

#include "common/runtime/clock.h"

namespace evenphase {

// A program that cannot outlive this process, even if this one is killed.
class ChildProcess {
 public:
  // The first argument is the program's path. Without `pass_settings` it gets no EVENPHASE_*
  // variables but those of `own_variables`, each NAME=VALUE, which outrank the inherited ones.
  ChildProcess(std::vector<std::string> arguments, bool pass_settings,
               std::vector<std::string> own_variables);
  ChildProcess(const ChildProcess&) = delete;
  ChildProcess& operator=(const ChildProcess&) = delete;
  ~ChildProcess();

  pid_t pid() const { return pid_; }
  bool HasEnded();
  void AskToStop();
  // Kills it if it has not ended by the deadline.
  void AwaitEnd(Instant deadline);

  // Once it has ended. Absent if a signal ended it.
  std::optional<int> ExitStatus() const;
  // It exited with 0, or SIGTERM ended it before it could listen for that.
  bool EndedWell() const;
  // Such as "was killed by signal 9 (Killed)".
  std::string DescribeEnd() const;

 private:
  pid_t pid_ = -1;
  std::optional<int> wait_status_;
};

}  // namespace evenphase
