#pragma once

#include <cstdint>
#include <memory>
#include <optional>

#include "common/signal/samples.h"
#include "common/site/site.h"
#include "edge-agent/simulator/simulated_filter.h"

namespace evenphase {

// A stream as the agent sends it: its recording or simulator, in primary units, in frames of one
// nominal cycle at most, and dated as if it began at `start_unix_ns`. Each pass of a loop is a new
// epoch, since the end of a recording does not join up with its start.
class StreamSource : public SampleSource {
 public:
  // Throws InputError if the source cannot be opened. Only a simulator uses the loop.
  StreamSource(StreamSettings settings, const NoteSink& notes,
               std::optional<FilterLoop> loop = std::nullopt);

  // Called again, it dates the later frames anew, in a new epoch.
  void Start(std::int64_t start_unix_ns);
  std::int64_t start_unix_ns() const { return start_unix_ns_; }
  bool Read(SampleBlock& frame) override;

  // When the last frame read ends, counted from the start. It never runs backwards.
  double elapsed_seconds() const { return elapsed_seconds_; }
  // The converter's resolution, when the samples are whole steps of it.
  std::optional<Sample> steps() const;

 private:
  void Open(const NoteSink& notes);
  bool ReadBlock();

  StreamSettings settings_;
  std::optional<FilterLoop> filter_loop_;
  std::unique_ptr<SampleSource> source_;
  SampleBlock block_;
  std::size_t sent_ = 0;  // Samples of block_.
  std::optional<std::uint64_t> source_epoch_;
  std::uint64_t epoch_ = 0;
  std::int64_t epoch_first_index_ = 0;  // In the source's own numbering.
  double shift_seconds_ = 0;            // From the source's time to elapsed time.
  double elapsed_seconds_ = 0;
  std::int64_t start_unix_ns_ = 0;
};

}  // namespace evenphase
