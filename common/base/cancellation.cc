#include "common/base/cancellation.h"

#include <utility>

namespace evenphase {
namespace {

thread_local std::function<bool()> innermost;

}  // namespace

CancelScope::CancelScope(std::function<bool()> is_cancelled)
    : outer_(std::exchange(innermost, std::move(is_cancelled))) {}

CancelScope::~CancelScope() { innermost = std::move(outer_); }

bool IsWorkCancelled() { return innermost && innermost(); }

void StopIfCancelled() {
  if (IsWorkCancelled()) throw WorkCancelled();
}

}  // namespace evenphase
