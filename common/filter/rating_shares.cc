#include "common/filter/rating_shares.h"

#include <algorithm>
#include <cmath>

#include "common/signal/samples.h"

namespace evenphase {
namespace {

constexpr auto kZeroPart = static_cast<std::size_t>(FilterPart::kZero);
constexpr auto kHarmonicPart = static_cast<std::size_t>(FilterPart::kHarmonics);
constexpr double kLeastShare = 1e-6;
constexpr std::size_t kLegs = 4;
constexpr std::size_t kNeutralLeg = 3;

// The largest s up to `most` for which |base + s * added| stays within the limit.
double MostWithin(double base, double added, double limit, double most) {
  if (std::abs(base + most * added) <= limit || added == 0) return most;
  return std::clamp((std::copysign(limit, added) - base) / added, 0.0, most);
}

}  // namespace

FundamentalParts FundamentalParts::Of(const CycleMeans& means, Complex response) {
  const SequencePhasors volts = means.Sequences(means.volts);
  const SequencePhasors amperes = means.Sequences(means.reference_amperes);
  const double volts_squared = std::norm(volts.positive);
  if (volts_squared == 0) return {};
  const auto watts = [](Complex v, Complex i) { return 3 * std::real(v * std::conj(i)); };
  const Complex per_watt = response * volts.positive / (3 * volts_squared);
  const double other_watts = means.reference_watts - watts(volts.positive, amperes.positive);
  return {{means.Phases({.positive = response * amperes.positive + other_watts * per_watt}),
           means.Phases({.positive = -watts(volts.negative, amperes.negative) * per_watt,
                         .negative = response * amperes.negative}),
           means.Phases({.zero = response * amperes.zero,
                         .positive = -watts(volts.zero, amperes.zero) * per_watt})}};
}

PhaseValues FundamentalParts::Mix(const PhaseValues& reference_amperes, Complex rotor,
                                  const PartValues& shares) const {
  PhaseValues mix;
  for (std::size_t p = 0; p < kPhases; ++p) {
    mix[p] = shares[kHarmonicPart] * reference_amperes[p];
    for (std::size_t k = 0; k < amperes.size(); ++k)
      mix[p] += (shares[k] - shares[kHarmonicPart]) * InstantOf(amperes[k][p], rotor);
  }
  return mix;
}

PartValues WantedAmperes(const CycleMeans& means) {
  const FundamentalParts parts = FundamentalParts::Of(means, 1);
  PartValues wanted = {};
  for (std::size_t p = 0; p < kPhases; ++p) {
    Complex rest = means.reference_amperes[p];
    for (std::size_t k = 0; k < parts.amperes.size(); ++k) {
      wanted[k] = std::max(wanted[k], std::abs(parts.amperes[k][p]));
      rest -= parts.amperes[k][p];
    }
    const double squared =
        means.reference_squared[p] - std::norm(means.reference_amperes[p]) + std::norm(rest);
    wanted[kHarmonicPart] = std::max(wanted[kHarmonicPart], std::sqrt(std::max(squared, 0.0)));
  }
  return wanted;
}

RatingSharer::RatingSharer(double sample_rate_hz, std::size_t rms_samples,
                           std::size_t longest_cycle_samples)
    : sample_rate_hz_(sample_rate_hz),
      rms_samples_(static_cast<double>(rms_samples)),
      history_(longest_cycle_samples) {
  points_.reserve(longest_cycle_samples);
}

PartValues RatingSharer::Share(const FilterPlan& plan, const FundamentalParts& parts,
                               double cycle_samples) {
  points_.resize(std::min(history_.size(), static_cast<std::size_t>(std::ceil(cycle_samples))));
  oldest_weight_ = std::min(1.0, cycle_samples + 1 - static_cast<double>(points_.size()));
  Split(parts, plan.HasNeutral());
  PartValues shares = kWholeShares;
  // Parts can cancel each other. So the whole may fit where one part does not, and a part may gain
  // room from those after it, which a second round gives it.
  if (!GrantedFits(RoomFor(plan.limits, kFilterParts - 1))) {
    shares = {};
    for (Point& point : points_) point.granted = {};
    std::size_t last_grant = 0;
    for (std::size_t turn = 0; turn < last_grant + kFilterParts && turn < 2 * kFilterParts;
         ++turn) {
      const std::size_t rank = turn % kFilterParts;
      const auto part = static_cast<std::size_t>(plan.priority[rank]);
      const double more = MostOf(part, 1 - shares[part], RoomFor(plan.limits, rank));
      if (more < kLeastShare) continue;
      shares[part] += more;
      last_grant = turn;
      for (Point& point : points_) {
        for (std::size_t c = 0; c < kLegs; ++c) point.granted[c] += more * point.parts[part][c];
      }
    }
  }
  UpdateReserve(plan.limits.slew_amperes_per_second / sample_rate_hz_, cycle_samples);
  return shares;
}

// Grants the whole reference, to begin with.
void RatingSharer::Split(const FundamentalParts& parts, bool has_neutral) {
  for (std::size_t age = 0; age < points_.size(); ++age) {
    const auto& [amperes, rotor] = history_.AtAge(age);
    Point& point = points_[age];
    point.granted = {amperes[0], amperes[1], amperes[2],
                     has_neutral ? amperes[0] + amperes[1] + amperes[2] : 0};
    point.parts[kHarmonicPart] = point.granted;
    for (std::size_t k = 0; k < parts.amperes.size(); ++k) {
      Legs& legs = point.parts[k];
      for (std::size_t p = 0; p < kPhases; ++p) legs[p] = InstantOf(parts.amperes[k][p], rotor);
      legs[kNeutralLeg] = has_neutral && k == kZeroPart ? legs[0] + legs[1] + legs[2] : 0;
      for (std::size_t c = 0; c < kLegs; ++c) point.parts[kHarmonicPart][c] -= legs[c];
    }
  }
}

// The margins allow for the next cycle's samples falling elsewhere on the wave. A little of the
// neutral is kept for later parts, or a trace of neutral current would bar them from the phases.
RatingSharer::Room RatingSharer::RoomFor(const FilterLimits& limits, std::size_t rank) const {
  constexpr double kRmsMargin = 0.9995;
  constexpr double kPeakMargin = 0.998;
  const double neutral = 1 - 1e-4 * static_cast<double>(kFilterParts - 1 - rank);
  Room room = {.step = kPeakMargin * limits.slew_amperes_per_second / sample_rate_hz_};
  for (std::size_t c = 0; c < kLegs; ++c) {
    const bool is_phase = c != kNeutralLeg;
    const double rms =
        kRmsMargin * (is_phase ? limits.phase_rms_amperes : neutral * limits.neutral_rms_amperes);
    room.energy[c] = rms * rms * rms_samples_ / (1 + reserve_ratio_[c]);
    room.peak[c] = kPeakMargin *
                   (is_phase ? limits.phase_peak_amperes : neutral * limits.neutral_peak_amperes);
  }
  return room;
}

bool RatingSharer::GrantedFits(const Room& room) const {
  Legs energy = {};
  for (std::size_t age = 0; age < points_.size(); ++age) {
    const Legs& now = points_[age].granted;
    const Legs& next = points_[age > 0 ? age - 1 : 0].granted;
    for (std::size_t c = 0; c < kLegs; ++c) {
      energy[c] += WeightOf(age) * now[c] * now[c];
      if (energy[c] > room.energy[c] || std::abs(now[c]) > room.peak[c] ||
          (c != kNeutralLeg && std::abs(next[c] - now[c]) > room.step))
        return false;
    }
  }
  return true;
}

double RatingSharer::MostOf(std::size_t part, double most, const Room& room) const {
  Legs base_energy = {};
  Legs cross = {};
  Legs part_energy = {};
  for (std::size_t age = 0; age < points_.size() && most > 0; ++age) {
    const Legs& base = points_[age].granted;
    const Legs& added = points_[age].parts[part];
    const Point& next = points_[age > 0 ? age - 1 : 0];
    const double weight = WeightOf(age);
    for (std::size_t c = 0; c < kLegs; ++c) {
      base_energy[c] += weight * base[c] * base[c];
      cross[c] += weight * base[c] * added[c];
      part_energy[c] += weight * added[c] * added[c];
    }
    for (std::size_t c = 0; c < kLegs; ++c)
      most = MostWithin(base[c], added[c], room.peak[c], most);
    for (std::size_t p = 0; p < kPhases; ++p)
      most = MostWithin(next.granted[p] - base[p], next.parts[part][p] - added[p], room.step, most);
  }
  for (std::size_t c = 0; c < kLegs; ++c) {
    const double spare = std::max(room.energy[c] - base_energy[c], 0.0);
    if (most * (2 * cross[c] + most * part_energy[c]) <= spare) continue;
    const double root = std::sqrt(cross[c] * cross[c] + part_energy[c] * spare);
    most = std::clamp((root - cross[c]) / part_energy[c], 0.0, most);
  }
  return most;
}

// The limiter's run of samples may be longer than the real cycle, and it keeps room to stop in.
void RatingSharer::UpdateReserve(double step_amperes, double cycle_samples) {
  Legs energy = {};
  Legs peak = {};
  for (const Point& point : points_) {
    for (std::size_t c = 0; c < kLegs; ++c) {
      energy[c] += point.granted[c] * point.granted[c];
      peak[c] = std::max(peak[c], std::abs(point.granted[c]));
    }
  }
  const double samples = std::max(rms_samples_ - cycle_samples, 0.0) +
                         std::max({peak[0], peak[1], peak[2]}) / (3 * step_amperes);
  for (std::size_t c = 0; c < kLegs; ++c)
    reserve_ratio_[c] = energy[c] > 0 ? samples * peak[c] * peak[c] / energy[c] : 0;
}

}  // namespace evenphase
