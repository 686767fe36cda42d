#pragma once

#include <cstddef>
#include <optional>
#include <set>
#include <span>
#include <string>
#include <vector>

#include "common/recording/channel_name.h"
#include "common/recording/recording_reader.h"

namespace evenphase {

// The voltages or the currents of one measuring point.
struct ChannelSet {
  // Counted from 0, in phase order.
  std::vector<std::size_t> channels;
  // What all of them have in common.
  std::string circuit;
  std::set<std::string> words;
};

// Phases count from 0.
struct PhasePlace {
  std::size_t phase = 0;
  // For a line-to-line voltage, the phase that is subtracted.
  std::optional<std::size_t> against;
};

// The place of each channel, if all have labels of one kind and no two have the same.
std::optional<std::vector<PhasePlace>> PlacesByName(std::span<const ChannelMeaning> meanings,
                                                    std::span<const std::size_t> channels);

ChannelSet MakeSet(std::span<const AnalogChannel> channels,
                   std::span<const ChannelMeaning> meanings, std::vector<std::size_t> members);

// The sets of one quantity whose phases are labelled. Whole sets hide partial ones.
std::vector<ChannelSet> FindSets(std::span<const AnalogChannel> channels,
                                 std::span<const ChannelMeaning> meanings,
                                 ChannelQuantity quantity);

struct SetPair {
  ChannelSet voltage;
  ChannelSet current;
};

// The pairs that belong together best: by circuit, then by the same words, then by a shared word.
// All pairs if nothing tells.
std::vector<SetPair> BestPairs(std::span<const ChannelSet> voltages,
                               std::span<const ChannelSet> currents);

}  // namespace evenphase
