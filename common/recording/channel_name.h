#pragma once

#include <array>
#include <set>
#include <string>
#include <string_view>
#include <vector>

#include "common/recording/recording_reader.h"

namespace evenphase {

enum class ChannelQuantity { kUnknown, kVoltage, kCurrent };

// The ways to label phases a, b and c. Colours go by their initials, and L1 by its digit.
inline constexpr std::array<std::string_view, 6> kPhaseLabels = {"abc", "123", "rst",
                                                                 "ryb", "rwb", "uvw"};

// What a channel's unit, name and phase field say about it.
struct ChannelMeaning {
  ChannelQuantity quantity = ChannelQuantity::kUnknown;
  // A character of kPhaseLabels, or 0. Only the other channels tell which phase a 'b' is.
  char phase = 0;
  // For a line-to-line voltage, the phase that is subtracted.
  char against = 0;
  // The label was picked out of a longer word, as in VGENA, and needs two more to be believed.
  bool doubtful = false;
  // A neutral, earth or residual quantity.
  bool neutral = false;
  // A magnitude, an angle, a differential current or the like, and not a phase's waveform.
  bool computed = false;
  // The rest of the name, which tells one bay from another.
  std::set<std::string> words;
};

ChannelMeaning InterpretChannel(const AnalogChannel& channel);

// In lower case, split at punctuation, at capitals inside a word, and where the script changes.
std::vector<std::string> NameWords(std::string_view name);

// `list` is words with single spaces between them.
bool IsOneOf(std::string_view word, std::string_view list);

}  // namespace evenphase
