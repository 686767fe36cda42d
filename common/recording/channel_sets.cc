#include "common/recording/channel_sets.h"

#include <algorithm>
#include <functional>
#include <map>
#include <utility>

namespace evenphase {
namespace {

using Members = std::vector<std::size_t>;

// A line-to-line voltage counts as ab, bc or ca, whichever way it was measured.
std::size_t Slot(const PhasePlace& place) {
  return place.against && *place.against != (place.phase + 1) % 3 ? *place.against : place.phase;
}

bool IsWhole(std::span<const ChannelMeaning> meanings, const Members& members) {
  return members.size() == 3 || (members.size() == 2 && meanings[members[0]].against != 0);
}

void SortByPhase(std::span<const ChannelMeaning> meanings, Members& members) {
  const std::vector<PhasePlace> places = PlacesByName(meanings, members).value();
  std::map<std::size_t, std::size_t> by_slot;
  for (std::size_t i = 0; i < members.size(); ++i) by_slot[Slot(places[i])] = members[i];
  members.clear();
  for (const auto& [slot, channel] : by_slot) members.push_back(channel);
}

// Deals the channels, in file order, into groups whose labels go together.
std::vector<Members> Deal(std::span<const ChannelMeaning> meanings, const Members& channels) {
  std::vector<Members> groups;
  for (const std::size_t channel : channels) {
    const auto group = std::ranges::find_if(groups, [&](Members members) {
      if (members.size() == 3) return false;
      members.push_back(channel);
      return PlacesByName(meanings, members).has_value();
    });
    (group == groups.end() ? groups.emplace_back() : *group).push_back(channel);
  }
  return groups;
}

std::vector<Members> GroupByName(std::span<const AnalogChannel> channels,
                                 std::span<const ChannelMeaning> meanings,
                                 ChannelQuantity quantity) {
  std::map<std::pair<std::string, std::set<std::string>>, Members> alike;
  for (std::size_t i = 0; i < channels.size(); ++i) {
    const ChannelMeaning& meaning = meanings[i];
    if (meaning.quantity == quantity && meaning.phase != 0 && !meaning.computed) {
      alike[{channels[i].circuit, meaning.words}].push_back(i);
    }
  }
  std::vector<Members> groups;
  Members lone;
  for (const auto& [key, members] : alike) {
    for (Members& group : Deal(meanings, members)) {
      if (group.size() == 1) lone.push_back(group[0]);
      if (group.size() > 1) groups.push_back(std::move(group));
    }
  }
  // Names may differ by a terminal number, as F1-IA, F2-IB and F3-IC do. Neighbours then group.
  std::ranges::sort(lone);
  for (std::size_t first = 0; first < lone.size();) {
    Members group = {lone[first++]};
    for (; first < lone.size() && group.size() < 3 && lone[first] <= group.back() + 2; ++first) {
      group.push_back(lone[first]);
      if (PlacesByName(meanings, group)) continue;
      group.pop_back();
      break;
    }
    groups.push_back(std::move(group));
  }
  std::ranges::sort(groups);
  return groups;
}

// I1 and I2 beside an I0, with no I3, are symmetrical components.
bool AreSequenceComponents(std::span<const AnalogChannel> channels, const Members& members) {
  std::string zero = channels[members[0]].name;
  const std::size_t digit = zero.find_last_of("12");
  if (digit == std::string::npos || members.size() == 3) return false;
  zero[digit] = '0';
  return std::ranges::count(channels, zero, &AnalogChannel::name) > 0;
}

// Drops the items that fail `test`, unless all do.
template <typename T, typename Test>
void Prefer(std::vector<T>& items, const Test& test) {
  if (std::ranges::any_of(items, test)) std::erase_if(items, std::not_fn(test));
}

}  // namespace

std::optional<std::vector<PhasePlace>> PlacesByName(std::span<const ChannelMeaning> meanings,
                                                    std::span<const std::size_t> channels) {
  for (const std::string_view labels : kPhaseLabels) {
    std::vector<PhasePlace> places;
    std::set<std::size_t> slots;
    for (const std::size_t channel : channels) {
      const ChannelMeaning& meaning = meanings[channel];
      PhasePlace place = {.phase = labels.find(meaning.phase)};
      if (meaning.against != 0) place.against = labels.find(meaning.against);
      if (place.phase >= 3 || place.against >= 3U || !slots.insert(Slot(place)).second) break;
      if (!places.empty() && places[0].against.has_value() != place.against.has_value()) break;
      places.push_back(place);
    }
    if (places.size() == channels.size()) return places;
  }
  return std::nullopt;
}

ChannelSet MakeSet(std::span<const AnalogChannel> channels,
                   std::span<const ChannelMeaning> meanings, std::vector<std::size_t> members) {
  ChannelSet set = {.channels = std::move(members)};
  if (set.channels.empty()) return set;
  set.circuit = channels[set.channels[0]].circuit;
  set.words = meanings[set.channels[0]].words;
  for (const std::size_t channel : set.channels) {
    if (channels[channel].circuit != set.circuit) set.circuit.clear();
    std::erase_if(set.words,
                  [&](const std::string& word) { return !meanings[channel].words.contains(word); });
  }
  return set;
}

std::vector<ChannelSet> FindSets(std::span<const AnalogChannel> channels,
                                 std::span<const ChannelMeaning> meanings,
                                 ChannelQuantity quantity) {
  std::vector<ChannelSet> sets;
  for (Members& members : GroupByName(channels, meanings, quantity)) {
    const ChannelMeaning& first = meanings[members[0]];
    if ((first.doubtful && members.size() < 3) || AreSequenceComponents(channels, members))
      continue;
    SortByPhase(meanings, members);
    sets.push_back(MakeSet(channels, meanings, std::move(members)));
  }
  Prefer(sets, [&](const ChannelSet& set) { return IsWhole(meanings, set.channels); });
  Prefer(sets, [](const ChannelSet& set) { return set.channels.size() > 1; });
  // A line relay also records what the far end sends it.
  Prefer(sets, [](const ChannelSet& set) {
    return std::ranges::none_of(set.words, [](const std::string& word) {
      return IsOneOf(word, "rem rem1 rem2 remote sync 对侧 同步");
    });
  });
  // Voltages to neutral hold all that the line-to-line voltages of the same point do.
  const std::vector<ChannelSet> all = sets;
  std::erase_if(sets, [&](const ChannelSet& set) {
    return meanings[set.channels[0]].against != 0 &&
           std::ranges::any_of(all, [&](const ChannelSet& other) {
             return meanings[other.channels[0]].against == 0 && other.words == set.words &&
                    other.circuit == set.circuit;
           });
  });
  return sets;
}

std::vector<SetPair> BestPairs(std::span<const ChannelSet> voltages,
                               std::span<const ChannelSet> currents) {
  std::vector<SetPair> pairs;
  for (const ChannelSet& voltage : voltages) {
    for (const ChannelSet& current : currents) pairs.push_back({voltage, current});
  }
  Prefer(pairs, [](const SetPair& pair) {
    return !pair.voltage.circuit.empty() && pair.voltage.circuit == pair.current.circuit;
  });
  Prefer(pairs, [](const SetPair& pair) { return pair.voltage.words == pair.current.words; });
  // A word that every pair shares, such as the station's name, tells nothing.
  const auto shares = [](const SetPair& pair, const std::string& word) {
    return pair.voltage.words.contains(word) && pair.current.words.contains(word);
  };
  std::map<std::string, std::size_t> sharing;
  for (const SetPair& pair : pairs) {
    for (const std::string& word : pair.voltage.words) sharing[word] += shares(pair, word) ? 1 : 0;
  }
  const std::size_t count = pairs.size();
  Prefer(pairs, [&](const SetPair& pair) {
    return std::ranges::any_of(pair.voltage.words, [&](const std::string& word) {
      return shares(pair, word) && sharing.at(word) < count;
    });
  });
  return pairs;
}

}  // namespace evenphase
