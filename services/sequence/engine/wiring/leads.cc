#include "services/sequence/engine/wiring/leads.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "common/base/text.h"

namespace evenphase {
namespace {

// Reversing one of two measured sides makes the third √3 times as long. Otherwise any will do.
std::size_t DerivedSide(const PhasePhasors& sides, std::size_t usual) {
  for (std::size_t p = 0; p < kPhases; ++p) {
    const double others =
        std::max(std::abs(sides[(p + 1) % kPhases]), std::abs(sides[(p + 2) % kPhases]));
    if (std::abs(sides[p]) > 1.5 * others) return p;
  }
  return usual;
}

PhasePhasors StarOfLines(const std::vector<Lead>& leads, const std::vector<Complex>& values) {
  PhasePhasors sides = {};  // ab, bc and ca.
  std::size_t third = kPhases;
  for (std::size_t i = 0; i < 2; ++i) {
    const bool forward = leads[i].against == (leads[i].phase + 1) % kPhases;
    const std::size_t side = forward ? leads[i].phase : *leads[i].against;
    sides[side] = forward ? values[i] : -values[i];
    third -= side;
  }
  sides.at(third) = -(sides[0] + sides[1] + sides[2]);
  return {(sides[0] - sides[2]) / 3.0, (sides[1] - sides[0]) / 3.0, (sides[2] - sides[1]) / 3.0};
}

std::string GroupFlags(std::vector<Lead> leads, char quantity, const Change& change) {
  if (leads.empty()) return "";
  PhaseValues ratios = {1, 1, 1};
  const bool had_ratios = std::ranges::any_of(leads, [](const Lead& l) { return l.ratio != 1; });
  LeadSet taken;
  for (std::size_t i = 0; i < leads.size(); ++i) {
    Lead& lead = leads[i];
    if (lead.name.empty()) lead.name = RoleOf(lead, quantity);
    if (change.reversed[i]) lead.ratio = -lead.ratio;
    lead.phase = change.order[lead.phase];
    if (lead.against) lead.against = change.order[*lead.against];
    // A ratio goes by the first phase, so no two leads may share that. Three must run in a ring.
    if (lead.against && (leads.size() == kPhases ? lead.against != (lead.phase + 1) % kPhases
                                                 : taken.test(lead.phase))) {
      std::swap(lead.phase, *lead.against);
      lead.ratio = -lead.ratio;
    }
    taken.set(lead.phase);
    ratios[lead.phase] = lead.ratio;
  }
  std::ranges::sort(leads, {}, &Lead::phase);
  std::vector<std::string> names;
  for (const Lead& lead : leads) {
    const bool order_tells = leads.size() == kPhases && !lead.against;
    names.push_back(order_tells ? lead.name : RoleOf(lead, quantity) + "=" + lead.name);
  }
  const std::string_view flag = quantity == 'v' ? "--voltage" : "--current";
  std::string flags = fmt::format(" {} {}", flag, Join(names, ","));
  if (had_ratios || ratios != PhaseValues{1, 1, 1}) {
    flags += fmt::format(" {}-ratio={},{},{}", flag, ratios[0], ratios[1], ratios[2]);
  }
  return flags;
}

}  // namespace

double LeadGroup::Largest() const {
  double largest = 0;
  for (const Complex& value : values) largest = std::max(largest, std::abs(value));
  return largest;
}

LeadSet LeadGroup::Above(double share) const {
  const double least = share * Largest();
  LeadSet set;
  for (std::size_t i = 0; i < values.size(); ++i) set[i] = std::abs(values[i]) > least;
  return set;
}

std::string LeadGroup::Roles(LeadSet set) const {
  std::vector<std::string> roles;
  for (std::size_t i = 0; i < leads.size(); ++i) {
    if (set[i]) roles.push_back(RoleOf(leads[i], quantity));
  }
  return Join(roles, " ");
}

std::string LeadGroup::Listed(LeadSet set) const {
  std::string text = Roles(set);
  if (set.count() > 1) text.insert(text.rfind(' '), " and");
  if (set.count() > 2) text.insert(text.find(' '), ",");
  return text;
}

std::string LeadGroup::Readings(Complex reference) const {
  std::vector<std::string> parts;
  for (std::size_t i = 0; i < leads.size(); ++i) {
    const double size = std::abs(values[i]);
    std::string& part = parts.emplace_back(
        fmt::format("{} {} {}", RoleOf(leads[i], quantity),
                    size < 100 ? fmt::format("{:.3g}", size) : fmt::format("{:.0f}", size),
                    quantity == 'v' ? 'V' : 'A'));
    if (size == 0) continue;
    part += fmt::format(" at {}°", std::lround(AngleDegrees(values[i] * std::conj(reference))));
  }
  return Join(parts, ", ");
}

PhasePhasors LeadGroup::Phases(const Change& change) const {
  std::vector<Complex> turned = values;
  const bool lines = leads.size() > 1 && leads[0].against;
  for (std::size_t i = 0; i < turned.size(); ++i) {
    if (!change.reversed[i]) continue;
    // A stream has three line voltages less their mean, which one reversed lead fixes.
    if (lines && leads.size() == kPhases) {
      const auto forward = [&](std::size_t n) {
        return leads[n].against == (leads[n].phase + 1) % kPhases ? 1.0 : -1.0;
      };
      for (std::size_t n = 0; n < kPhases; ++n) {
        turned[n] += 2 * forward(i) * forward(n) * values[i];
      }
    }
    turned[i] = -turned[i];
  }
  PhasePhasors labelled = {};
  if (lines) {
    labelled = StarOfLines(leads, turned);
  } else {
    if (derives_third) labelled.fill(-turned[0] - turned[1]);
    for (std::size_t i = 0; i < leads.size(); ++i) labelled[leads[i].phase] = turned[i];
  }
  PhasePhasors phases;
  for (std::size_t p = 0; p < kPhases; ++p) phases[change.order[p]] = labelled[p];
  return phases;
}

LeadGroup ReadLeads(char quantity, const std::vector<Lead>& leads, const PhasePhasors& phases,
                    bool derives_third) {
  LeadGroup group = {
      .quantity = quantity, .leads = leads, .derives_third = derives_third && leads.size() == 2};
  for (const Lead& lead : leads) {
    group.values.push_back(phases[lead.phase] - (lead.against ? phases[*lead.against] : 0));
  }
  return group;
}

MeterConnection GuessConnection(const StreamFormat& format, const PhasePhasors& volts,
                                const PhasePhasors& amperes) {
  const PhasePhasors opposite = {volts[1] - volts[2], volts[2] - volts[0], volts[0] - volts[1]};
  const std::size_t common = DerivedSide(opposite, 1);
  const std::size_t derived = format.third_current_derived ? DerivedSide(amperes, 1) : kPhases;
  MeterConnection connection;
  for (std::size_t p = 0; p < kPhases; ++p) {
    if (format.voltages_from_lines) {
      if (p != common) connection.voltages.push_back({.phase = p, .against = common});
    } else if (format.present[kFirstVoltage + p]) {
      connection.voltages.push_back({.phase = p});
    }
    if (format.present[kFirstCurrent + p] && p != derived) {
      connection.currents.push_back({.phase = p});
    }
  }
  return connection;
}

std::optional<SetFit> FitSet(const LeadGroup& group) {
  // A reversed or a dead lead leaves one sequence at half of the other.
  constexpr double kMostUnbalance = 0.25;
  constexpr double kMostUnbalanceOnceTurned = 0.12;
  if (group.leads.size() < 2) return std::nullopt;
  LeadGroup whole = group;
  whole.derives_third = group.leads.size() == 2;
  for (const LeadSet reversed : {0U, 2U, 1U, 4U}) {
    if ((reversed & ~group.All()).any()) continue;
    const auto [zero, positive, negative] = ToSequence(whole.Phases({.reversed = reversed}));
    const bool acb = std::abs(negative) > std::abs(positive);
    const Complex main = acb ? negative : positive;
    const double other = std::abs(acb ? positive : negative);
    // The zero sequence of sound leads may be anything: an earth fault or a high leg shifts it.
    const bool fits = reversed.none() ? other < kMostUnbalance * std::abs(main)
                                      : std::max(other, std::abs(zero) / 2) <
                                            kMostUnbalanceOnceTurned * std::abs(main);
    if (!fits || std::abs(main) < 0.3 * group.Largest()) continue;
    const Complex unit = main / std::abs(main);
    return SetFit{reversed, acb, {unit, unit * (acb ? kA : kA2), unit * (acb ? kA2 : kA)}};
  }
  return std::nullopt;
}

std::string CorrectingFlags(const MeterConnection& connection, const Change& voltages,
                            const Change& currents) {
  if (!connection.exchanged && voltages.order == kExchanged && currents.order == kExchanged &&
      voltages.reversed.none() && currents.reversed.none()) {
    return "--rotation acb";
  }
  const std::string flags = GroupFlags(connection.voltages, 'v', voltages) +
                            GroupFlags(connection.currents, 'i', currents) +
                            (connection.exchanged ? " --rotation abc" : "");
  return std::string(Trim(flags));
}

}  // namespace evenphase
