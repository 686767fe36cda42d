#pragma once

#include <cstdint>
#include <optional>
#include <set>
#include <string>
#include <string_view>
#include <utility>

#include "common/signal/samples.h"
#include "services/sequence/server/saved_stream.h"

namespace evenphase {

// Follows the dates of a live stream's samples as the meter counts them: from the first frame of
// each run. Where they would make a misleading history, it says so in the log, once for each cause.
class StreamDates {
 public:
  explicit StreamDates(std::string stream) : stream_(std::move(stream)) {}

  // True if the block starts a run before the end of the last one, as after a replay or when a
  // clock is set back. No interval may then hold both.
  bool StepsBack(const SampleBlock& block) const;
  void Add(const SampleBlock& block);
  void EndRun() {
    if (run_) run_->is_open = false;
  }

  const std::optional<SampleRun>& run() const { return run_; }
  void Restore(const std::optional<SampleRun>& run) { run_ = run; }

 private:
  bool Continues(const SampleBlock& block) const;
  void WarnOnce(std::string_view event, std::string_view cause, std::string_view remedy);

  std::string stream_;
  std::optional<SampleRun> run_;
  std::set<std::string_view> warned_;
};

}  // namespace evenphase
