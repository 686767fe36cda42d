#include "common/recording/channel_context.h"

#include <algorithm>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <string_view>

#include "common/base/text.h"

namespace evenphase {
namespace {

using ChannelsByWords = std::map<std::vector<std::string>, std::size_t>;

// The channel whose name differs from `words` only by having the phase `to` in place of `from`.
std::optional<std::size_t> FindTwin(const ChannelsByWords& channels, std::vector<std::string> words,
                                    char from, char to) {
  for (std::string& word : words) {
    const std::size_t at = word.rfind(from);
    if (at == std::string::npos) continue;
    word[at] = to;
    if (const auto twin = channels.find(words); twin != channels.end()) return twin->second;
    word[at] = from;
  }
  return std::nullopt;
}

// "Va_B" beside "Vb_B" is phase a of bay B, and "VBY" beside "VAY" is phase b of input Y. Neither
// is a line-to-line voltage.
void SeparateBayTags(std::span<const AnalogChannel> channels,
                     std::vector<ChannelMeaning>& meanings) {
  ChannelsByWords by_words;
  for (std::size_t i = 0; i < channels.size(); ++i) by_words[NameWords(channels[i].name)] = i;
  for (std::size_t i = 0; i < channels.size(); ++i) {
    ChannelMeaning& meaning = meanings[i];
    if (meaning.against == 0) continue;
    for (const char phase : {meaning.against, 'a'}) {
      const auto twin = FindTwin(by_words, NameWords(channels[i].name), meaning.phase, phase);
      if (!twin || meanings[*twin].phase != phase || meanings[*twin].against != 0) continue;
      meaning.against = 0;
      meaning.words = meanings[*twin].words;
      break;
    }
  }
}

// Simulators end a node's name in its phase, as in "BUS1UA", "Ea" or, with a unit, "NODEA". Many
// other words end so too, so this is tried only where no channel of the quantity has a label.
void LabelByLastLetter(std::span<const AnalogChannel> channels, ChannelQuantity quantity,
                       std::vector<ChannelMeaning>& meanings) {
  const auto is_labelled = [quantity](const ChannelMeaning& meaning) {
    return meaning.quantity == quantity && meaning.phase != 0 && !meaning.computed;
  };
  if (std::ranges::any_of(meanings, is_labelled)) return;
  const std::string_view symbols = quantity == ChannelQuantity::kVoltage ? "u v" : "i";
  for (std::size_t i = 0; i < channels.size(); ++i) {
    ChannelMeaning& meaning = meanings[i];
    if (meaning.phase != 0 || meaning.neutral) continue;
    for (const std::string& word : NameWords(channels[i].name)) {
      const std::string stem = word.substr(0, word.size() - 1);
      if (stem.empty() || word.back() < 'a' || word.back() > 'c') continue;
      const bool has_symbol = IsOneOf(stem.substr(stem.size() - 1), symbols) ||
                              (stem == "e" && quantity == ChannelQuantity::kVoltage);
      if (meaning.quantity == ChannelQuantity::kUnknown ? !has_symbol
                                                        : meaning.quantity != quantity) {
        continue;
      }
      meaning.quantity = quantity;
      meaning.phase = word.back();
      meaning.doubtful = true;
      meaning.words.erase(word);
      meaning.words.insert(stem);
      break;
    }
  }
}

}  // namespace

std::vector<ChannelMeaning> InterpretChannels(std::span<const AnalogChannel> channels) {
  std::set<std::string> names;
  for (const AnalogChannel& channel : channels) names.insert(ToLower(channel.name));
  std::vector<ChannelMeaning> meanings;
  for (const AnalogChannel& channel : channels) {
    ChannelMeaning& meaning = meanings.emplace_back(InterpretChannel(channel));
    // "Ia" beside "Ia Angle" is the magnitude of a phasor.
    if (names.contains(ToLower(channel.name) + " angle")) meaning.computed = true;
  }
  SeparateBayTags(channels, meanings);
  LabelByLastLetter(channels, ChannelQuantity::kVoltage, meanings);
  LabelByLastLetter(channels, ChannelQuantity::kCurrent, meanings);
  return meanings;
}

}  // namespace evenphase
