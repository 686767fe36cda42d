#pragma once

#include <cstddef>
#include <cstdint>
#include <deque>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "common/recording/channel_map.h"
#include "common/recording/recording_reader.h"
#include "common/recording/segments.h"
#include "common/signal/samples.h"

namespace evenphase {

// Turns the rows of a recording into evenly spaced, simultaneous samples, a segment at a time.
// Rows at a steady rate and without skew pass unchanged.
class EvenReader {
 public:
  // `segments` are those of all the rows of `reader`, and must outlive this.
  EvenReader(std::string path, std::unique_ptr<RecordingReader> reader, ChannelMap map,
             std::span<const Segment> segments);

  // Moves to the next segment, past whatever is left of this one. Null at the end.
  const Segment* NextSegment();
  // When the segment's first sample is. Skew of over a row leaves out the rows at the ends, for
  // which some channel has no value.
  double StartSeconds() const;
  // Replaces `samples` with the segment's next ones. False at its end.
  bool Read(std::vector<Sample>& samples);
  // Their bits, as in SampleBlock::quality. The samples end where those change.
  std::uint32_t quality() const { return quality_; }

 private:
  // The rows of a segment that have one mark.
  class MarkedRows {
   public:
    void Add(std::int64_t row, double rate_hz);
    // `row` must not fall from one call to the next.
    bool Has(std::int64_t row);

   private:
    struct Span {
      std::int64_t first = 0;
      std::int64_t last = 0;
    };
    std::deque<Span> spans_;
  };

  // Holds the segment's rows up to, but not including, `end`.
  void Load(std::int64_t end);
  void Discard(std::int64_t before);
  double SmoothSeconds(std::int64_t row) const;
  // Where an output sample falls among the segment's rows.
  double Position(std::int64_t index);
  Sample Deskewed(double position) const;

  std::string path_;
  std::unique_ptr<RecordingReader> reader_;
  ChannelMap map_;
  std::vector<double> skews_seconds_;
  bool skewed_ = false;
  std::span<const Segment> later_segments_;
  const Segment* segment_ = nullptr;

  RecordingRows rows_;
  std::span<const std::size_t> suspect_rows_;
  std::size_t next_row_ = 0;

  // Rows of this segment from `first_held_` on.
  std::vector<Sample> held_;
  std::vector<double> held_seconds_;
  std::int64_t first_held_ = 0;
  std::int64_t margin_ = 0;

  MarkedRows clipped_;
  MarkedRows suspect_;
  std::uint32_t quality_ = 0;

  std::int64_t first_index_ = 0;
  std::int64_t next_index_ = 0;
  std::int64_t end_index_ = 0;
  // The row at or before the last output sample, with its smoothed time and the next row's.
  std::int64_t cursor_ = 0;
  double cursor_seconds_ = 0;
  double after_cursor_seconds_ = 0;
};

}  // namespace evenphase
