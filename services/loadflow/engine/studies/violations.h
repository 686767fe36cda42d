#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "services/loadflow/engine/flow_result.h"

namespace evenphase {

// The defaults for voltage and unbalance are those of EN 50160.
struct FlowLimits {
  double lowest_pu = 0.9;
  double highest_pu = 1.1;
  double u2 = 0.02;
  double loading = 1;
};

// Throws InputError unless they are above zero, with the lowest voltage under the highest.
void Validate(const FlowLimits& limits);

struct Violation {
  std::string_view kind;     // "undervoltage", "overvoltage", "unbalance" or "overload".
  std::string_view subject;  // "bus", or the kind of an element.
  std::string name;
  std::optional<int> conductor;
  // In per unit: of the nominal voltage, the positive sequence, or the rated current.
  double value = 0;
  double limit = 0;
};

// A phase is judged against its bus's neutral if there is one, against the next phase where the
// section is ungrounded, and otherwise against earth. Dead conductors are not judged.
std::vector<Violation> ViolationsOf(const FlowResult& result, const FlowLimits& limits);

// The highest of its terminals'. Absent without a rating.
std::optional<double> LoadingOf(const ElementResult& element);

struct VoltageRange {
  double lowest_pu = 0;
  double highest_pu = 0;
};

// Of the voltages that the limits judge. Absent if no phase is live.
std::optional<VoltageRange> VoltageRangeOf(const FlowResult& result);

}  // namespace evenphase
