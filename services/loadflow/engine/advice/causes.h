#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "services/loadflow/engine/advice/figures.h"

// Who causes the unbalance of a bus. docs/advice.md defines the contributions.
namespace evenphase {

enum class CauseGroup { kUpstream, kAsymmetry, kLoad };

// "upstream", "asymmetry" or "load".
std::string_view NameOf(CauseGroup group);

struct Cause {
  CauseGroup group = CauseGroup::kLoad;
  std::string_view kind;  // Empty, like the name, in the sum of a group.
  std::string name;
  Complex u2;
  std::optional<Complex> u0;
};

struct UnbalanceCauses {
  std::string bus;
  std::size_t scenario = 0;
  // From the load flow.
  Complex u2;
  std::optional<Complex> u0;
  // By falling share of u2. Symmetrical lines, transformers and shunts are left out, and the
  // single-phase units of a bank are one cause, with their names joined by "+".
  std::vector<Cause> causes;
  std::vector<Cause> groups;
  std::vector<std::string> notes;
};

// At the study's bus, or else the one with the largest u2. Without `scenario`, in the one where
// that u2 is largest. Throws InputError and CalculationError.
UnbalanceCauses FindCauses(const AdviceStudy& study, std::optional<std::size_t> scenario = {});

// The projection of `part` on `total`, over the total. Absent if that is only rounding.
std::optional<double> ShareOf(Complex part, Complex total);

// One sequence at a meter, over the positive-sequence voltage.
struct MeterSplit {
  Complex total;
  Complex upstream;  // What would be left if the load drew none of this sequence.
  Complex downstream;
};

// The current counts towards the load, and `source_ohm` is the supply's in this sequence.
MeterSplit SplitAtMeter(Complex positive_v, Complex sequence_v, Complex sequence_a,
                        Complex source_ohm);

// Throws InputError for `field` unless a supply can have this impedance.
void RequireSourceImpedance(Complex source_ohm, const std::string& field);

}  // namespace evenphase
