#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstddef>
#include <vector>

#include "common/math/phasor.h"

namespace evenphase {

// The last so many values of a stream.
template <typename Value>
class RecentValues {
 public:
  explicit RecentValues(std::size_t capacity) : ring_(std::bit_ceil(capacity)) {}

  void Clear() { size_ = 0; }
  void Push(const Value& value) {
    newest_ = (newest_ + 1) & (ring_.size() - 1);
    ring_[newest_] = value;
    size_ = std::min(size_ + 1, ring_.size());
  }
  std::size_t size() const { return size_; }
  // The newest has age 0.
  const Value& AtAge(std::size_t age) const { return ring_[(newest_ - age) & (ring_.size() - 1)]; }

 private:
  std::vector<Value> ring_;
  std::size_t newest_ = 0;
  std::size_t size_ = 0;
};

// The weights of `count` points at 0, 1, ... in the polynomial's value at `position`.
inline constexpr std::size_t kMostLagrangePoints = 8;
std::array<double, kMostLagrangePoints> LagrangeWeights(double position, std::size_t count);

// Reads a stream as it was a time ago that need not be whole samples. The interpolation is centred,
// so it amplifies no frequency, which a closed loop depends on.
class PastReader {
 public:
  // Reads the newest value.
  PastReader() = default;
  // Adds `lead_samples` times the slope, which undoes a first-order lag of that time constant. With
  // a lead, the age must be at least half a sample.
  PastReader(double age_samples, double lead_samples, double cycle_samples);

  // The newest value, while the history is too short.
  PhaseValues Read(const RecentValues<PhaseValues>& history) const;
  // What reading does to a phasor of the fundamental.
  Complex response() const { return response_; }

 private:
  void AddTaps(double age_samples, double weight);

  std::size_t first_age_ = 0;
  std::size_t taps_ = 0;
  std::array<double, kMostLagrangePoints + 2> weights_ = {};
  Complex response_ = 1;
};

}  // namespace evenphase
