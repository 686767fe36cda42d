#pragma once

#include <cstddef>
#include <span>

#include "common/recording/recording_reader.h"

namespace evenphase {

// The reader of a format whose source can cast doubt on a value.
class DoubtingReader : public RecordingReader {
 public:
  // Those rows of the last Read, in order, that are questionable, substituted or made for a test.
  virtual std::span<const std::size_t> suspect_rows() const = 0;
};

}  // namespace evenphase
