#include "common/recording/csv_heading.h"

#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <set>

#include "common/base/text.h"
#include "common/recording/channel_name.h"
#include "common/recording/units.h"

namespace evenphase {
namespace {

bool IsOtherUnit(std::string_view text) {
  return IsOneOf(FoldCase(text),
                 "hz khz w kw mw var kvar mvar va kva mva wh kwh % ° deg rad rad/s rpm °c pu p.u. "
                 "nm ohm min h");
}

// In "Bus 110 kV" the unit belongs to the number before it.
bool EndsInRating(std::string_view name) {
  const std::string_view last = name.substr(name.find_last_of(" _-:") + 1);
  return ParseNumber(last) && !IsOneOf(last, "1 2 3 12 23 31");
}

bool MayBePhase(std::string_view name, std::string_view unit) {
  const ChannelMeaning meaning = InterpretChannel({.name = std::string(name)});
  const std::string letter = FoldCase(unit);
  if (IsOneOf(letter, "a а")) {
    if (meaning.quantity == ChannelQuantity::kUnknown)
      return meaning.phase < '1' || meaning.phase > '3';
    return meaning.quantity == ChannelQuantity::kVoltage || meaning.phase == 0;
  }
  if (!IsOneOf(letter, "s v в с") || meaning.quantity == ChannelQuantity::kUnknown) return false;
  if (meaning.quantity == ChannelQuantity::kCurrent || IsOneOf(letter, "s с")) return true;
  return meaning.phase == 0;
}

// The last word or bracket of a heading, and what stands before it.
struct Ending {
  std::string_view stem;
  std::string_view word;
  bool bracketed = false;
};

Ending SplitEnding(std::string_view text) {
  const bool bracketed = text.ends_with(')') || text.ends_with(']');
  const std::size_t split = text.find_last_of(bracketed ? "([" : "_/, ");
  if (split == std::string_view::npos) return {.stem = text};
  std::string_view stem = text.substr(0, split);
  stem = stem.substr(0, stem.find_last_not_of("_/, ") + 1);
  if (stem.ends_with(" in")) stem.remove_suffix(3);
  return {stem, Trim(text.substr(split + 1, text.size() - split - (bracketed ? 2 : 1))), bracketed};
}

bool EndsInUnit(const Ending& ending) {
  const auto& [stem, word, bracketed] = ending;
  const std::optional<Unit> known = ParseUnit(word);
  if (bracketed) return known || (IsOtherUnit(word) && !IsOneOf(word, "Va va"));
  // Outside brackets "ua" and "uv" name voltages, "va" one too, and "MV" is medium voltage.
  return known && (known->base == "s" || known->factor >= 1e-3) && !EndsInRating(stem) &&
         !IsOneOf(FoldCase(word), "vac vrms arms") && word != "MV";
}

struct Multiple {
  std::string unit;
  bool follows_number = false;
};

// Each multiple of volts or amperes that stands as a word of its own, as in "Va (kV) bus 1".
std::vector<Multiple> FindMultiples(std::string_view heading) {
  std::string text(heading);
  for (const std::string_view bracket : {"（", "）", "【", "】", "［", "］"}) {
    for (std::size_t at = 0; (at = text.find(bracket, at)) != std::string::npos;) {
      text.replace(at, bracket.size(), "(");
    }
  }
  std::vector<Multiple> multiples;
  for (std::size_t start = 0, end = 0; start < text.size(); start = end + 1) {
    end = std::min(text.find_first_of("_/,;:.-|* ()[]{}<>", start), text.size());
    const std::string word = text.substr(start, end - start);
    if (!IsOneOf(word, "kV KV kv kA KA ka mV mA кВ кА")) continue;
    const std::string_view before = std::string_view(text).substr(0, start);
    multiples.push_back({word, EndsInRating(before.substr(0, before.find_last_not_of("_ -") + 1))});
  }
  return multiples;
}

std::string FirstMultiple(std::string_view heading, bool follows_number) {
  const std::vector<Multiple> multiples = FindMultiples(heading);
  const auto found = std::ranges::find(multiples, follows_number, &Multiple::follows_number);
  return found == multiples.end() ? "" : found->unit;
}

AnalogChannel ReadBack(const std::string& text) {
  const Heading heading = ParseHeading(text);
  const std::optional<Unit> unit = ParseUnit(heading.unit);
  return {.name = heading.name,
          .unit = unit && unit->factor == 1 ? std::string(unit->base) : heading.unit};
}

std::string HeadingOf(const AnalogChannel& channel) {
  const ChannelMeaning meant = InterpretChannel(channel);
  const AnalogChannel plain = ReadBack(channel.name);
  const ChannelMeaning read = InterpretChannel(plain);
  const bool electrical = channel.unit == "V" || channel.unit == "A";
  if (!electrical) {
    // "Va" in per unit must not come back as volts.
    const bool misread =
        !channel.unit.empty() && read.quantity != ChannelQuantity::kUnknown && !read.computed;
    return misread ? fmt::format("{} ({})", channel.name, channel.unit) : channel.name;
  }
  const bool rescaled = !plain.unit.empty() && plain.unit != channel.unit;
  const bool same_phase = read.phase == meant.phase && read.against == meant.against;
  if (!rescaled && (meant.phase == 0 || (same_phase && read.quantity == meant.quantity))) {
    return channel.name;
  }
  if (meant.phase == 0 || (same_phase && read.quantity == meant.quantity)) {
    return fmt::format("{} ({})", channel.name, channel.unit);
  }
  const std::string phase =
      meant.against == 0 ? std::string(1, meant.phase) : std::string({meant.phase, meant.against});
  return fmt::format("{}{} {} ({})", channel.unit == "V" ? 'V' : 'I', phase, channel.name,
                     channel.unit);
}

}  // namespace

Heading ParseHeading(std::string_view text) {
  text = Trim(text);
  const Ending ending = SplitEnding(text);
  if (EndsInUnit(ending) && !MayBePhase(ending.stem, ending.word)) {
    return {std::string(ending.stem), std::string(ending.word)};
  }
  return {std::string(text), FirstMultiple(text, /*follows_number=*/false)};
}

std::string RatingUnit(std::string_view heading) {
  return FirstMultiple(heading, /*follows_number=*/true);
}

std::vector<Heading> ParseHeadings(std::span<const std::string> texts) {
  std::map<std::string_view, int> stems;
  for (const std::string& text : texts) ++stems[SplitEnding(text).stem];
  std::vector<Heading> headings;
  for (const std::string& text : texts) {
    const Ending ending = SplitEnding(text);
    const ChannelQuantity quantity = InterpretChannel({.name = std::string(ending.stem)}).quantity;
    const std::string letter = FoldCase(ending.word);
    const bool own_unit =
        (quantity == ChannelQuantity::kVoltage && IsOneOf(letter, "v в")) ||
        (quantity == ChannelQuantity::kCurrent && IsOneOf(letter, "a а") && ending.bracketed);
    const Heading heading = ParseHeading(text);
    const bool settled = own_unit && heading.unit.empty() && stems[ending.stem] == 1;
    headings.push_back(settled ? Heading{std::string(ending.stem), std::string(ending.word)}
                               : heading);
  }
  return headings;
}

std::vector<std::string> ChannelHeadings(std::span<const AnalogChannel> channels) {
  std::vector<std::string> headings;
  std::set<std::string> taken = {"time_s"};
  for (AnalogChannel channel : channels) {
    if (channel.name.empty()) channel.name = fmt::format("channel {}", headings.size() + 1);
    const std::string name = channel.name;
    for (int copy = 2; !taken.insert(HeadingOf(channel)).second; ++copy) {
      channel.name = fmt::format("{} #{}", name, copy);
    }
    headings.push_back(HeadingOf(channel));
  }
  return headings;
}

}  // namespace evenphase
