#pragma once

#include <array>
#include <bitset>
#include <cstddef>
#include <limits>
#include <optional>
#include <string>
#include <vector>

#include "common/math/filter_reference.h"

namespace evenphase {

// The parts of a filter's current. The first three are the positive, negative and zero sequence of
// its fundamental, and the harmonics are all the rest.
enum class FilterPart { kReactive, kNegative, kZero, kHarmonics };
inline constexpr std::size_t kFilterParts = 4;
// Who gets the rating first. Each part appears once.
using FilterPriority = std::array<FilterPart, kFilterParts>;
inline constexpr FilterPriority kDefaultFilterPriority = {
    FilterPart::kZero, FilterPart::kNegative, FilterPart::kHarmonics, FilterPart::kReactive};

// "reactive", "negative", "zero" and "harmonics".
const std::vector<std::string>& FilterPartNames();
// The parts that are not named follow in their default order. Throws InputError.
FilterPriority ParseFilterPriority(const std::vector<std::string>& names);

inline constexpr int kHighestFilterOrder = 50;
// Bit h stands for the harmonic of order h, from 2 on.
using FilterOrders = std::bitset<kHighestFilterOrder + 1>;
// Throws InputError for an order that is not from 2 to 50.
FilterOrders ToFilterOrders(const std::vector<int>& orders);

// What Strategy::kSelective removes from the source's current.
struct SelectiveGoals {
  // Raises the displacement factor of the positive sequence to this, if it is lower.
  std::optional<double> power_factor;
  bool negative_sequence = false;  // Of the fundamental, as is the next.
  bool zero_sequence = false;
  FilterOrders harmonics;

  bool operator==(const SelectiveGoals&) const = default;
};

inline constexpr double kNoFilterLimit = std::numeric_limits<double>::infinity();

// Zero allows no current at all. An RMS limit holds over every run of samples as long as a nominal
// cycle.
struct FilterLimits {
  double phase_rms_amperes = kNoFilterLimit;
  double phase_peak_amperes = kNoFilterLimit;
  double neutral_rms_amperes = kNoFilterLimit;
  double neutral_peak_amperes = kNoFilterLimit;
  double slew_amperes_per_second = kNoFilterLimit;  // Of each phase. Above zero.

  bool operator==(const FilterLimits&) const = default;
  bool Any() const { return *this != FilterLimits{}; }
};

// Each limit at the lower, or the higher, of its two values.
FilterLimits TighterOf(const FilterLimits& one, const FilterLimits& other);
FilterLimits LooserOf(const FilterLimits& one, const FilterLimits& other);

inline constexpr double kLongestFilterDelaySeconds = 0.005;
inline constexpr double kLeastFilterBandwidthHz = 100;

struct FilterPlan {
  FilterLaw law;
  // The filter has no neutral leg, so its currents sum to zero.
  bool three_wire = false;
  SelectiveGoals goals;
  FilterLimits limits;
  FilterPriority priority = kDefaultFilterPriority;
  // From a sample's instant until its command acts. A command that is held for one sample acts, on
  // average, half a sample later than it starts: include that half.
  double delay_seconds = 0;
  // The corner of a first-order lag between the command and the current.
  double bandwidth_hz = kNoFilterLimit;
  // Makes up for the delay and the lag, by taking the reference from the cycle before.
  bool predict = true;

  bool operator==(const FilterPlan&) const = default;
  bool HasNeutral() const {
    return !three_wire && limits.neutral_rms_amperes > 0 && limits.neutral_peak_amperes > 0;
  }
  bool IsLate() const { return delay_seconds > 0 || bandwidth_hz < kNoFilterLimit; }
  // False when the current follows from the values of one instant alone.
  bool NeedsHistory() const { return !IsInstantaneous(law.strategy) || limits.Any() || IsLate(); }
};

// Throws InputError unless a cycle has from four to a million samples.
double FilterCycleSamples(double sample_rate_hz, double nominal_frequency_hz);

// These throw an InputError that names the field.
void Validate(const FilterLimits& limits);
void Validate(const FilterPlan& plan);

// How much of a part the rating allows. Amperes are RMS, in the phase that has most of the part.
struct PartShare {
  double wanted_amperes = 0;
  double share_ratio = 1;

  double UncorrectedAmperes() const { return wanted_amperes * (1 - share_ratio); }
};
// In the order of FilterPart.
using PartShares = std::array<PartShare, kFilterParts>;

}  // namespace evenphase
