#include "services/sequence/engine/events/diagnosis.h"

#include <algorithm>
#include <cmath>
#include <vector>

#include "services/sequence/engine/measurement.h"

namespace evenphase {
namespace {

// A zero sequence under this share of the other two is the error of the instrument transformers.
constexpr double kEarthAboveRatio = 0.1;
// A voltage or a current under this share of what it was has gone.
constexpr double kGoneBelowRatio = 0.1;
constexpr double kUnchangedWithinRatio = 0.03;

// Three channels before the event and in it.
struct Change {
  PhasePhasors before;
  PhasePhasors during;
  bool has_zero_sequence = false;

  Complex Of(std::size_t p) const { return during[p] - before[p]; }
  SequencePhasors Sequence() const { return ToSequence({Of(0), Of(1), Of(2)}); }
  double Remaining(std::size_t p) const { return std::abs(during[p]) / std::abs(before[p]); }
  bool IsUnchanged(std::size_t p) const {
    return std::abs(Of(p)) < kUnchangedWithinRatio * std::abs(before[p]);
  }
};

std::size_t After(std::size_t p, std::size_t steps) { return (p + steps) % kPhases; }

// Between the two phases other than p.
Complex Opposite(const PhasePhasors& volts, std::size_t p) {
  return volts[After(p, 1)] - volts[After(p, 2)];
}

PhaseFlags Only(std::size_t p) { return {p == 0, p == 1, p == 2}; }
PhaseFlags AllBut(std::size_t p) { return {p != 0, p != 1, p != 2}; }

double Largest(const PhasePhasors& phasors) {
  return std::max({std::abs(phasors[0]), std::abs(phasors[1]), std::abs(phasors[2])});
}

// Which of the two is the positive sequence depends on the rotation, and nothing here does.
double LargerRotating(const SequencePhasors& sequence) {
  return std::max(std::abs(sequence.positive), std::abs(sequence.negative));
}

std::optional<bool> ShowsEarth(const std::optional<Change>& change) {
  if (!change || !change->has_zero_sequence) return std::nullopt;
  const SequencePhasors sequence = change->Sequence();
  return std::abs(sequence.zero) > kEarthAboveRatio * LargerRotating(sequence);
}

// The changes of the two rotating sequences are in phase on a conductor that alone is faulted, and
// opposed on one that alone is healthy. That makes six directions, 60 degrees apart.
Diagnosis FromSequence(const SequencePhasors& change, std::optional<bool> earth) {
  constexpr double kBalancedBelowRatio = 0.2;
  constexpr double kEqualAboveRatio = 0.5;
  constexpr double kWidestMissDegrees = 25;

  const double ratio =
      std::min(std::abs(change.positive), std::abs(change.negative)) / LargerRotating(change);
  if (ratio < kBalancedBelowRatio &&
      std::abs(change.zero) < kBalancedBelowRatio * LargerRotating(change)) {
    return {.cause = EventCause::kThreePhase, .phases = {true, true, true}};
  }
  // Without a zero sequence earth is ruled out only for a fault at this level of the network.
  const Diagnosis unknown = {.earth = earth == true ? earth : std::nullopt};
  const double degrees = AngleDegrees(change.negative * std::conj(change.positive));
  if (std::abs(std::remainder(degrees, 60)) > kWidestMissDegrees) return unknown;
  const auto sector = static_cast<std::size_t>(std::lround(degrees / 60) + 6) % 6;
  const bool alone = sector % 2 == 0;
  const PhaseFlags phases = alone ? Only(sector / 2) : AllBut((sector + 3) / 2 % kPhases);
  const bool equal = ratio > kEqualAboveRatio;
  if (earth == true) {
    if (alone && !equal) return unknown;
    return {alone ? EventCause::kPhaseToEarth : EventCause::kTwoPhasesToEarth, phases, true};
  }
  // One phase without a zero sequence may as well be two, seen through a delta-star transformer.
  if (alone || (earth && !equal)) return {.phases = phases};
  return {EventCause::kPhaseToPhase, phases, earth};
}

// An earth fault in an isolated, resonant or high-resistance network only moves the star point, to
// -E / (1 + RY). The faulted phase is one for which the network's admittance Y takes power.
Diagnosis FromStarPointShift(const Change& volts) {
  constexpr double kSlack = 0.15;
  const Complex shift = volts.Sequence().zero;
  std::vector<std::size_t> passive;
  std::vector<std::size_t> capacitive;
  for (std::size_t p = 0; p < kPhases; ++p) {
    const Complex product = -volts.before[p] / shift - 1.0;
    if (product.real() < -kSlack) continue;
    passive.push_back(p);
    if (product.real() < kSlack * std::abs(product) && product.imag() > 0) capacitive.push_back(p);
  }
  const std::vector<std::size_t>& faulted = passive.size() == 1 ? passive : capacitive;
  if (faulted.size() != 1) return {.earth = true};
  return {EventCause::kPhaseToEarth, Only(faulted[0]), true};
}

// No load doubles its current because of a dip.
bool ShowsFault(const Change& amperes, const StreamFormat& format) {
  const SequencePhasors change = amperes.Sequence();
  // An earthed transformer with little source behind it feeds mostly a zero sequence, and the
  // change of its load then hides the other two.
  return Largest(amperes.during) >
             2 * std::max(Largest(amperes.before), DeadBelowAmperes(format)) &&
         std::abs(change.zero) < 2 * LargerRotating(change);
}

// A change from any other state may as well be a fault's end.
bool IsHealthy(const PhasePhasors& volts, const StreamFormat& format) {
  constexpr double kWidestUnbalanceRatio = 0.2;
  const SequencePhasors sequence = ToSequence(volts);
  const double smaller = std::min(std::abs(sequence.positive), std::abs(sequence.negative));
  return LargerRotating(sequence) > DeadBelowVolts(format) &&
         std::max(smaller, std::abs(sequence.zero)) <
             kWidestUnbalanceRatio * LargerRotating(sequence);
}

bool AreOthersUnchanged(const Change& volts, std::size_t p) {
  if (volts.has_zero_sequence)
    return volts.IsUnchanged(After(p, 1)) && volts.IsUnchanged(After(p, 2));
  const Complex before = Opposite(volts.before, p);
  return std::abs(Opposite(volts.during, p) - before) < kUnchangedWithinRatio * std::abs(before);
}

// A current stops while another goes on. A fault upstream can do that too, but only by taking the
// voltage away, and then it moves the other voltages as well.
std::optional<Diagnosis> FindOpenConductor(const Change& amperes, const Change& volts,
                                           const StreamFormat& format) {
  const double loaded_above = std::max(0.2 * Largest(amperes.before), DeadBelowAmperes(format));
  if (Largest(amperes.during) <= loaded_above) return std::nullopt;
  PhaseFlags open = {};
  for (std::size_t p = 0; p < kPhases; ++p) {
    open[p] = std::abs(amperes.before[p]) > loaded_above && amperes.Remaining(p) < kGoneBelowRatio;
  }
  const auto count = std::ranges::count(open, true);
  if (count == 0) return std::nullopt;
  for (std::size_t p = 0; p < kPhases; ++p) {
    const bool fed_back = volts.Remaining(p) > std::max(kGoneBelowRatio, 4 * amperes.Remaining(p));
    if (count == 1 && open[p] && !fed_back && !AreOthersUnchanged(volts, p)) return std::nullopt;
    if (count > 1 && !open[p] && !volts.IsUnchanged(p)) return std::nullopt;
  }
  return Diagnosis{EventCause::kOpenConductor, open, false};
}

// A fault lowers the voltage across it.
bool FitsVoltages(const Diagnosis& diagnosis, const Change& volts) {
  const auto count = std::ranges::count(diagnosis.phases, true);
  for (std::size_t p = 0; p < kPhases; ++p) {
    if (count != 2 && diagnosis.phases[p] && !(volts.Remaining(p) < 1)) return false;
    if (count == 2 && !diagnosis.phases[p]) {
      return std::abs(Opposite(volts.during, p)) < std::abs(Opposite(volts.before, p));
    }
  }
  return true;
}

Diagnosis FromVoltages(const Change& volts) {
  const SequencePhasors change = volts.Sequence();
  const double rotating = LargerRotating(change);
  if (std::max(rotating, std::abs(change.zero)) <= kUnchangedWithinRatio * Largest(volts.before)) {
    return {};
  }
  if (volts.has_zero_sequence && std::abs(change.zero) > 4 * rotating)
    return FromStarPointShift(volts);
  for (std::size_t p = 0; p < kPhases; ++p) {
    // A blown fuse of the voltage transformer, an open conductor and a solid fault all do this.
    if (volts.Remaining(p) < kUnchangedWithinRatio && AreOthersUnchanged(volts, p)) {
      return {.phases = Only(p)};
    }
  }
  const Diagnosis diagnosis = FromSequence(change, ShowsEarth(volts));
  return FitsVoltages(diagnosis, volts) ? diagnosis : Diagnosis{};
}

bool HasThree(const StreamFormat& format, std::size_t first_channel) {
  return format.present[first_channel] && format.present[first_channel + 1] &&
         format.present[first_channel + 2];
}

std::optional<Change> VoltageChange(const CyclePhasors& before, const CyclePhasors& during,
                                    const StreamFormat& format) {
  if (!HasThree(format, kFirstVoltage) || !before.volts || !during.volts) return std::nullopt;
  if (!IsHealthy(*before.volts, format)) return std::nullopt;
  return Change{*before.volts, *during.volts, !format.voltages_from_lines};
}

std::optional<Change> CurrentChange(const CyclePhasors& before, const CyclePhasors& during,
                                    const StreamFormat& format) {
  if (!HasThree(format, kFirstCurrent) || !before.amperes || !during.amperes) return std::nullopt;
  return Change{*before.amperes, *during.amperes, !format.third_current_derived};
}

std::optional<PhasePhasors> FitThree(std::span<const Sample> samples, std::size_t first_channel,
                                     double offset, double period) {
  constexpr double kLeastShareOfPower = 0.1;
  PhasePhasors phasors = {};
  Complex images;
  double squares = 0;
  for (const Sample& sample : samples) {
    const Complex turn = std::polar(1.0, -2 * kPi * offset++ / period);
    images += turn * turn;
    for (std::size_t p = 0; p < kPhases; ++p) {
      const double value = sample[first_channel + p];
      if (!IsUsable(value)) return std::nullopt;
      phasors[p] += value * turn;
      squares += value * value;
    }
  }
  const auto count = static_cast<double>(samples.size());
  double power = 0;
  for (Complex& phasor : phasors) {
    phasor = kSqrt2 * (count * phasor - images * std::conj(phasor)) /
             (count * count - std::norm(images));
    power += std::norm(phasor);
  }
  // Noise has no fundamental.
  return power * count > kLeastShareOfPower * squares ? phasors : PhasePhasors{};
}

}  // namespace

CyclePhasors FitCycle(std::span<const Sample> samples, double offset, double period) {
  return {.volts = FitThree(samples, kFirstVoltage, offset, period),
          .amperes = FitThree(samples, kFirstCurrent, offset, period)};
}

Diagnosis DiagnoseChange(const CyclePhasors& before, const CyclePhasors& during,
                         const StreamFormat& format) {
  const std::optional<Change> volts = VoltageChange(before, during, format);
  const std::optional<Change> amperes = CurrentChange(before, during, format);
  const Diagnosis by_volts = volts ? FromVoltages(*volts) : Diagnosis{};
  if (!amperes) return by_volts;
  if (!ShowsFault(*amperes, format)) {
    return volts ? FindOpenConductor(*amperes, *volts, format).value_or(by_volts) : by_volts;
  }
  // A derived current returns what went to earth, and so blames a healthy phase.
  if (format.third_current_derived && by_volts != Diagnosis{}) return by_volts;
  // Earth current may pass the meter by, as on the delta side of a transformer that feeds the
  // fault.
  const std::optional<bool> earth = by_volts.earth == true ? by_volts.earth : ShowsEarth(amperes);
  const Diagnosis by_amperes = FromSequence(amperes->Sequence(), earth);
  return by_amperes.cause == EventCause::kUnknown && by_volts.cause != EventCause::kUnknown
             ? by_volts
             : by_amperes;
}

PhaseFlags OpenedSince(const CyclePhasors& before, const CyclePhasors& now,
                       const StreamFormat& format) {
  std::optional<Change> volts = VoltageChange(before, now, format);
  const std::optional<Change> amperes = CurrentChange(before, now, format);
  if (!volts || !amperes || ShowsFault(*amperes, format)) return {};
  Complex drift;
  for (std::size_t p = 0; p < kPhases; ++p) {
    if (amperes->Remaining(p) < kGoneBelowRatio) continue;
    drift += volts->during[p] * std::conj(volts->before[p]);
  }
  for (Complex& phasor : volts->during) phasor *= std::polar(1.0, -std::arg(drift));
  const PhaseFlags open = FindOpenConductor(*amperes, *volts, format).value_or(Diagnosis{}).phases;
  // While a fault holds the other voltages down, a current that stops is a load that dropped out.
  for (std::size_t p = 0; p < kPhases; ++p) {
    if (open == Only(p) && !AreOthersUnchanged(*volts, p)) return {};
  }
  return open;
}

}  // namespace evenphase
