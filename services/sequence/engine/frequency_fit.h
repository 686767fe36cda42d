#pragma once

#include <cstddef>
#include <optional>
#include <span>

#include "common/signal/samples.h"

namespace evenphase {

// Positions and periods are counted in samples.
struct FrequencySearch {
  std::span<const Sample> samples;
  bool complete = false;  // No more samples will follow, so fit what there is.
  double start = 0;
  int cycles = 0;
  double nominal_period = 0;
  double guess_period = 0;
  std::size_t first_channel = kFirstVoltage;  // Of the three that are fitted together.
  double dead_below_rms = 0;
};

struct FrequencyFit {
  // Absent when there is no steady fundamental within 25 % of the nominal frequency.
  std::optional<double> period;
  // Above zero when the answer must wait until there are this many samples.
  std::size_t samples_needed = 0;
};

// Finds the period at which the fundamental's phase stands still from cycle to cycle. At that
// period every harmonic and DC fall on a zero of the filter, so they cause no error. The three
// channels count by their power, so neither rotation nor the loss of a phase matters, and cycles
// with a phase jump are left out. The rest count less towards the window's ends, which keeps
// interharmonics out.
FrequencyFit FitFrequency(const FrequencySearch& search);

}  // namespace evenphase
