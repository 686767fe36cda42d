#include "cli/launch/child_process.h"

#include <fmt/core.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <csignal>
#include <cstring>
#include <stdexcept>
#include <string_view>
#include <thread>

#include "common/base/error.h"

namespace evenphase {

ChildProcess::ChildProcess(std::vector<std::string> arguments, bool pass_settings,
                           std::vector<std::string> own_variables) {
  if (access(arguments.front().c_str(), X_OK) != 0) {
    throw std::runtime_error(
        Describe({.file = arguments.front(),
                  .cause = "cannot be run: " + SystemErrorText(),
                  .remedy = "keep all of evenphase's programs in one folder"}));
  }
  std::vector<char*> pointers;
  pointers.reserve(arguments.size() + 1);
  for (std::string& argument : arguments) pointers.push_back(argument.data());
  pointers.push_back(nullptr);
  std::vector<char*> variables;
  variables.reserve(own_variables.size());
  for (std::string& variable : own_variables) variables.push_back(variable.data());
  for (char** variable = environ; *variable != nullptr; ++variable) {
    const std::string_view text = *variable;
    const bool is_outranked = std::ranges::any_of(own_variables, [&](std::string_view own) {
      return text.starts_with(own.substr(0, own.find('=') + 1));
    });
    if (!is_outranked && (pass_settings || !text.starts_with("EVENPHASE_")))
      variables.push_back(*variable);
  }
  variables.push_back(nullptr);
  const pid_t parent = getpid();
  pid_ = fork();
  if (pid_ < 0)
    throw std::runtime_error("cannot start " + arguments.front() + ": " + SystemErrorText());
  if (pid_ > 0) return;
  // In a group of its own it misses the terminal's Ctrl-C, so the parent can stop all in order.
  setpgid(0, 0);
  std::signal(SIGTERM, SIG_DFL);
  prctl(PR_SET_PDEATHSIG, SIGTERM);
  if (getppid() == parent) execve(pointers.front(), pointers.data(), variables.data());
  _exit(127);
}

ChildProcess::~ChildProcess() {
  AskToStop();
  AwaitEnd(Now() + std::chrono::seconds(5));
}

bool ChildProcess::HasEnded() {
  int status = 0;
  if (!wait_status_ && waitpid(pid_, &status, WNOHANG) != 0) wait_status_ = status;
  return wait_status_.has_value();
}

void ChildProcess::AskToStop() {
  if (!HasEnded()) kill(pid_, SIGTERM);
}

void ChildProcess::AwaitEnd(Instant deadline) {
  while (!HasEnded()) {
    if (Now() > deadline) kill(pid_, SIGKILL);
    std::this_thread::sleep_for(std::chrono::milliseconds(5));
  }
}

std::optional<int> ChildProcess::ExitStatus() const {
  const int status = wait_status_.value();
  return WIFEXITED(status) ? std::optional(WEXITSTATUS(status)) : std::nullopt;
}

bool ChildProcess::EndedWell() const {
  const int status = wait_status_.value();
  return ExitStatus() == 0 || (WIFSIGNALED(status) && WTERMSIG(status) == SIGTERM);
}

std::string ChildProcess::DescribeEnd() const {
  if (const std::optional<int> code = ExitStatus())
    return fmt::format("exited with status {}", *code);
  const int signal = WTERMSIG(wait_status_.value());
  return fmt::format("was killed by signal {} ({})", signal, strsignal(signal));
}

}  // namespace evenphase
