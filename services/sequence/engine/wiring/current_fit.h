#pragma once

#include <optional>

#include "services/sequence/engine/wiring/leads.h"

namespace evenphase {

// A current under this share of the largest has an angle that says nothing about its clamp.
inline constexpr double kLeastJudgedShare = 0.1;

// The load that the currents show, if their clamps differ from their labels by `change`.
struct LoadReading {
  Change change;
  // Every voltage is the negative of what the fit of the voltages alone took it for.
  bool voltages_negated = false;
  // Of the sequence that turns with the voltages.
  double lag_degrees = 0;
  // The other two sequences over that one.
  double negative_ratio = 0;
  double zero_ratio = 0;
  // The furthest that a phase's own lag lies from lag_degrees.
  double spread_degrees = 0;
  // Common loads or generators draw such currents.
  bool ordinary = false;
  // 0 for a balanced load with a usual power factor. 1 is as unlikely as one reversed clamp.
  double oddness = 0;

  bool Generates() const;
};

struct CurrentFit {
  LoadReading as_labelled;
  // The likeliest mistake that makes the load an ordinary one.
  std::optional<LoadReading> corrected;
};

// Tries every order and polarity of the clamps against the voltages, and with `open_sign` against
// their negatives too.
CurrentFit FitCurrents(const LeadGroup& currents, const PhasePhasors& voltage_directions,
                       bool open_sign);

}  // namespace evenphase
