#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

#include "common/signal/samples.h"

namespace evenphase {

// Samples without a break, under the device's own count, each with its bits of quality.
struct MarkedSamples {
  std::int64_t first_index = 0;
  std::vector<Sample> samples;
  std::vector<std::uint32_t> quality;

  std::int64_t EndIndex() const { return first_index + std::ssize(samples); }

  void Add(const Sample& sample, std::uint32_t bits) {
    samples.push_back(sample);
    quality.push_back(bits);
  }

  // The bits of all samples from `first` to `last`, as far as they are here.
  std::uint32_t QualityOf(std::int64_t first, std::int64_t last) const {
    std::uint32_t bits = 0;
    for (auto i = std::max(first, first_index); i <= std::min(last, EndIndex() - 1); ++i)
      bits |= quality[i - first_index];
    return bits;
  }

  void DropBefore(std::int64_t index) {
    const std::int64_t count = std::clamp(index, first_index, EndIndex()) - first_index;
    samples.erase(samples.begin(), samples.begin() + count);
    quality.erase(quality.begin(), quality.begin() + count);
    first_index += count;
  }
};

}  // namespace evenphase
