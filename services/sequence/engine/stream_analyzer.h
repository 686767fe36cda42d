#pragma once

#include <cstdint>
#include <deque>
#include <functional>
#include <optional>
#include <span>
#include <vector>

#include "common/base/error.h"
#include "services/sequence/engine/frequency_fit.h"
#include "services/sequence/engine/measurement.h"
#include "services/sequence/engine/run_clock.h"

namespace evenphase {

class Archive;

// Cuts a stream into back-to-back windows of 10 cycles (12 at 60 Hz) of its real frequency. The
// windows do not depend on how the samples are cut into blocks. Where the samples break off, the
// run ends and a new one starts: nothing is interpolated over a gap.
class StreamAnalyzer {
 public:
  using Sink = std::function<void(Window)>;

  // What becomes of the cycles after a run's last full window. A run without a full window always
  // gives a short one.
  enum class Remainder { kLeaveOut, kShortWindow };

  // What a meter needs beside the windows. A stretch comes before the window that ends with it.
  struct RunSinks {
    std::function<void(const RunClock&)> start;
    std::function<void(const Stretch&)> stretch;
    std::function<void()> end;
  };

  explicit StreamAnalyzer(Sink sink, Remainder remainder = Remainder::kLeaveOut);
  // This one keeps to the clock, as IEC 61000-4-30 asks: a window starts at each 10-minute tick,
  // while the one under way is completed.
  StreamAnalyzer(Sink sink, RunSinks run_sinks);

  // Throws InputError for a format that cannot be analysed.
  void Push(const SampleBlock& block);
  // Ends the run.
  void Finish();

  // Signal at the ends of runs that is in no window.
  double seconds_left_out() const { return seconds_left_out_; }

  bool has_samples() const { return run_ && run_->EndIndex() > 0; }

  // Reading a run calls RunSinks::start.
  void Transfer(Archive& archive);

 private:
  struct Span {
    std::int64_t first;
    std::int64_t end;
    std::uint32_t quality;
  };

  // Samples without a break. Indexes count from its first.
  struct Run {
    SampleBlock origin;  // Its first block, without the samples.
    RunClock clock;
    std::vector<Sample> buffer;
    std::int64_t buffer_index = 0;  // Of buffer[0].
    // The next window starts at `start` samples after `kept_index`, and needs none before that.
    std::int64_t kept_index = 0;
    double start = 0;
    double period = 0;
    std::size_t samples_needed = 0;
    std::deque<Span> marked;
    bool has_window = false;
    bool locked = false;
    double windows_end = 0;  // The farthest that a window has reached.
    std::int64_t stretches_end = 0;

    std::int64_t EndIndex() const { return buffer_index + std::ssize(buffer); }
    std::span<const Sample> Kept() const {
      return std::span(buffer).subspan(kept_index - buffer_index);
    }
  };

  bool Continues(const SampleBlock& block) const;
  FrequencyFit Fit(int cycles, bool complete) const;
  bool CutWindow(bool complete);
  double DistanceToNextStart(double length) const;
  void Emit(int cycles, double overlap, bool is_short);
  void EmitStretch(std::int64_t end);

  Sink sink_;
  Remainder remainder_ = Remainder::kLeaveOut;
  std::optional<RunSinks> run_sinks_;
  std::optional<Run> run_;
  bool had_run_ = false;
  // The bits that tell of a break. They wait for the next window, which a short run may not give.
  std::uint32_t breaks_ = 0;
  double seconds_left_out_ = 0;
};

// Why samples gave no window at all.
Problem ShorterThanACycle();

}  // namespace evenphase
