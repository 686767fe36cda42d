#include "common/recording/channel_choice.h"

#include <fmt/core.h>

#include <algorithm>
#include <functional>
#include <optional>
#include <set>
#include <utility>

#include "common/base/text.h"
#include "common/recording/channel_sets.h"
#include "common/recording/units.h"

namespace evenphase {
namespace {

using Members = std::vector<std::size_t>;

constexpr std::size_t kMostListed = 24;

// The voltages or the currents, while they are being chosen.
struct Group {
  ChannelQuantity quantity = ChannelQuantity::kUnknown;
  std::string flag;
  bool given = false;
  std::vector<ChannelSet> candidates;
};

class Chooser {
 public:
  Chooser(std::string path, std::span<const AnalogChannel> channels,
          std::span<const ChannelMeaning> meanings, NoteSink notes)
      : path_(std::move(path)),
        channels_(channels),
        meanings_(meanings),
        notes_(std::move(notes)) {}

  ChannelChoice Choose(const RecordingOptions& options) {
    Group voltage = Given(ChannelQuantity::kVoltage, "--voltage", options.voltage);
    Group current = Given(ChannelQuantity::kCurrent, "--current", options.current);
    Infer(voltage);
    Infer(current);
    NoteUnknownUnit(voltage);
    NoteUnknownUnit(current);
    AddUnlabelled(voltage, current);
    AddUnlabelled(current, voltage);
    const bool several = voltage.candidates.size() > 1 || current.candidates.size() > 1;
    Narrow(voltage, current);
    SettleOrFail(voltage, current);
    std::vector<std::string> inferred;
    for (const Group* group : {&voltage, &current}) {
      NoteUnrecognised(*group);
      NoteLeftOver(*group);
      if (!group->given && !group->candidates.empty()) inferred.push_back(Candidates(*group));
    }
    if (!inferred.empty()) {
      notes_("inferred " + Join(inferred, " and ") +
             (several ? "; the file has other sets, which those flags select" : ""));
    }
    const auto chosen = [](const Group& group) {
      return group.candidates.empty() ? Members() : group.candidates[0].channels;
    };
    return {chosen(voltage), chosen(current)};
  }

 private:
  [[noreturn]] void Fail(const std::string& flag, std::string cause, std::string remedy) const {
    throw InputError(
        {.file = path_, .field = flag, .cause = std::move(cause), .remedy = std::move(remedy)});
  }

  std::string Listing(const Members& members) const {
    std::vector<std::string> items;
    for (const std::size_t i : members) {
      if (items.size() == kMostListed) return Join(items, ", ") + ", ...";
      const std::string& name = channels_[i].name;
      items.push_back(std::to_string(i + 1) + (name.empty() ? "" : " " + Quote(name)));
    }
    return Join(items, ", ");
  }

  Members Where(const std::function<bool(std::size_t)>& test) const {
    Members members;
    for (std::size_t i = 0; i < channels_.size(); ++i) {
      if (test(i)) members.push_back(i);
    }
    return members;
  }

  std::string Candidates(const Group& group) const {
    std::vector<std::string> flags;
    for (const ChannelSet& set : group.candidates) {
      std::vector<std::string> positions;
      std::vector<std::string> names;
      for (const std::size_t i : set.channels) {
        positions.push_back(std::to_string(i + 1));
        names.push_back(Quote(channels_[i].name));
      }
      flags.push_back(
          fmt::format("{} {} ({})", group.flag, Join(positions, ","), Join(names, ", ")));
    }
    return Join(flags, " or ");
  }

  std::size_t Find(const std::string& flag, const std::string& word) const {
    if (!word.empty() && word.find_first_not_of("0123456789") == std::string::npos) {
      const double position = ParseNumber(word).value_or(0);
      if (position >= 1 && position <= static_cast<double>(channels_.size())) {
        return static_cast<std::size_t>(position) - 1;
      }
      Fail(flag, "there is no analog channel " + word,
           fmt::format("count from 1 to {}, leaving out a time column", channels_.size()));
    }
    Members found = Where(
        [&](std::size_t i) { return channels_[i].name == word || channels_[i].heading == word; });
    if (found.empty()) {
      found = Where([&](std::size_t i) {
        return FoldCase(channels_[i].name) == FoldCase(word) ||
               FoldCase(channels_[i].heading) == FoldCase(word);
      });
    }
    if (word.empty()) Fail(flag, "a channel name is empty", "remove the extra comma");
    if (found.size() == 1) return found[0];
    if (!found.empty()) {
      Fail(flag, "several channels have that name: " + Listing(found), "give its position instead");
    }
    std::vector<std::string> names;
    for (const AnalogChannel& channel : channels_) {
      if (!channel.name.empty()) names.push_back(channel.name);
    }
    Fail(flag, "no channel is named " + Quote(word),
         names.empty() ? "the file has no names, so give positions" : SuggestFrom(word, names));
  }

  void CheckUnit(const Group& group, std::size_t index) const {
    const AnalogChannel& channel = channels_[index];
    const std::string wanted = group.quantity == ChannelQuantity::kVoltage ? "V" : "A";
    if (channel.unit.empty() || channel.unit == wanted) return;
    const std::string cause = "channel " + Listing({index}) + " is in " + Quote(channel.unit);
    // A current probe gives volts, but nothing gives amperes for a voltage.
    if (channel.unit == "A") Fail(group.flag, cause, "check whether the two flags are swapped");
    notes_(fmt::format("{}: {}; its values are taken as {}", group.flag, cause, wanted));
  }

  Group Given(ChannelQuantity quantity, const std::string& flag,
              const std::vector<std::string>& words) {
    Group group = {.quantity = quantity, .flag = flag, .given = !words.empty()};
    if (words.empty() || (words.size() == 1 && ToLower(words[0]) == "none")) return group;
    if (words.size() > 3) {
      Fail(flag, fmt::format("{} channels are given", words.size()),
           "give at most three, in the order a, b, c, without the neutral");
    }
    Members members;
    for (const std::string& word : words) {
      members.push_back(Find(flag, word));
      if (!taken_.insert(members.back()).second) {
        Fail(flag, "channel " + Listing({members.back()}) + " is given twice",
             "give each channel once");
      }
      CheckUnit(group, members.back());
    }
    CheckNames(group, members);
    group.candidates = {MakeSet(channels_, meanings_, members)};
    return group;
  }

  // Positions that are off by one take in a neighbour, whose name gives that away.
  void CheckNames(const Group& group, const Members& members) const {
    const auto fits = [&](std::size_t i) {
      return meanings_[i].quantity == group.quantity && !meanings_[i].neutral;
    };
    const bool any_fits = std::ranges::any_of(members, fits);
    for (const std::size_t i : members) {
      // CheckUnit has spoken for a channel in another unit.
      if (fits(i) || (!channels_[i].unit.empty() && !meanings_[i].neutral)) continue;
      if (!any_fits && meanings_[i].quantity == ChannelQuantity::kUnknown) continue;
      notes_(fmt::format(
          "{}: channel {} is not named as a phase {}; positions count from 1 and leave out a time "
          "column",
          group.flag, Listing({i}), group.flag.substr(2)));
    }
  }

  void NoteUnrecognised(const Group& group) const {
    if (group.given || !group.candidates.empty()) return;
    const Members unknown = Where([this](std::size_t i) {
      return meanings_[i].quantity == ChannelQuantity::kUnknown && !meanings_[i].computed &&
             !channels_[i].name.empty() && !taken_.contains(i);
    });
    if (unknown.empty()) return;
    notes_(fmt::format("no {} is recognised; if it is among {}, give {}", group.flag.substr(2),
                       Listing(unknown), group.flag));
  }

  void NoteUnknownUnit(const Group& group) const {
    if (group.given || !group.candidates.empty()) return;
    const Members members = Where([&](std::size_t i) {
      const AnalogChannel& channel = channels_[i];
      const ChannelMeaning by_name = InterpretChannel({.name = channel.name});
      return !channel.unit.empty() && channel.unit != "V" && channel.unit != "A" &&
             by_name.quantity == group.quantity && by_name.phase != 0 && !by_name.computed;
    });
    if (members.empty()) return;
    notes_(fmt::format(
        "{} are left out, as {} is no known unit of {}; correct it, or give {} to take the values "
        "as they are",
        Listing(members), Quote(channels_[members[0]].unit), group.flag.substr(2), group.flag));
  }

  void Infer(Group& group) {
    if (group.given) return;
    group.candidates = FindSets(channels_, meanings_, group.quantity);
    for (ChannelSet& set : group.candidates) LeaveOutInvalid(set);
    std::erase_if(group.candidates, [this](const ChannelSet& set) {
      return set.channels.empty() || std::ranges::any_of(set.channels, [this](std::size_t i) {
               return taken_.contains(i);
             });
    });
  }

  // They would mark every window as having missing samples.
  void LeaveOutInvalid(ChannelSet& set) {
    Members invalid;
    Members valid;
    for (const std::size_t i : set.channels)
      (channels_[i].never_valid ? invalid : valid).push_back(i);
    if (invalid.empty()) return;
    notes_("left out, as marked invalid throughout: " + Listing(invalid));
    taken_.insert(invalid.begin(), invalid.end());
    set = valid.empty() ? ChannelSet() : MakeSet(channels_, meanings_, valid);
  }

  // A channel without a phase is a single-phase record's, unless the other group has several.
  void AddUnlabelled(Group& group, const Group& other) const {
    if (group.given || !group.candidates.empty()) return;
    const Members members = Where([&](std::size_t i) {
      const ChannelMeaning& meaning = meanings_[i];
      return meaning.quantity == group.quantity && !meaning.neutral && !meaning.computed &&
             !taken_.contains(i);
    });
    if (members.size() == 1 &&
        (other.candidates.empty() || other.candidates[0].channels.size() == 1)) {
      group.candidates = {MakeSet(channels_, meanings_, members)};
    } else if (!members.empty()) {
      notes_(fmt::format("no phases can be told for {}; to use them, give {}", Listing(members),
                         group.flag));
    }
  }

  // An inferred set that lacks a phase may have lost it to a name that was not understood.
  void NoteLeftOver(const Group& group) const {
    if (group.given || group.candidates.empty()) return;
    const Members& chosen = group.candidates[0].channels;
    const Members others = Where([&](std::size_t i) {
      const ChannelMeaning& meaning = meanings_[i];
      return meaning.quantity == group.quantity && !meaning.neutral && !meaning.computed &&
             !taken_.contains(i) && std::ranges::count(chosen, i) == 0;
    });
    if (chosen.size() == 3 || others.empty()) return;
    notes_(fmt::format("fewer than three {}s are inferred; to use {} as well, give {}",
                       group.flag.substr(2), Listing(others), group.flag));
  }

  static void Narrow(Group& voltage, Group& current) {
    const std::vector<SetPair> pairs = BestPairs(voltage.candidates, current.candidates);
    if (pairs.size() != 1) return;
    voltage.candidates = {pairs[0].voltage};
    current.candidates = {pairs[0].current};
  }

  void SettleOrFail(Group& voltage, Group& current) const {
    for (const auto& [group, other] :
         {std::pair(&voltage, &current), std::pair(&current, &voltage)}) {
      if (group->candidates.size() <= 1 || !other->given || other->candidates.empty()) continue;
      notes_(fmt::format("{} is left out, as several sets fit; to use one, add {}", group->flag,
                         Candidates(*group)));
      group->candidates.clear();
    }
    if (voltage.candidates.size() > 1 || current.candidates.size() > 1) {
      std::vector<std::string> choices;
      for (const Group* group : {&voltage, &current}) {
        if (!group->candidates.empty()) choices.push_back(Candidates(*group));
      }
      Fail("", "several sets of channels fit", "give " + Join(choices, ", and "));
    }
    if (voltage.candidates.empty() && current.candidates.empty()) {
      Fail("",
           "no phase voltage or current is recognised among " +
               Listing(Where([](std::size_t) { return true; })),
           "give their names or positions, as in --voltage 1,2,3 --current 4,5,6");
    }
  }

  std::string path_;
  std::span<const AnalogChannel> channels_;
  std::span<const ChannelMeaning> meanings_;
  NoteSink notes_;
  std::set<std::size_t> taken_;
};

}  // namespace

ChannelChoice ChooseChannels(const std::string& path, std::span<const AnalogChannel> channels,
                             std::span<const ChannelMeaning> meanings,
                             const RecordingOptions& options, const NoteSink& notes) {
  return Chooser(path, channels, meanings, notes).Choose(options);
}

}  // namespace evenphase
