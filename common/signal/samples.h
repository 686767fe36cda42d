#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string_view>
#include <vector>

#include "common/math/phasor.h"

namespace evenphase {

inline constexpr std::size_t kPhases = 3;
inline constexpr std::size_t kChannels = 6;
inline constexpr std::size_t kFirstVoltage = 0;
inline constexpr std::size_t kFirstCurrent = 3;
inline constexpr std::array<std::string_view, kPhases> kPhaseNames = {"a", "b", "c"};
inline constexpr std::array<std::string_view, kChannels> kChannelNames = {"va", "vb", "vc",
                                                                          "ia", "ib", "ic"};

// Below this a fundamental cannot be told from its own alias or from a log of amplitudes.
inline constexpr double kFewestSamplesPerCycle = 6;
inline constexpr double kHighestSampleRateHz = 10e6;

// One instant of all channels, in primary volts to neutral and amperes into the load.
// A channel that the stream lacks holds zero; a value that was not recorded holds NaN.
using Sample = std::array<double, kChannels>;

// False for NaN, and for a value so large that it can only be a marker for a missing one.
inline bool IsUsable(double value) { return std::abs(value) < 1e15; }

inline PhaseValues Voltages(const Sample& sample) { return {sample[0], sample[1], sample[2]}; }
inline PhaseValues Currents(const Sample& sample) { return {sample[3], sample[4], sample[5]}; }

using ChannelFlags = std::array<bool, kChannels>;

// An idle input flickers by a few counts, in step with the mains. An RMS value under this many is
// no signal.
inline constexpr double kIdleCounts = 5;
// Without a nominal voltage to go by, neither is one under this.
inline constexpr double kIdleVolts = 0.05;

struct StreamFormat {
  double sample_rate_hz = 0;
  double nominal_frequency_hz = 0;
  // RMS, phase to neutral. Absent when the stream has no live voltage to infer it from.
  std::optional<double> nominal_volts;
  ChannelFlags present = {};
  // The voltages were measured line to line, and are given to their own star point. Their zero
  // sequence is unknown.
  bool voltages_from_lines = false;
  // Two currents were measured, and the third is minus their sum. Their zero sequence is unknown.
  bool third_current_derived = false;
  // One count of the converter, or 0 if that is not known.
  double resolution_volts = 0;
  double resolution_amperes = 0;

  bool operator==(const StreamFormat&) const = default;
};

// Throws InputError for a rate, frequency or voltage that cannot be analysed.
void Validate(const StreamFormat& format);

// Bits of SampleBlock::quality. They apply to the whole block.
inline constexpr std::uint32_t kQualityClipped = 1U << 0U;
// The input lost samples just before this block.
inline constexpr std::uint32_t kQualityOverrun = 1U << 1U;
// The clock that dates the samples stepped just before this block.
inline constexpr std::uint32_t kQualityClockStep = 1U << 2U;
// The source marks a value as questionable, substituted or made for a test.
inline constexpr std::uint32_t kQualitySuspect = 1U << 3U;
// The input's rate is not yet known, or it is too far off to be corrected.
inline constexpr std::uint32_t kQualityClockUnsettled = 1U << 4U;

// Evenly spaced, simultaneous samples. Blocks of one epoch have one format and follow each other
// without a break when their indexes do.
struct SampleBlock {
  StreamFormat format;
  // Changes when numbering restarts: after a gap in a recording, a change of rate, or a restart.
  std::uint64_t epoch = 0;
  std::int64_t first_index = 0;
  // When index 0 of this epoch was taken, counted from the recording's first sample.
  double epoch_start_seconds = 0;
  // UTC time of this block's first sample.
  std::int64_t first_time_unix_ns = 0;
  std::uint32_t quality = 0;
  std::vector<Sample> samples;

  double SecondsAt(std::size_t offset) const {
    return epoch_start_seconds +
           static_cast<double>(first_index + static_cast<std::int64_t>(offset)) /
               format.sample_rate_hz;
  }
};

// A recording, a simulator or a board.
class SampleSource {
 public:
  virtual ~SampleSource() = default;

  // Replaces `block` with the next one, which is never empty. False at the end.
  virtual bool Read(SampleBlock& block) = 0;
};

}  // namespace evenphase
