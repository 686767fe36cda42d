#pragma once

#include <cstddef>

#include "common/base/error.h"

// How many samples one message may bring. docs/limits.md lists every limit.
namespace evenphase {

// Each counts the samples of one channel.
inline constexpr std::size_t kMostSamplesInFrame = 1U << 18U;
inline constexpr std::size_t kMostSamplesInCall = 1U << 22U;
inline constexpr std::size_t kMostWaveformPoints = 1U << 19U;
// At a low rate few samples make many windows, and the bus thread measures them all at once.
inline constexpr double kMostCyclesInFrame = 6'000;
// A live stream keeps seconds of samples, and a watcher's queue holds whole windows.
inline constexpr double kMostLiveSamplesPerCycle = 20'000;

class TooManySamples : public InputError {
 public:
  using InputError::InputError;
};

}  // namespace evenphase
