#include "cli/recording_windows.h"

#include <fmt/core.h>

#include <algorithm>
#include <optional>
#include <utility>

#include "cli/table_writer.h"

namespace evenphase {

void ReadWindows(const std::string& path, const RecordingOptions& options,
                 StreamAnalyzer::Remainder remainder, const StreamAnalyzer::Sink& sink) {
  const std::unique_ptr<SampleSource> source = OpenRecordingSource(path, options, PrintNote);
  WindowCoverage coverage;
  StreamAnalyzer analyzer(
      [&](Window window) {
        coverage.Add(window);
        sink(std::move(window));
      },
      remainder);
  for (SampleBlock block; source->Read(block);) analyzer.Push(block);
  analyzer.Finish();
  coverage.Finish(path, analyzer.seconds_left_out());
}

void WindowCoverage::Add(const Window& window) {
  highest_order_ = std::min(window.waveforms.highest_order, highest_order_.value_or(kHighestOrder));
}

void WindowCoverage::RequireAWindow(const std::string& path) const {
  if (highest_order_) return;
  Problem problem = ShorterThanACycle();
  problem.file = path;
  throw InputError(problem);
}

void WindowCoverage::Finish(const std::string& path, double seconds_left_out) const {
  constexpr double kWorthANoteSeconds = 0.001;
  RequireAWindow(path);
  if (const int order = highest_order_.value_or(kHighestOrder); order < kHighestOrder) {
    PrintNote(
        fmt::format("the sample rate carries harmonics, and so THD, only up to order {}", order));
  }
  if (seconds_left_out >= kWorthANoteSeconds) {
    PrintNote(fmt::format("{:.3f} s at the end, or before a gap, fill no window and are left out",
                          seconds_left_out));
  }
}

void RemarkTally::Add(const Window& window) {
  ++windows_;
  for (const Remark remark : window.remarks)
    ++seen_.try_emplace(remark, Seen{window.start_seconds}).first->second.windows;
}

void RemarkTally::KeepOnly(const Remarks& remarks) {
  std::erase_if(seen_, [&](const auto& entry) { return !remarks.contains(entry.first); });
}

void RemarkTally::Print() const {
  for (const auto& [remark, seen] : seen_) {
    PrintNote(fmt::format("{} in {} of {} windows, first at {:.3f} s: {}", NameOf(remark),
                          seen.windows, windows_, seen.first_seconds, Explain(remark)));
  }
}

}  // namespace evenphase
