#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <vector>

#include "services/sequence/engine/run_clock.h"

namespace evenphase {

class Archive;

// The part of a run that lies in one 10-second interval of the clock. Positions are in samples.
struct CycleCount {
  std::int64_t tick_unix_ns = 0;
  double from = 0;
  double to = 0;
  bool reaches_next_tick = false;
  bool lost_lock = false;
  // The cycles, and the time that they took. Both leave out what was not locked.
  double cycles = 0;
  double seconds = 0;
};

// Counts the cycles of one run for the 10-second frequency of IEC 61000-4-30. It counts by the
// fundamental's phase, so harmonics cannot add a crossing. Each reading of the phase ends one span
// and starts the next, so only the errors of the first and last remain.
class CycleCounter {
 public:
  explicit CycleCounter(const RunClock& clock);

  // Returns the counts that these samples end.
  std::vector<CycleCount> Push(const Stretch& stretch);
  std::vector<CycleCount> Finish();

  void Transfer(Archive& archive);

 private:
  // The fundamentals at one position. They are zero in a group that has none.
  struct Mark {
    double position = 0;
    std::array<Complex, kChannels> phasors = {};
  };

  double End() const { return static_cast<double>(buffer_index_ + std::ssize(buffer_)); }
  double NextTick() const;
  Mark MarkAt(double position, double period) const;
  void CountTo(double position, double period);
  CycleCount EndCount();

  RunClock clock_;
  std::vector<Sample> buffer_;
  std::int64_t buffer_index_ = 0;
  std::optional<Mark> mark_;
  CycleCount count_;
};

}  // namespace evenphase
