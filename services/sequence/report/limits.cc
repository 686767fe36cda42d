#include "services/sequence/report/limits.h"

#include <algorithm>
#include <numbers>
#include <span>
#include <stdexcept>

namespace evenphase {
namespace {

constexpr std::optional<double> kNone;

// How many of the bounds, which are line voltages, the supply lies above.
std::size_t ClassAmong(std::span<const double> bounds_volts, const Supply& supply) {
  // A phase voltage is given rounded, as 39,840 V is for 69 kV.
  constexpr double kRounding = 1.005;
  const double line_volts = std::numbers::sqrt3 * supply.nominal_volts.value_or(0);
  return std::ranges::count_if(bounds_volts,
                               [&](double bound) { return line_volts > kRounding * bound; });
}

std::optional<double> En50160HarmonicPct(int order, VoltageLevel level) {
  // By order. Zero is no limit.
  constexpr std::array<double, 26> kLowAndMedium = {0,   0,   2,   5,   1,   6,   0.5, 5,   0.5,
                                                    1.5, 0.5, 3.5, 0.5, 3,   0.5, 0.5, 0.5, 2,
                                                    0.5, 1.5, 0.5, 0.5, 0.5, 1.5, 0.5, 1.5};
  constexpr std::array<double, 26> kHigh = {0,   0,   1.9, 3,   1,   5,   0.5, 4,   0.5,
                                            1.3, 0.5, 3,   0.5, 2.5, 0.5, 0.5, 0.5, 0,
                                            0.5, 0,   0.5, 0.5, 0.5, 0,   0.5, 0};
  const auto& table = level == VoltageLevel::kHigh ? kHigh : kLowAndMedium;
  const auto index = static_cast<std::size_t>(order);
  return index < table.size() && table[index] > 0 ? std::optional(table[index]) : kNone;
}

// How far a quantity may stray from its nominal value, in percent.
struct Band {
  std::optional<double> either_way;
  double share = 0;
  std::optional<double> always_below;
  std::optional<double> always_above;
};

Band VoltageBand(const Supply& supply) {
  const VoltageLevel level = LevelOf(supply);
  const double share = level == VoltageLevel::kLow ? 95 : 99;
  if (level == VoltageLevel::kHigh) return {.share = share};
  if (supply.islanded) return {kNone, share, 15, 10};
  return {10, share, 15, level == VoltageLevel::kLow ? 10 : 15};
}

void AddBand(std::vector<Limit>& limits, const std::string& section, const Band& band) {
  limits.push_back({section, "below_pct", band.either_way, "How far under nominal"});
  limits.push_back({section, "above_pct", band.either_way, "How far over nominal"});
  limits.push_back({section, "share_pct", band.share, "Of a week's values must keep to those two"});
  limits.push_back({section, "always_below_pct", band.always_below, "For every value"});
  limits.push_back({section, "always_above_pct", band.always_above, "For every value"});
}

void AddEn50160(std::vector<Limit>& limits, const Supply& supply) {
  const VoltageLevel level = LevelOf(supply);
  AddBand(limits, "frequency", supply.islanded ? Band{2, 95, 15, 15} : Band{1, 99.5, 6, 4});
  AddBand(limits, "voltage", VoltageBand(supply));
  limits.push_back({"flicker", "plt", 1});
  limits.push_back({"flicker", "share_pct", 95});
  limits.push_back({"unbalance", "u2_pct", 2});
  limits.push_back({"unbalance", "share_pct", 95});
  limits.push_back({"harmonics", "share_pct", 95});
  limits.push_back({"harmonics", "thd_pct", level == VoltageLevel::kHigh ? kNone : 8,
                    "Of the fundamental, as are the orders. THD ends at order 40"});
  for (int order = 2; order <= kHighestLimitedOrder; ++order) {
    limits.push_back({"harmonics", OrderKey(order), En50160HarmonicPct(order, level)});
  }
}

// The odd orders under 11, 17, 23 and 35 and up to 50, and then TDD, in % of the demand current.
using CurrentRow = std::array<double, 6>;

CurrentRow Ieee519CurrentRow(const Supply& supply) {
  constexpr std::array<CurrentRow, 5> kUpTo69Kv = {{{4, 2, 1.5, 0.6, 0.3, 5},
                                                    {7, 3.5, 2.5, 1, 0.5, 8},
                                                    {10, 4.5, 4, 1.5, 0.7, 12},
                                                    {12, 5.5, 5, 2, 1, 15},
                                                    {15, 7, 6, 2.5, 1.4, 20}}};
  constexpr std::array<CurrentRow, 3> kAbove161Kv = {{{1, 0.5, 0.38, 0.15, 0.1, 1.5},
                                                      {2, 1, 0.75, 0.3, 0.15, 2.5},
                                                      {3, 1.5, 1.15, 0.45, 0.22, 3.75}}};
  const double ratio = supply.short_circuit_ratio.value_or(0);
  const std::size_t bus = BusClassOf(supply);
  if (bus == 3) return kAbove161Kv[ratio < 25 ? 0 : ratio < 50 ? 1 : 2];
  CurrentRow row = kUpTo69Kv[ratio < 20      ? 0
                             : ratio < 50    ? 1
                             : ratio < 100   ? 2
                             : ratio <= 1000 ? 3
                                             : 4];
  if (bus == 2) {
    for (double& pct : row) pct /= 2;
  }
  return row;
}

double Ieee519CurrentPct(const CurrentRow& row, int order, int edition) {
  const double odd = row[order < 11 ? 0 : order < 17 ? 1 : order < 23 ? 2 : order < 35 ? 3 : 4];
  if (order % 2 == 1) return odd;
  return edition == 2014 ? odd / 4 : order <= 6 ? odd / 2 : odd;
}

void AddIeee519Rules(std::vector<Limit>& limits, const std::string& section, double daily_factor) {
  limits.push_back({section, "share_pct", 95, "Of a week's 10-minute values are under the limits"});
  limits.push_back({section, "daily_share_pct", 99, "Of a day's 3-second values are under"});
  limits.push_back({section, "daily_factor", daily_factor, "this many times the limits"});
}

void AddIeee519(std::vector<Limit>& limits, const Supply& supply) {
  constexpr std::array<double, 4> kOrderPct = {5, 3, 1.5, 1};
  constexpr std::array<double, 4> kThdPct = {8, 5, 2.5, 1.5};
  const std::size_t bus = BusClassOf(supply);
  AddIeee519Rules(limits, "voltage", 1.5);
  limits.push_back({"voltage", "thd_pct", kThdPct[bus], "Of the fundamental, as are the orders"});
  for (int order = 2; order <= kHighestLimitedOrder; ++order) {
    limits.push_back({"voltage", OrderKey(order), kOrderPct[bus]});
  }
  const CurrentRow row = Ieee519CurrentRow(supply);
  AddIeee519Rules(limits, "current", 2);
  limits.push_back({"current", "peak_share_pct", 99, "Of a week's 10-minute values are under"});
  limits.push_back({"current", "peak_factor", 1.5, "this many times the limits"});
  limits.push_back({"current", "tdd_pct", row.back(), "Of the demand current, as are the orders"});
  for (int order = 2; order <= kHighestLimitedOrder; ++order) {
    limits.push_back({"current", OrderKey(order), Ieee519CurrentPct(row, order, supply.edition)});
  }
}

}  // namespace

VoltageLevel LevelOf(const Supply& supply) {
  return supply.level.value_or(static_cast<VoltageLevel>(ClassAmong({{1e3, 36e3}}, supply)));
}

std::size_t BusClassOf(const Supply& supply) { return ClassAmong({{1e3, 69e3, 161e3}}, supply); }

Limits::Limits(const Supply& supply, const LimitChanges& changes) {
  limits_.push_back(
      {"coverage", "measured_pct", 95, "A pass needs this much of its week or day measured,"});
  limits_.push_back({"coverage", "valid_pct", 75, "and this much measured and not flagged"});
  (supply.standard == Standard::kEn50160 ? AddEn50160 : AddIeee519)(limits_, supply);
  for (Limit& limit : limits_) {
    const auto change = changes.find(limit.Name());
    if (change != changes.end()) limit.value = change->second;
  }
}

std::optional<double> Limits::operator()(std::string_view section, std::string_view key) const {
  for (const Limit& limit : limits_) {
    if (limit.section == section && limit.key == key) return limit.value;
  }
  throw std::logic_error("no limit is named " + std::string(key));
}

std::string OrderKey(int order) { return "h" + std::to_string(order) + "_pct"; }

}  // namespace evenphase
