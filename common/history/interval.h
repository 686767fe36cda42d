#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "common/history/quantity.h"

namespace evenphase {

enum class IntervalKind {
  kThreeSeconds,  // 150 cycles, or 180 at 60 Hz.
  kTenSeconds,    // Holds the frequency alone.
  kTenMinutes,    // Adds Pst.
  kTwoHours,      // Adds Plt, and has no Pst.
};
inline constexpr std::array<std::string_view, 4> kIntervalKindNames = {"3s", "10s", "10min", "2h"};

inline std::string_view NameOf(IntervalKind kind) {
  return kIntervalKindNames[static_cast<std::size_t>(kind)];
}
std::optional<IntervalKind> IntervalKindNamed(std::string_view name);
// Those of three seconds follow the mains, and so are a little longer or shorter.
std::int64_t NominalLengthNs(IntervalKind kind);

// An aggregate, and the extremes of the 10/12-cycle values in it. Where there are no such values,
// as for an energy, flicker or the 10-second frequency, the three are equal.
struct Statistic {
  double value = 0;
  double lowest = 0;
  double highest = 0;

  bool operator==(const Statistic&) const = default;
};

// The channels of a Sample, then the sum of its currents, then the line voltages. Those three have
// spectra only where the supply is judged line to line.
inline constexpr std::array<std::string_view, 10> kSpectrumNames = {
    "va", "vb", "vc", "ia", "ib", "ic", "in", "vab", "vbc", "vca"};
inline constexpr std::size_t kNeutralSpectrum = 6;
inline constexpr std::size_t kFirstLineSpectrum = 7;

// IEC 61000-4-7 subgroups, in volts or amperes. The lists end where the sample rate does, and are
// empty for a channel that was not measured.
struct SpectrumStatistics {
  std::vector<Statistic> harmonics;       // [0] is the fundamental.
  std::vector<Statistic> interharmonics;  // [h] lies between orders h and h + 1.

  bool operator==(const SpectrumStatistics&) const = default;
};

// One aggregate of IEC 61000-4-30. Every number is finite.
struct Interval {
  IntervalKind kind = IntervalKind::kTenMinutes;
  // Ticks of the UTC clock, even where the samples start later or end sooner. A three-second
  // interval has the bounds of its windows.
  std::int64_t start_unix_ns = 0;
  std::int64_t end_unix_ns = 0;
  // From the recording's first sample, so below zero if that lies within the interval.
  double start_seconds = 0;
  // How much of it was measured.
  double covered_seconds = 0;
  // How much of an incomplete one lies before its first window, and after its last. Another file
  // or run may have measured that time.
  std::int64_t lead_ns = 0;
  std::int64_t trail_ns = 0;
  // Unbroken samples fill it.
  bool complete = false;
  // A dip, a swell or an interruption touches it.
  bool disturbed = false;
  // Those of its windows, by name and separated by spaces.
  std::string remarks;

  double nominal_frequency_hz = 0;
  std::optional<double> nominal_volts;  // Phase to neutral.
  // The supply is judged by vab, vbc and vca, whose nominal value is sqrt(3) times as high.
  bool line_to_line = false;

  std::array<std::optional<Statistic>, kQuantities> quantities;
  std::array<SpectrumStatistics, kSpectrumNames.size()> spectra;

  // Its values are kept, but no verdict may rest on them.
  bool IsFlagged() const { return disturbed || !complete; }
  std::optional<Statistic>& operator[](Quantity quantity) {
    return quantities[static_cast<std::size_t>(quantity)];
  }
  const std::optional<Statistic>& operator[](Quantity quantity) const {
    return quantities[static_cast<std::size_t>(quantity)];
  }
  bool operator==(const Interval&) const = default;
};

}  // namespace evenphase
