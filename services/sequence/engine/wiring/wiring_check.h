#pragma once

#include <memory>
#include <string>
#include <vector>

#include "common/signal/connection.h"
#include "services/sequence/engine/measurement.h"

namespace evenphase {

struct WiringFinding {
  // One word, such as "reversed_rotation", "swapped_currents" or "dead_channel".
  std::string kind;
  std::string channels;  // Separated by spaces: "ib ic".
  // False where a real load could look the same.
  bool certain = false;
  std::string evidence;
  std::string remedy;
  // The recording flags that correct all the findings at once, with which the remedy ends too.
  // Empty if no flag can correct this one.
  std::string flags;

  bool operator==(const WiringFinding&) const = default;
};

// Judges the connection from the steady windows of a stream, in constant memory.
class WiringCheck {
 public:
  // Without the connection, the remedies call the inputs va to ic.
  WiringCheck();
  explicit WiringCheck(MeterConnection connection);
  WiringCheck(WiringCheck&&) noexcept;
  WiringCheck& operator=(WiringCheck&&) noexcept;
  ~WiringCheck();

  void Add(const Measurement& measurement);
  std::vector<WiringFinding> Findings() const;
  // What could not be checked, and why.
  std::vector<std::string> Unchecked() const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace evenphase
