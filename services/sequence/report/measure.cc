#include "services/sequence/report/measure.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>

#include "common/signal/samples.h"

namespace evenphase {
namespace {

constexpr auto kSubjects = std::to_array<SubjectInfo>({
    {"frequency", "Frequency", "Hz", "", 3},
    {"voltage", "Supply voltage", "%", "nominal", 2},
    {"flicker", "Flicker Plt", "", "", 2},
    {"unbalance", "Unbalance u2", "%", "the positive sequence", 2},
    {"voltage_thd", "Voltage THD", "%", "the fundamental", 2},
    {"voltage_harmonic", "Harmonic voltages", "%", "the fundamental", 2},
    {"current_tdd", "Current TDD", "%", "the demand current", 2},
    {"current_harmonic", "Harmonic currents", "%", "the demand current", 2},
    {"short_term_flicker", "Flicker Pst", "", "", 2},
    {"current", "Current", "A", "", 1},
});
static_assert(kSubjects.size() == static_cast<std::size_t>(Subject::kCurrent) + 1);

std::size_t SpectrumOf(const Measure& measure, const Basis& basis) {
  return measure.phase + (measure.IsOfCurrent() ? kFirstCurrent
                          : basis.line_to_line  ? kFirstLineSpectrum
                                                : kFirstVoltage);
}

const std::optional<Statistic>& OfVoltage(const Interval& interval, Quantity of_a, Quantity of_ab,
                                          std::size_t phase, const Basis& basis) {
  return interval[OfPhase(basis.line_to_line ? of_ab : of_a, phase)];
}

const std::optional<Statistic>& Volts(const Interval& interval, std::size_t phase,
                                      const Basis& basis) {
  return OfVoltage(interval, Quantity::kVa, Quantity::kVab, phase, basis);
}

Statistic PercentOf(const Statistic& statistic, double base) {
  return {100 * statistic.value / base, 100 * statistic.lowest / base,
          100 * statistic.highest / base};
}

double NominalVolts(const Basis& basis) {
  return basis.nominal_volts.value_or(0) * (basis.line_to_line ? std::numbers::sqrt3 : 1);
}

Reading ReadVoltage(const Interval& interval, std::size_t phase, const Basis& basis) {
  const std::optional<Statistic>& volts = Volts(interval, phase, basis);
  if (!volts || !basis.nominal_volts) return {};
  return {PercentOf(*volts, NominalVolts(basis))};
}

Reading ReadDistortion(const Interval& interval, const Measure& measure, const Basis& basis) {
  constexpr double kIdleShare = 0.005;
  const std::vector<Statistic>& orders = interval.spectra[SpectrumOf(measure, basis)].harmonics;
  if (orders.empty()) return {};
  const double base = measure.IsOfCurrent() ? basis.demand_amperes.value_or(0) : orders[0].value;
  const auto order = static_cast<std::size_t>(measure.order);
  Reading reading = {.idle = orders[0].value < kIdleShare * base};
  if (orders.size() < order) reading.doubts = Only(Doubt::kSampleRate);
  if (base <= 0) return reading;
  if (measure.IsHarmonic()) {
    if (order <= orders.size()) reading.statistic = PercentOf(orders[order - 1], base);
  } else if (orders.size() > 1) {
    double squares = 0;
    for (std::size_t h = 1; h < std::min(order, orders.size()); ++h) {
      squares += orders[h].value * orders[h].value;
    }
    const double total = std::sqrt(squares);
    reading.statistic = PercentOf({total, total, total}, base);
  }
  // A fundamental further off means that the nominal voltage is wrong.
  const double nominal = NominalVolts(basis);
  if (reading.statistic && !measure.IsOfCurrent() && std::abs(base - nominal) < 0.2 * nominal) {
    reading.pct_of_nominal = reading.statistic->value * base / nominal;
  }
  return reading;
}

Reading ReadValue(const Interval& interval, const Measure& measure, const Basis& basis) {
  using enum Quantity;
  switch (measure.subject) {
    case Subject::kFrequency:
      return {interval[kFrequency]};
    case Subject::kVoltage:
      return ReadVoltage(interval, measure.phase, basis);
    case Subject::kFlicker:
      return {OfVoltage(interval, kVaPlt, kVabPlt, measure.phase, basis)};
    case Subject::kShortTermFlicker:
      return {OfVoltage(interval, kVaPst, kVabPst, measure.phase, basis)};
    case Subject::kUnbalance:
      return {interval[kU2]};
    case Subject::kCurrent:
      return {interval[OfPhase(kIa, measure.phase)]};
    default:
      return ReadDistortion(interval, measure, basis);
  }
}

bool HasChannels(const Interval& interval, const Measure& measure, const Basis& basis) {
  if (measure.IsOfCurrent()) return interval[OfPhase(Quantity::kIa, measure.phase)].has_value();
  if (measure.HasPhases()) return Volts(interval, measure.phase, basis).has_value();
  return Volts(interval, 0, basis) && Volts(interval, 1, basis) && Volts(interval, 2, basis);
}

}  // namespace

const SubjectInfo& InfoOf(Subject subject) { return kSubjects[static_cast<std::size_t>(subject)]; }

std::string_view ChannelName(const Measure& measure, const Basis& basis) {
  return measure.HasPhases() ? kSpectrumNames[SpectrumOf(measure, basis)] : "";
}

Reading Read(const Interval& interval, const Measure& measure, const Basis& basis) {
  Reading reading = ReadValue(interval, measure, basis);
  if (interval.remarks.find("suspect") != std::string::npos) {
    reading.doubts |= Only(Doubt::kSuspect);
  }
  if (measure.subject == Subject::kFrequency) return reading;
  if (!reading.statistic && !HasChannels(interval, measure, basis)) {
    reading.doubts |= Only(Doubt::kChannel);
  }
  if (interval.remarks.find("clipped") != std::string::npos) {
    reading.doubts |= Only(Doubt::kClipped);
  }
  return reading;
}

bool IsInterrupted(const Interval& interval, const Basis& basis) {
  for (std::size_t phase = 0; phase < kPhases; ++phase) {
    const std::optional<Statistic> pct = ReadVoltage(interval, phase, basis).statistic;
    if (pct && pct->lowest >= basis.interruption_pct) return false;
  }
  return true;
}

}  // namespace evenphase
