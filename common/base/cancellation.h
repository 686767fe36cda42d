#pragma once

#include <functional>
#include <stdexcept>

// Lets a caller stop long work that lies many calls deep, such as the solves within a reader.
namespace evenphase {

class WorkCancelled : public std::runtime_error {
 public:
  WorkCancelled() : std::runtime_error("the work was cancelled") {}
};

// While it lives, `is_cancelled` speaks for all work on this thread.
class CancelScope {
 public:
  explicit CancelScope(std::function<bool()> is_cancelled);
  CancelScope(const CancelScope&) = delete;
  CancelScope& operator=(const CancelScope&) = delete;
  ~CancelScope();

 private:
  std::function<bool()> outer_;
};

// False outside a scope.
bool IsWorkCancelled();
// Throws WorkCancelled if it is.
void StopIfCancelled();

}  // namespace evenphase
