#pragma once

#include <optional>
#include <string>

#include "common/store/control_ledger.h"
#include "evenphase/v1/compensation.pb.h"

// The entries of the audit log, and states as the store holds them.
namespace evenphase {

// One line of at most 500 bytes, which either database takes.
std::string AuditText(std::string text);
std::string NewAuditToken();

// Protobuf's JSON, so that the tables can be read without this program.
std::string StateText(const v1::CompensatorState& state);
// Absent for an empty or damaged text.
std::optional<v1::CompensatorState> ParseState(const std::string& text);

v1::CompensatorAuditEntry ToProto(const AuditEntry& entry);

}  // namespace evenphase
