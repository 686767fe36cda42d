#include "common/recording/channel_map.h"

#include <fmt/core.h>

#include <algorithm>
#include <cctype>
#include <cmath>
#include <optional>
#include <tuple>
#include <utility>

#include "common/base/text.h"
#include "common/recording/channel_choice.h"
#include "common/recording/channel_context.h"
#include "common/recording/channel_roles.h"
#include "common/recording/channel_sets.h"

namespace evenphase {
namespace {

using Places = std::vector<PhasePlace>;

// In the order of WiringNames(), after the first.
enum class Wiring { kByName, kFourWire, kThreeWire, kLineToLine, kAron };

std::ptrdiff_t PositionOf(const std::string& flag, const std::string& name,
                          const std::vector<std::string>& names) {
  const auto found = std::ranges::find(names, name);
  if (found != names.end()) return found - names.begin();
  throw InputError(
      {.field = flag, .cause = "unknown value " + Quote(name), .remedy = SuggestFrom(name, names)});
}

Wiring ParseWiring(const std::optional<std::string>& name) {
  return name ? static_cast<Wiring>(1 + PositionOf("--wiring", *name, WiringNames()))
              : Wiring::kByName;
}

Places InOrder(std::size_t count, bool lines) {
  Places places;
  for (std::size_t phase = 0; phase < count; ++phase) {
    places.push_back({phase, lines ? std::optional((phase + 1) % kPhases) : std::nullopt});
  }
  return places;
}

class Mapper {
 public:
  Mapper(std::string path, std::span<const AnalogChannel> channels, RecordingOptions options,
         NoteSink notes)
      : path_(std::move(path)),
        channels_(channels),
        options_(std::move(options)),
        notes_(std::move(notes)),
        wiring_(ParseWiring(options_.wiring)),
        voltage_roles_(TakeRoles(path_, 'v', channels, options_.voltage)),
        current_roles_(TakeRoles(path_, 'i', channels, options_.current)),
        meanings_(InterpretChannels(channels)),
        choice_(ChooseChannels(path_, channels, meanings_, options_, notes_)) {}

  ChannelMap Map() {
    map_.inputs = choice_.voltages;
    map_.inputs.insert(map_.inputs.end(), choice_.currents.begin(), choice_.currents.end());
    const Places voltages = voltage_roles_ ? *voltage_roles_ : VoltagePlaces();
    map_.voltages_from_lines = voltages.size() > 1 && voltages[0].against;
    if (map_.voltages_from_lines) {
      MapLineVoltages(voltages);
    } else {
      for (std::size_t i = 0; i < voltages.size(); ++i) map_.outputs[voltages[i].phase] = {{i}};
    }
    const Places currents = current_roles_ ? *current_roles_ : CurrentPlaces(voltages);
    MapCurrents(currents);
    if (voltages.size() == 1 && currents.size() == 1 && voltages[0].phase != currents[0].phase) {
      notes_(fmt::format("taking {} and {}; different phases give no power",
                         Reading(choice_.voltages, voltages, 'v'),
                         Reading(choice_.currents, currents, 'i')));
    }
    NoteLinePhaseFields();
    map_.connection = {.voltages = Leads(choice_.voltages, voltages, options_.voltage_ratio),
                       .currents = Leads(choice_.currents, currents, options_.current_ratio)};
    ApplyRatios();
    ApplyRotation();
    return map_;
  }

 private:
  // The name if it needs no quotes and is the channel's own, or else the position.
  std::string WordFor(std::size_t index) const {
    const std::string& name = channels_[index].name;
    const bool plain =
        !name.empty() && std::isalpha(static_cast<unsigned char>(name[0])) != 0 &&
        std::ranges::all_of(name, [](unsigned char c) { return std::isalnum(c) != 0 || c == '_'; });
    const bool own = std::ranges::count(channels_, name, &AnalogChannel::name) == 1;
    return plain && own ? name : std::to_string(index + 1);
  }

  std::vector<Lead> Leads(const std::vector<std::size_t>& members, const Places& places,
                          const PhaseValues& ratios) const {
    std::vector<Lead> leads;
    for (std::size_t i = 0; i < members.size(); ++i) {
      leads.push_back({.name = WordFor(members[i]),
                       .phase = places[i].phase,
                       .ratio = ratios[places[i].phase]});
      if (members.size() > 1) leads.back().against = places[i].against;
    }
    return leads;
  }

  // Each transformer scales its own channel, so the ratios come before any sum of channels.
  void ApplyRatios() {
    const std::vector<Lead>& voltages = map_.connection.voltages;
    for (std::vector<ChannelMap::Term>& terms : map_.outputs) {
      for (auto& [input, weight] : terms) {
        weight *= input < voltages.size() ? voltages[input].ratio
                                          : map_.connection.currents[input - voltages.size()].ratio;
      }
    }
  }

  void ApplyRotation() {
    if (!options_.rotation || PositionOf("--rotation", *options_.rotation, RotationNames()) == 0) {
      return;
    }
    for (const std::size_t first : {kFirstVoltage, kFirstCurrent}) {
      std::swap(map_.outputs[first + 1], map_.outputs[first + 2]);
    }
    const auto exchanged = [](std::size_t phase) { return (kPhases - phase) % kPhases; };
    map_.connection.exchanged = true;
    for (std::vector<Lead>* leads : {&map_.connection.voltages, &map_.connection.currents}) {
      for (Lead& lead : *leads) {
        lead.phase = exchanged(lead.phase);
        if (lead.against) lead.against = exchanged(*lead.against);
      }
    }
    notes_("--rotation acb: the file's phase c is reported as b, and its phase b as c");
  }

  void NoteLinePhaseFields() const {
    if (wiring_ != Wiring::kByName || map_.voltages_from_lines) return;
    for (const std::size_t i : choice_.voltages) {
      const AnalogChannel& channel = channels_[i];
      if (InterpretChannel({.phase = channel.phase, .unit = "V"}).against == 0 ||
          meanings_[i].against != 0) {
        continue;
      }
      notes_(fmt::format(
          "{} is taken as phase to neutral by its name, though its phase field says {}; if it is "
          "line to line, give --wiring line-to-line",
          Quote(channel.name), Quote(channel.phase)));
      return;
    }
  }

  // Channels go where the other quantity's channels with the same labels went. "Ib" is thus
  // phase c beside red, yellow and blue voltages.
  std::optional<Places> PlacesBeside(const std::vector<std::size_t>& members,
                                     const std::vector<std::size_t>& others,
                                     const Places& other_places) const {
    if (others.size() < 2 || !Named(members) || !Named(others)) return std::nullopt;
    Places places;
    for (const std::size_t member : members) {
      const auto twin = std::ranges::find_if(
          others, [&](std::size_t i) { return meanings_[i].phase == meanings_[member].phase; });
      if (twin == others.end() || meanings_[member].against != 0) return std::nullopt;
      places.push_back({other_places[twin - others.begin()].phase});
    }
    if (places.size() == 2 && places[0].phase == places[1].phase) return std::nullopt;
    return places;
  }

  // A label inside a longer word counts only in a set of three.
  std::optional<Places> Named(const std::vector<std::size_t>& members) const {
    if (members.size() < 3 &&
        std::ranges::any_of(members, [this](std::size_t i) { return meanings_[i].doubtful; })) {
      return std::nullopt;
    }
    return PlacesByName(meanings_, members);
  }

  // `"U21" as vba, "U32" as vcb`
  std::string Reading(const std::vector<std::size_t>& members, const Places& places,
                      char quantity) const {
    std::vector<std::string> parts;
    for (std::size_t i = 0; i < members.size(); ++i) {
      const std::string& name = channels_[members[i]].name;
      parts.push_back(fmt::format(
          "{} as {}{}{}", name.empty() ? fmt::format("channel {}", members[i] + 1) : Quote(name),
          quantity, "abc"[places[i].phase],
          places[i].against ? std::string(1, "abc"[*places[i].against]) : ""));
    }
    return Join(parts, ", ");
  }

  // A lone channel without a label joins a lone channel that has one.
  Places LonePlace(const std::vector<std::size_t>& members,
                   const std::vector<std::size_t>& others) const {
    for (const auto* group : {&members, &others}) {
      const std::optional<Places> named = group->size() == 1 ? Named(*group) : std::nullopt;
      if (!named || named->front().against) continue;
      // With no other phase beside them, "Vs" is a source and "v(t)" a function of time.
      const std::string label(1, meanings_[group->front()].phase);
      if (others.size() > 1 || IsOneOf(label, "a b c 1 2 3")) return *named;
    }
    return InOrder(1, false);
  }

  Places VoltagePlaces() const {
    const std::vector<std::size_t>& members = choice_.voltages;
    const std::size_t count = members.size();
    if (count == 0) return {};
    const std::optional<Places> named = Named(members);
    const bool any_lines =
        std::ranges::any_of(members, [this](std::size_t i) { return meanings_[i].against != 0; });
    if (wiring_ == Wiring::kAron && count != 2) {
      throw InputError({.file = path_,
                        .field = "--wiring",
                        .cause = fmt::format("aron takes two voltages, not {}", count),
                        .remedy = "give vab and vcb with --voltage"});
    }
    if (count == 1) {
      if (any_lines || wiring_ == Wiring::kLineToLine) {
        notes_("one line-to-line voltage gives no phase voltages; it is analysed as it is");
      }
      const std::vector<std::size_t>& currents = choice_.currents;
      const Places in_order = InOrder(currents.size(), false);
      return PlacesBeside(members, currents,
                          currents.size() == 2 ? Named(currents).value_or(in_order) : in_order)
          .value_or(LonePlace(members, currents));
    }
    if (wiring_ == Wiring::kAron) return {{0, 1}, {2, 1}};
    if (wiring_ == Wiring::kLineToLine) return InOrder(count, true);
    if (wiring_ == Wiring::kFourWire) {
      if (any_lines) {
        notes_(
            "--wiring four-wire takes the voltages as phase to neutral, though their names say "
            "line to line");
      }
      return named && !any_lines && count == 2 ? *named : InOrder(count, false);
    }
    if (any_lines && named) return *named;
    if (any_lines &&
        !std::ranges::all_of(members, [this](std::size_t i) { return meanings_[i].doubtful; })) {
      throw InputError({.file = path_,
                        .field = "--voltage",
                        .cause = "the names are not those of one set of line-to-line voltages",
                        .remedy = "choose other channels, or say what they are with --wiring"});
    }
    if (count == 3) return InOrder(count, !named && wiring_ == Wiring::kThreeWire);
    if (!named) return InOrder(count, true);
    if (wiring_ == Wiring::kByName) return *named;
    throw InputError({.file = path_,
                      .field = "--wiring",
                      .cause = "on three wires two voltages are line to line, but their names do "
                               "not say between which",
                      .remedy = "give line-to-line for vab and vbc, aron for vab and vcb, or "
                                "four-wire if they are to neutral"});
  }

  // About the star point at which they sum to zero, va = (vab - vca) / 3.
  void MapLineVoltages(const Places& places) {
    for (std::size_t i = 0; i < places.size(); ++i) {
      PhaseValues weights = {};
      weights[places[i].phase] += 1.0 / 3;
      weights[*places[i].against] -= 1.0 / 3;
      if (places.size() == 2) {
        // The third side of the triangle is minus the other two. Seen from the phase that those
        // share, each lifts its far end by 2/3 and lowers the rest by 1/3.
        const PhasePlace& other = places[1 - i];
        const bool far_is_plus = places[i].phase != other.phase && places[i].phase != other.against;
        const double sign = far_is_plus ? 1 : -1;
        weights.fill(-sign / 3);
        weights[far_is_plus ? places[i].phase : *places[i].against] = 2 * sign / 3;
      }
      for (std::size_t phase = 0; phase < kPhases; ++phase) {
        if (weights[phase] != 0) map_.outputs[phase].push_back({i, weights[phase]});
      }
    }
    notes_("taking " + Reading(choice_.voltages, places, 'v') +
           ", line to line; the phase voltages are to their own star point, with no zero sequence "
           "(--wiring changes this)");
  }

  Places CurrentPlaces(const Places& voltages) const {
    const std::vector<std::size_t>& members = choice_.currents;
    if (members.empty() || members.size() == 3) return InOrder(members.size(), false);
    // Under these two wirings the order of the voltages counts, and their labels mean nothing.
    if (wiring_ != Wiring::kAron && wiring_ != Wiring::kLineToLine) {
      if (const auto beside = PlacesBeside(members, choice_.voltages, voltages)) return *beside;
    }
    if (members.size() == 1) return LonePlace(members, choice_.voltages);
    const std::optional<Places> named = Named(members);
    // A two-wattmeter instrument numbers its elements 1 and 2, and the second is on phase c.
    const bool elements = wiring_ == Wiring::kAron && meanings_[members[0]].phase == '1' &&
                          meanings_[members[1]].phase == '2' &&
                          meanings_[choice_.voltages[0]].against == 0;
    if (named && !named->front().against && !elements) return *named;
    // Beside two voltages to neutral, two currents are of the same two phases.
    Places places = {{0}, {2}};
    if (choice_.voltages.size() == 2 && !map_.voltages_from_lines) places = voltages;
    notes_("taking " + Reading(members, places, 'i'));
    return places;
  }

  bool IsThreeWire() const {
    if (wiring_ != Wiring::kByName) return wiring_ != Wiring::kFourWire;
    return map_.voltages_from_lines && std::ranges::none_of(meanings_, [](const ChannelMeaning& m) {
             return m.quantity == ChannelQuantity::kCurrent && m.neutral;
           });
  }

  void MapCurrents(const Places& places) {
    const std::size_t first = choice_.voltages.size();
    for (std::size_t i = 0; i < places.size(); ++i) {
      map_.outputs[kFirstCurrent + places[i].phase] = {{first + i}};
    }
    if (places.size() != 2) return;
    const std::size_t third = kFirstCurrent + kPhases - places[0].phase - places[1].phase;
    if (IsThreeWire()) {
      map_.outputs[third] = {{first, -1}, {first + 1, -1}};
      map_.third_current_derived = true;
      notes_(
          fmt::format("{} is taken as minus the sum of the other two currents, as on three wires",
                      kChannelNames[third]));
    } else if (wiring_ == Wiring::kByName && (first != 2 || map_.voltages_from_lines)) {
      notes_(
          fmt::format("{} is not recorded; if there is no neutral, --wiring three-wire derives it",
                      kChannelNames[third]));
    }
  }

  std::string path_;
  std::span<const AnalogChannel> channels_;
  RecordingOptions options_;
  NoteSink notes_;
  Wiring wiring_;
  std::optional<Places> voltage_roles_;
  std::optional<Places> current_roles_;
  std::vector<ChannelMeaning> meanings_;
  ChannelChoice choice_;
  ChannelMap map_;
};

}  // namespace

const std::vector<std::string>& WiringNames() {
  static const std::vector<std::string> kNames = {"four-wire", "three-wire", "line-to-line",
                                                  "aron"};
  return kNames;
}

const std::vector<std::string>& RotationNames() {
  static const std::vector<std::string> kNames = {"abc", "acb"};
  return kNames;
}

ChannelMap MapChannels(const std::string& path, std::span<const AnalogChannel> channels,
                       const RecordingOptions& options, const NoteSink& notes) {
  return Mapper(path, channels, options, notes).Map();
}

ChannelMap MapRecording(const std::string& path, const RecordingInfo& info,
                        RecordingOptions options, const NoteSink& notes) {
  const std::size_t count = info.channels.size();
  if (info.unitless && options.voltage.empty() && options.current.empty() &&
      (count <= kPhases || count == kChannels)) {
    options.voltage = {"1", "2", "3"};
    options.voltage.resize(count < kPhases ? 1 : kPhases);
    if (count == kChannels) options.current = {"4", "5", "6"};
    notes(fmt::format("the file does not say what its channels are; assuming --voltage {}{}",
                      Join(options.voltage, ","), count == kChannels ? " --current 4,5,6" : ""));
  }
  ChannelMap map = MapChannels(path, info.channels, options, notes);
  for (const auto& [leads, quantity, unit] : {std::tuple{&map.connection.voltages, "voltage", "V"},
                                              {&map.connection.currents, "current", "A"}}) {
    const auto unscaled = [](const Lead& lead) { return std::abs(lead.ratio) == 1; };
    if (!info.unitless || std::ranges::none_of(*leads, unscaled)) continue;
    notes(fmt::format(
        "the file has no units, so full scale counts as 1 {}; give its true value with --{}-ratio",
        unit, quantity));
  }
  return map;
}

ReaderOptions ReaderOptionsOf(const RecordingOptions& options) {
  return {.sample_rate_hz = options.sample_rate_hz, .sv_stream = options.sv_stream};
}

MeterConnection ConnectionOf(const std::string& path, const RecordingOptions& options) {
  const NoteSink silence = [](const std::string&) {};
  const auto reader = OpenRecording(path, ReaderOptionsOf(options), silence);
  return MapRecording(path, reader->info(), options, silence).connection;
}

}  // namespace evenphase
