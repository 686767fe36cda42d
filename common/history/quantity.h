#pragma once

#include <cstddef>
#include <optional>
#include <string_view>

namespace evenphase {

// What an interval holds beside its spectra. Stores keep these numbers, so the list only grows at
// its end. A quantity of phase a is followed by those of b and c.
// clang-format off
enum class Quantity {
  kFrequency,
  kVa, kVb, kVc,
  kVab, kVbc, kVca,
  kIa, kIb, kIc, kIn,
  kU2, kU0, kI2, kI0,
  kPositiveVolts, kNegativeVolts, kZeroVolts,
  kPositiveAmperes, kNegativeAmperes, kZeroAmperes,
  kVaThd, kVbThd, kVcThd,
  kVabThd, kVbcThd, kVcaThd,
  kIaThd, kIbThd, kIcThd,
  kIaTdd, kIbTdd, kIcTdd,
  kIaKFactor, kIbKFactor, kIcKFactor,
  kVaPst, kVbPst, kVcPst,
  kVabPst, kVbcPst, kVcaPst,
  kVaPlt, kVbPlt, kVcPlt,
  kVabPlt, kVbcPlt, kVcaPlt,
  kPa, kPb, kPc, kP, kQ, kFundamentalQ,
  kVe, kIe, kSe, kSe1, kSeN, kPositiveP, kPositiveQ, kPositiveS, kUnbalanceS,
  kImportEnergy, kExportEnergy,
  kQuadrant1Energy, kQuadrant2Energy, kQuadrant3Energy, kQuadrant4Energy,
};
// clang-format on
inline constexpr std::size_t kQuantities = static_cast<std::size_t>(Quantity::kQuadrant4Energy) + 1;

// OfPhase(Quantity::kVa, 2) is kVc.
constexpr Quantity OfPhase(Quantity of_phase_a, std::size_t phase) {
  return static_cast<Quantity>(static_cast<std::size_t>(of_phase_a) + phase);
}

enum class Aggregation {
  kRms,   // The root of the mean square, as IEC 61000-4-30 asks.
  kMean,  // Powers and the frequency.
  kSum,   // Energies. They have no minimum or maximum of their own, nor has flicker.
  kFlicker,
};

struct QuantityInfo {
  // The column's name, which ends in the unit of the values: "va_v", "u2_pct".
  std::string_view name;
  Aggregation aggregation = Aggregation::kRms;
  int decimals = 0;  // Worth showing to a reader.
};

const QuantityInfo& InfoOf(Quantity quantity);
std::optional<Quantity> QuantityNamed(std::string_view name);

}  // namespace evenphase
