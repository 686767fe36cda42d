#include "services/sequence/report/criteria.h"

#include <algorithm>
#include <cmath>
#include <limits>

#include "common/signal/samples.h"

namespace evenphase {
namespace {

using enum IntervalKind;

// What an undeclared nominal voltage does to limits that depend on the voltage level. A failure
// stands unless the supply may as well be of another level.
Criterion LevelDoubts(const Supply& supply, bool nominal_declared) {
  constexpr double kWidestDeviation = 1.18;
  const bool by_level = supply.standard == Standard::kEn50160;
  if (nominal_declared || (by_level && supply.level)) return {};
  const auto class_at = [&](double factor) {
    Supply other = supply;
    other.nominal_volts = factor * supply.nominal_volts.value_or(0);
    return by_level ? static_cast<std::size_t>(LevelOf(other)) : BusClassOf(other);
  };
  const bool plain =
      supply.nominal_volts && class_at(kWidestDeviation) == class_at(1 / kWidestDeviation);
  return {.against_pass = Only(Doubt::kNominalVoltage),
          .against_fail = plain ? Doubts() : Only(Doubt::kNominalVoltage)};
}

class CriteriaList {
 public:
  explicit CriteriaList(const Limits& limits) : limits_(limits) {}

  // For each phase. `like` has all but the measure.
  void Add(Subject subject, Criterion like, int order = 0) {
    if (!like.lower && !like.upper) return;
    like.measure = {.subject = subject, .order = order};
    for (; like.measure.phase < (like.measure.HasPhases() ? kPhases : 1); ++like.measure.phase) {
      criteria.push_back(like);
    }
  }

  void AddBand(Subject subject, IntervalKind kind, double nominal, Criterion like) {
    const std::string_view section = InfoOf(subject).name;
    const auto add = [&](const Rule& rule, const std::string& prefix) {
      const auto bound = [&](const std::string& key, double sign) {
        const std::optional<double> pct = limits_(section, prefix + key);
        return pct ? std::optional(nominal + sign * nominal * *pct / 100) : std::nullopt;
      };
      like.rule = rule;
      like.lower = bound("below_pct", -1);
      like.upper = bound("above_pct", 1);
      Add(subject, like);
    };
    add(Weekly(section, kind), "");
    add({"always", kind}, "always_");
  }

  void AddOrders(Subject subject, std::string_view section, double factor, Criterion like) {
    for (std::size_t phase = 0; phase < kPhases; ++phase) {
      for (int order = 2; order <= kHighestLimitedOrder; ++order) {
        const std::optional<double> pct = limits_(section, OrderKey(order));
        if (!pct) continue;
        like.measure = {subject, phase, order};
        like.upper = factor * *pct;
        criteria.push_back(like);
      }
    }
  }

  // IEEE 519's limits on a total and on each order, under every rule of the section.
  void AddDistortion(std::string_view section, std::string_view total_key, Subject total,
                     Subject single, Criterion like) {
    const auto number = [&](std::string_view key) { return *limits_(section, key); };
    std::vector<std::pair<Rule, double>> rules = {{Weekly(section, kTenMinutes), 1}};
    if (total == Subject::kCurrentTdd) {
      rules.push_back(
          {{"week_peak", kTenMinutes, number("peak_share_pct")}, number("peak_factor")});
    }
    rules.push_back({{"day", kThreeSeconds, number("daily_share_pct")}, number("daily_factor")});
    like.strict = true;
    like.also_of_nominal = total == Subject::kVoltageThd;
    for (const auto& [rule, factor] : rules) {
      like.rule = rule;
      like.upper = factor * number(total_key);
      Add(total, like, kHighestLimitedOrder);
    }
    for (const auto& [rule, factor] : rules) {
      like.rule = rule;
      AddOrders(single, section, factor, like);
    }
  }

  Rule Weekly(std::string_view section, IntervalKind kind) const {
    return {"week", kind, *limits_(section, "share_pct")};
  }

  std::vector<Criterion> criteria;

 private:
  const Limits& limits_;
};

}  // namespace

double Criterion::MarginOf(double value) const {
  constexpr double kRounding = 1e-9;
  constexpr double kEndless = std::numeric_limits<double>::infinity();
  const double margin =
      std::min(value - lower.value_or(-kEndless), upper.value_or(kEndless) - value);
  return std::abs(margin) < kRounding ? 0 : margin;
}

bool Criterion::IsBrokenBy(double value) const {
  return strict ? MarginOf(value) <= 0 : MarginOf(value) < 0;
}

std::vector<Criterion> CriteriaOf(const Supply& supply, const Limits& limits, const Basis& basis,
                                  bool nominal_declared) {
  CriteriaList list(limits);
  Criterion by_level = LevelDoubts(supply, nominal_declared);
  if (supply.standard == Standard::kIeee519) {
    list.AddDistortion("voltage", "thd_pct", Subject::kVoltageThd, Subject::kVoltageHarmonic,
                       by_level);
    if (!basis.demand_amperes) by_level.against_pass |= Only(Doubt::kDemandCurrent);
    // What keeps to the strictest row keeps to them all.
    if (!supply.short_circuit_ratio) by_level.against_fail |= Only(Doubt::kShortCircuitRatio);
    list.AddDistortion("current", "tdd_pct", Subject::kCurrentTdd, Subject::kCurrentHarmonic,
                       by_level);
    return list.criteria;
  }

  const Doubts nominal = nominal_declared ? Doubts() : Only(Doubt::kNominalVoltage);
  list.AddBand(Subject::kFrequency, kTenSeconds, basis.nominal_frequency_hz, {});
  list.AddBand(Subject::kVoltage, kTenMinutes, 100,
               {.against_pass = nominal, .against_fail = nominal});
  list.Add(Subject::kFlicker,
           {.rule = list.Weekly("flicker", kTwoHours), .upper = limits("flicker", "plt")});
  list.Add(Subject::kUnbalance,
           {.rule = list.Weekly("unbalance", kTenMinutes), .upper = limits("unbalance", "u2_pct")});
  by_level.rule = list.Weekly("harmonics", kTenMinutes);
  by_level.upper = limits("harmonics", "thd_pct");
  list.Add(Subject::kVoltageThd, by_level, LastOrderOfThd(supply.standard));
  list.AddOrders(Subject::kVoltageHarmonic, "harmonics", 1, by_level);
  return list.criteria;
}

}  // namespace evenphase
