#include "common/recording/channel_roles.h"

#include <algorithm>
#include <set>
#include <string_view>

#include "common/base/text.h"

namespace evenphase {
namespace {

std::optional<PhasePlace> ParseRole(std::string_view role, char quantity) {
  const std::size_t longest = quantity == 'v' ? 3 : 2;
  if (role.size() < 2 || role.size() > longest || role[0] != quantity ||
      role.find_first_not_of("abc", 1) != std::string_view::npos) {
    return std::nullopt;
  }
  PhasePlace place = {.phase = static_cast<std::size_t>(role[1] - 'a')};
  if (role.size() == 3) place.against = role[2] - 'a';
  return place.against == place.phase ? std::nullopt : std::optional(place);
}

}  // namespace

std::optional<std::vector<PhasePlace>> TakeRoles(const std::string& path, char quantity,
                                                 std::span<const AnalogChannel> channels,
                                                 std::vector<std::string>& words) {
  const auto has_role = [&](const std::string& word) {
    return word.find('=') != std::string::npos &&
           std::ranges::none_of(channels, [&](const AnalogChannel& channel) {
             return ToLower(channel.name) == ToLower(word) || channel.heading == word;
           });
  };
  if (std::ranges::none_of(words, has_role)) return std::nullopt;
  const bool voltage = quantity == 'v';
  const auto fail = [&](const std::string& cause) {
    throw InputError({.file = path,
                      .field = voltage ? "--voltage" : "--current",
                      .cause = cause,
                      .remedy = voltage ? "give each channel its own role, as in vab=1,vcb=2 or "
                                          "va=1,vc=2"
                                        : "give each channel its own role, as in ia=3,ic=4"});
  };
  std::vector<PhasePlace> places;
  std::set<std::set<std::size_t>> taken;
  for (std::string& word : words) {
    const std::size_t equals = word.find('=');
    const std::optional<PhasePlace> place =
        has_role(word) ? ParseRole(ToLower(Trim(word.substr(0, equals))), quantity) : std::nullopt;
    if (!place) fail(Quote(word) + " does not start with a role");
    places.push_back(place.value());
    const auto [phase, against] = places.back();
    if (against.has_value() != places[0].against.has_value()) {
      fail("voltages to neutral and line to line are mixed");
    }
    if (!taken.insert({phase, against.value_or(phase)}).second) {
      fail(Quote(word) + " repeats the role of another channel");
    }
    word = std::string(Trim(word.substr(equals + 1)));
  }
  return places;
}

}  // namespace evenphase
