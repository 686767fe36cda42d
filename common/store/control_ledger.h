#pragma once

#include <chrono>
#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <string>

#include "common/store/store.h"

namespace evenphase {

// One attempt to change a compensator.
struct AuditEntry {
  // Given by the store: from 1, without gaps, in the order in which the changes took effect.
  std::int64_t number = 0;
  // Unique, and chosen by the writer, so that writing an entry again doubles nothing.
  std::string token;
  std::int64_t time_unix_ns = 0;
  std::string stream;  // Empty for a call that was refused before it was read.
  std::string who;
  std::string peer;
  std::string action;
  std::string reason;
  std::string refusal;  // Empty if the change was made.
  // The compensator's state, which is opaque here. Both are empty for a refusal.
  std::string before;
  std::string after;
};

// Edits `before` and `after` of an entry. `before` comes as the stored state, or empty without one.
using StateChange = std::function<void(AuditEntry& entry)>;

// The states of compensators, and the audit log of their changes. One thread may use this at a
// time, and a call throws StoreError.
class ControlLedger {
 public:
  virtual ~ControlLedger() = default;

  // By stream, for those that were ever changed.
  virtual std::map<std::string, std::string> States() = 0;
  // Appends the entry and, with a `change`, makes its `after` the state: both or neither. Changes
  // take turns, also between processes. A known token does nothing, and neither does a change that
  // throws.
  virtual void Record(const AuditEntry& entry, const StateChange& change) = 0;
  // The entries of a stream and those of no stream, or all if `stream` is empty. Throws InputError
  // for a bad page.
  virtual Page<AuditEntry> ReadAudit(const std::string& stream, const PageRequest& page) = 0;
};

// As OpenStore for writing.
std::unique_ptr<ControlLedger> OpenControlLedger(const std::string& location,
                                                 std::chrono::milliseconds timeout);

}  // namespace evenphase
