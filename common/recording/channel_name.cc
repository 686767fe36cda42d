#include "common/recording/channel_name.h"

#include <algorithm>
#include <optional>
#include <utility>

#include "common/base/text.h"
#include "common/recording/units.h"

namespace evenphase {
namespace {

constexpr std::string_view kVoltageWords =
    "voltages voltage volts volt spannung tension tensao напряжение 电压 v u";
constexpr std::string_view kCurrentWords =
    "currents current corriente corrente courant strom curr cur amps amp ток 电流 i";
constexpr std::string_view kPhaseWords = "phase fase ph phs фаза ф 相";
constexpr std::string_view kPlaceWords = "in out l load line src source grid mains";
constexpr std::string_view kNeutralLabels = "n g e 0 o ln l0 r0 neutral residual earth ground gnd";
constexpr std::string_view kComputedWords =
    "mag magn magnitude ang angle arg phi rms vrms urms irms diff dif idiff bias ibias restraint "
    "ref thd avg mean min max freq frequency seq dc vdc udc idc phasor real imag power pf";

bool IsDigit(char c) { return c >= '0' && c <= '9'; }
bool IsLower(char c) { return c >= 'a' && c <= 'z'; }
bool IsUpper(char c) { return c >= 'A' && c <= 'Z'; }
bool IsAscii(char c) { return static_cast<unsigned char>(c) < 0x80; }

// Cyrillic letters that are typed for the Latin phases they look like.
std::string LatinLetters(const std::string& word) {
  constexpr std::array<std::pair<std::string_view, char>, 4> kTwins = {
      {{"а", 'a'}, {"в", 'b'}, {"с", 'c'}, {"о", 'o'}}};
  if (word.size() > 4) return word;
  std::string latin;
  for (std::size_t at = 0; at < word.size(); at += 2) {
    const auto* const twin =
        std::ranges::find(kTwins, word.substr(at, 2), &std::pair<std::string_view, char>::first);
    if (twin == kTwins.end()) return word;
    latin += twin->second;
  }
  return latin;
}

struct Label {
  char phase = 0;
  char against = 0;
  std::string rest;  // As the 2 of Ia2, or the W of IAW.
};

bool AreTwoPhases(char first, char second) {
  return first != second && std::ranges::any_of(kPhaseLabels, [&](std::string_view labels) {
           return labels.find(first) != std::string_view::npos &&
                  labels.find(second) != std::string_view::npos;
         });
}

// Removes one phase from the front of `text`.
char TakePhase(std::string_view& text) {
  constexpr std::array<std::pair<std::string_view, char>, 8> kColours = {{{"red", 'r'},
                                                                          {"yellow", 'y'},
                                                                          {"white", 'w'},
                                                                          {"blue", 'b'},
                                                                          {"brown", '1'},
                                                                          {"black", '2'},
                                                                          {"grey", '3'},
                                                                          {"gray", '3'}}};
  for (const auto& [colour, label] : kColours) {
    if (!text.starts_with(colour)) continue;
    text.remove_prefix(colour.size());
    return label;
  }
  const std::size_t at = text.starts_with('l') ? 1 : 0;
  const std::string_view labels = at == 1 ? "abc123" : "abc123rstyuvw";
  if (at >= text.size() || labels.find(text[at]) == std::string_view::npos) return 0;
  const char label = text[at];
  text.remove_prefix(at + 1);
  return label;
}

std::optional<Label> ParseLabel(std::string_view text, ChannelQuantity quantity) {
  for (const std::string_view lead : {"phase", "ph"}) {
    if (text.starts_with(lead)) text.remove_prefix(lead.size());
  }
  Label label = {.phase = TakePhase(text)};
  if (label.phase == 0) return std::nullopt;
  std::string_view after = text;
  if (const char second = TakePhase(after); AreTwoPhases(label.phase, second)) {
    // A current between two phases, as in a delta winding, is no line current.
    if (quantity == ChannelQuantity::kCurrent) return std::nullopt;
    label.against = second;
    text = after;
  } else if (quantity != ChannelQuantity::kCurrent && IsOneOf(text.substr(0, 1), "n g e")) {
    text.remove_prefix(1);
  }
  label.rest = text;
  if (text.empty()) return label;
  if (IsDigit(label.phase)) return std::nullopt;
  const bool winding = text.size() == 1 && label.phase <= 'c';
  if (winding || std::ranges::all_of(text, IsDigit)) return label;
  return std::nullopt;
}

// Splits "ul1" into a voltage and "l1".
std::pair<ChannelQuantity, std::string_view> SplitQuantity(std::string_view word) {
  for (const auto& [list, quantity] : {std::pair(kVoltageWords, ChannelQuantity::kVoltage),
                                       std::pair(kCurrentWords, ChannelQuantity::kCurrent)}) {
    for (const std::string_view lead : Split(list, ' ')) {
      if (word.starts_with(lead)) return {quantity, word.substr(lead.size())};
    }
  }
  return {ChannelQuantity::kUnknown, word};
}

// Takes the words that it understands out of a name, and leaves the rest.
class NameParser {
 public:
  NameParser(std::string_view name, ChannelQuantity from_unit)
      : words_(NameWords(name)), dashed_(name.find('-') != std::string_view::npos) {
    meaning_.quantity = from_unit;
    // A leading number counts the columns, as in "2-Va".
    if (words_.size() > 1 && std::ranges::all_of(words_[0], IsDigit) &&
        Trim(name).substr(words_[0].size()).starts_with('-')) {
      words_.erase(words_.begin());
    }
    // Simulators number the elements of a vector, as in "Vabc:2".
    for (std::string& word : words_) {
      if (IsOneOf(word, "vabc uabc iabc")) word.resize(1);
    }
  }

  ChannelMeaning Parse() {
    ChannelQuantity neutral_quantity = ChannelQuantity::kUnknown;
    for (const std::string& word : words_) {
      meaning_.computed = meaning_.computed || IsOneOf(word, kComputedWords) ||
                          word.find("差") != std::string::npos;
      if (!NamesNeutral(word)) continue;
      meaning_.neutral = true;
      neutral_quantity = SplitResidual(word).first;
    }
    if (!TakeJoinedLabel(/*digits=*/false) && !TakeSeparateLabel(/*digits=*/false) &&
        !TakeJoinedLabel(/*digits=*/true) && !TakeSeparateLabel(/*digits=*/true)) {
      TakeDoubtfulLabel();
    }
    for (const std::string& word : words_) {
      const auto [quantity, rest] = SplitQuantity(word);
      if ((rest.empty() || IsOneOf(rest, kPlaceWords)) &&
          meaning_.quantity == ChannelQuantity::kUnknown) {
        meaning_.quantity = quantity;
      }
      if (!rest.empty() && !IsOneOf(word, kPhaseWords)) meaning_.words.insert(word);
    }
    if (meaning_.neutral && meaning_.quantity == ChannelQuantity::kUnknown) {
      meaning_.quantity = neutral_quantity;
    }
    return meaning_;
  }

  // The label is a letter on its own that may as well name a bay, as in "Bus B voltage".
  bool label_is_loose() const { return label_is_loose_; }

 private:
  static std::pair<ChannelQuantity, std::string_view> SplitResidual(std::string_view word) {
    return SplitQuantity(word.substr(word.starts_with('3') ? 1 : 0));
  }

  // "IN", "3U0", "In1", "neutral".
  static bool NamesNeutral(std::string_view word) {
    auto [quantity, rest] = SplitResidual(word);
    if (quantity == ChannelQuantity::kUnknown) return IsOneOf(word, "n neutral residual 零序");
    if (rest.size() == 2 && IsDigit(rest[1]) && rest[0] == 'n') rest.remove_suffix(1);
    return IsOneOf(rest, kNeutralLabels);
  }

  bool Allows(ChannelQuantity quantity) const {
    return quantity != ChannelQuantity::kUnknown &&
           (meaning_.quantity == ChannelQuantity::kUnknown || meaning_.quantity == quantity);
  }

  // Also takes the next word where it is the other end, as in "Va-b", "U L1 L2" or "U1-N".
  void Take(std::size_t at, const Label& label) {
    meaning_.phase = label.phase;
    meaning_.against = label.against;
    const bool bare_digit = words_[at].find('l') == std::string::npos && IsDigit(label.phase);
    words_[at] = label.rest;
    if (at + 1 == words_.size() || label.against != 0 ||
        meaning_.quantity == ChannelQuantity::kCurrent) {
      return;
    }
    std::string& next = words_[at + 1];
    if (IsOneOf(next, "n g e neutral")) {
      meaning_.neutral = false;
      next.clear();
    }
    const auto other = ParseLabel(SplitQuantity(next).second, meaning_.quantity);
    if (other && other->rest.empty() && AreTwoPhases(label.phase, other->phase) &&
        (dashed_ || !bare_digit)) {
      meaning_.against = other->phase;
      next.clear();
    }
  }

  // "Va", "IL2", "U12".
  bool TakeJoinedLabel(bool digits) {
    for (std::size_t at = 0; at < words_.size(); ++at) {
      const auto [quantity, rest] = SplitQuantity(words_[at]);
      const auto label = Allows(quantity) ? ParseLabel(rest, quantity) : std::nullopt;
      if (!label || (IsDigit(rest[0]) && !digits)) continue;
      meaning_.quantity = quantity;
      // Beside "Ia", an "in" or a "Vo" is an input or an output.
      if (!digits) meaning_.neutral = false;
      Take(at, *label);
      return true;
    }
    return false;
  }

  // "Phase A voltage", "I_L1", "Current 2". The label is the one nearest to the word "phase", or
  // else to the quantity.
  bool TakeSeparateLabel(bool digits) {
    std::optional<std::size_t> anchor;
    std::optional<std::size_t> quantity_at;
    for (std::size_t at = 0; at < words_.size(); ++at) {
      const auto [quantity, rest] = SplitQuantity(words_[at]);
      if (rest.empty() && Allows(quantity) && !quantity_at) {
        meaning_.quantity = quantity;
        quantity_at = at;
      }
      if (IsOneOf(words_[at], kPhaseWords)) anchor = at;
    }
    const bool names_phase = anchor.has_value();
    if (!anchor) anchor = quantity_at;
    if (digits && !anchor) return false;
    const auto label_at = [&](std::size_t at) -> std::optional<Label> {
      if (at >= words_.size() || at == quantity_at) return std::nullopt;
      const auto label = ParseLabel(words_[at], meaning_.quantity);
      if (!label || words_[at] == "ac") return std::nullopt;
      if (!label->rest.empty() && label->rest != "n") return std::nullopt;
      return IsDigit(words_[at][0]) == digits ? label : std::nullopt;
    };
    const std::size_t centre = anchor.value_or(words_.size());
    for (std::size_t distance = 1; distance <= (digits ? 1 : words_.size()); ++distance) {
      for (std::size_t at : {centre + distance, centre - distance}) {
        if (!label_at(at)) continue;
        if (const auto before = label_at(at - 1);
            before && AreTwoPhases(before->phase, label_at(at)->phase)) {
          --at;
        }
        label_is_loose_ = !names_phase && (!quantity_at || at != *quantity_at + 1);
        Take(at, *label_at(at));
        return true;
      }
    }
    return false;
  }

  // "Vgrida", "ISB", "IGENCT".
  void TakeDoubtfulLabel() {
    for (std::string& word : words_) {
      const auto [quantity, rest] = SplitQuantity(word);
      const std::size_t at = rest.find_last_of("abc");
      if (!Allows(quantity) || at == std::string_view::npos || at + 2 < rest.size()) continue;
      meaning_.quantity = quantity;
      meaning_.phase = rest[at];
      meaning_.doubtful = true;
      // "Vgridab" is line to line; a false match, as in "Vsrca", leaves no whole set.
      const bool pair = quantity == ChannelQuantity::kVoltage && at > 0 && rest[at - 1] <= 'c' &&
                        AreTwoPhases(rest[at - 1], rest[at]);
      if (pair) meaning_.against = std::exchange(meaning_.phase, rest[at - 1]);
      word = std::string(rest.substr(0, at - (pair ? 1 : 0))) + std::string(rest.substr(at + 1));
      return;
    }
  }

  std::vector<std::string> words_;
  bool dashed_;
  bool label_is_loose_ = false;
  ChannelMeaning meaning_;
};

// Devices fill the phase field with all sorts of numbers, so a clear name outranks it.
void ApplyPhaseField(std::string_view field, bool label_is_loose, ChannelMeaning& meaning) {
  std::string text;
  for (const std::string& word : NameWords(field)) text += word;
  const bool clear = meaning.phase != 0 && !meaning.doubtful;
  if (text.empty() || meaning.neutral) return;
  if (clear && (IsDigit(text[0]) || !(IsDigit(meaning.phase) || label_is_loose))) return;
  std::optional<Label> label = ParseLabel(text, meaning.quantity);
  if (!label && SplitQuantity(text).first == meaning.quantity) {
    label = ParseLabel(SplitQuantity(text).second, meaning.quantity);
  }
  const bool named_pair = clear && meaning.against != 0;
  if (label && label->rest.empty() && (!named_pair || label->against != 0)) {
    meaning.phase = label->phase;
    meaning.against = label->against;
    meaning.doubtful = IsDigit(text[0]);
  } else if (IsOneOf(text, kNeutralLabels)) {
    meaning.neutral = true;
  }
}

}  // namespace

bool IsOneOf(std::string_view word, std::string_view list) {
  return std::ranges::count(Split(list, ' '), word) > 0;
}

std::vector<std::string> NameWords(std::string_view name) {
  std::string spaced;
  for (std::size_t i = 0; i < name.size(); ++i) {
    const char c = name[i];
    const char before = i > 0 ? name[i - 1] : ' ';
    const bool lower_next = i + 2 < name.size() && IsLower(name[i + 1]) && IsLower(name[i + 2]);
    const bool capital = IsUpper(c) && ((IsLower(before) && before != 'k') || lower_next);
    if (capital || IsAscii(c) != IsAscii(before)) spaced += ' ';
    spaced += IsAscii(c) && !IsDigit(c) && !IsLower(c) && !IsUpper(c) ? ' ' : c;
  }
  // Chinese has no spaces, so the words that matter are set apart.
  for (const std::string word : {"电压", "电流", "零序", "相"}) {
    if (const std::size_t at = spaced.find(word); at != std::string::npos) {
      spaced.replace(at, word.size(), " " + word + " ");
    }
  }
  std::vector<std::string> words;
  for (const std::string_view word : Split(spaced, ' ')) {
    if (!word.empty()) words.push_back(LatinLetters(FoldCase(word)));
  }
  return words;
}

ChannelMeaning InterpretChannel(const AnalogChannel& channel) {
  const ChannelQuantity from_unit = channel.unit == "V"   ? ChannelQuantity::kVoltage
                                    : channel.unit == "A" ? ChannelQuantity::kCurrent
                                                          : ChannelQuantity::kUnknown;
  NameParser parser(channel.name, from_unit);
  ChannelMeaning meaning = parser.Parse();
  ApplyPhaseField(channel.phase, parser.label_is_loose(), meaning);
  if (from_unit == ChannelQuantity::kUnknown && !channel.unit.empty()) meaning.computed = true;
  if (meaning.neutral) meaning.phase = meaning.against = 0;
  return meaning;
}

}  // namespace evenphase
