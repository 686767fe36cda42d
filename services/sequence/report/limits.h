#pragma once

#include <array>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace evenphase {

enum class Standard { kEn50160, kIeee519 };
inline constexpr std::array<std::string_view, 2> kStandardNames = {"en50160", "ieee519"};

enum class VoltageLevel { kLow, kMedium, kHigh };
inline constexpr std::array<std::string_view, 3> kVoltageLevelNames = {"lv", "mv", "hv"};

inline std::string_view NameOf(Standard standard) {
  return kStandardNames[static_cast<std::size_t>(standard)];
}
inline std::string_view NameOf(VoltageLevel level) {
  return kVoltageLevelNames[static_cast<std::size_t>(level)];
}

inline constexpr int kHighestLimitedOrder = 50;

inline int LastOrderOfThd(Standard standard) {
  return standard == Standard::kEn50160 ? 40 : kHighestLimitedOrder;
}

// What chooses among a standard's tables.
struct Supply {
  Standard standard = Standard::kEn50160;
  // Phase to neutral. Without it the tables of low voltage apply.
  std::optional<double> nominal_volts;

  // EN 50160. The level follows from the nominal voltage unless it is given.
  std::optional<VoltageLevel> level;
  bool islanded = false;

  // IEEE 519. Without Isc/IL the strictest row applies.
  int edition = 2022;
  std::optional<double> short_circuit_ratio;
};

VoltageLevel LevelOf(const Supply& supply);
// The row of IEEE 519's voltage table: up to 1, 69 and 161 kV, and above.
std::size_t BusClassOf(const Supply& supply);

// One number that a file of limits may set.
struct Limit {
  std::string section;
  std::string key;
  // Absent where the standard sets no limit.
  std::optional<double> standard_value;
  std::string help;
  std::optional<double> value = standard_value;

  std::string Name() const { return section + "." + key; }
  bool IsChanged() const { return value != standard_value; }
};

// By Limit::Name.
using LimitChanges = std::map<std::string, double>;

// A standard has the same names for every supply.
class Limits {
 public:
  explicit Limits(const Supply& supply, const LimitChanges& changes = {});

  const std::vector<Limit>& all() const { return limits_; }
  std::optional<double> operator()(std::string_view section, std::string_view key) const;

 private:
  std::vector<Limit> limits_;
};

// "h5_pct"
std::string OrderKey(int order);

}  // namespace evenphase
