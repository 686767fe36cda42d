#pragma once

#include <functional>
#include <map>
#include <optional>
#include <string>

#include "common/recording/recording_source.h"
#include "services/sequence/engine/stream_analyzer.h"

namespace evenphase {

// Passes every window of a recording to `sink`, and prints what was inferred or left out.
// Throws InputError if there is no window at all.
void ReadWindows(const std::string& path, const RecordingOptions& options,
                 StreamAnalyzer::Remainder remainder, const StreamAnalyzer::Sink& sink);

// Says what the windows of a recording leave out.
class WindowCoverage {
 public:
  void Add(const Window& window);
  // Throws InputError if there was no window.
  void RequireAWindow(const std::string& path) const;
  // Does that, and prints its notes.
  void Finish(const std::string& path, double seconds_left_out) const;

 private:
  std::optional<int> highest_order_;  // The least of any window.
};

// Collects the remarks of many windows, to explain each once.
class RemarkTally {
 public:
  void Add(const Window& window);
  void KeepOnly(const Remarks& remarks);
  void Print() const;

 private:
  struct Seen {
    double first_seconds = 0;
    int windows = 0;
  };
  std::map<Remark, Seen> seen_;
  int windows_ = 0;
};

}  // namespace evenphase
