#include "services/sequence/report/limits_file.h"

#include <fmt/core.h>

#include <vector>

#include "common/config/config_table.h"
#include "services/sequence/report/wording.h"

namespace evenphase {
namespace {

constexpr int kVersion = 1;

Range RangeOf(const Limit& limit) {
  // A share of 0.95 is a slip for 95, and would let almost anything pass.
  if (limit.key.ends_with("share_pct")) return {.lowest = 50, .highest = 100};
  if (limit.section == "coverage") return {.lowest = 10, .highest = 100};
  return {.lowest = 0, .highest = 100, .above_lowest = true};
}

Standard ReadStandard(const ConfigTable& root, std::optional<Standard> wanted) {
  const auto standard = static_cast<Standard>(
      root.Choice("standard", {kStandardNames.begin(), kStandardNames.end()},
                  static_cast<std::size_t>(wanted.value_or(Standard::kEn50160))));
  if (wanted && standard != *wanted) {
    root.Fail("standard",
              fmt::format("these limits are for {}, and the report is for {}", NameOf(standard),
                          NameOf(*wanted)),
              "change --standard, or use another file");
  }
  return standard;
}

}  // namespace

LimitsFile ParseLimits(std::string_view text, const std::string& path,
                       std::optional<Standard> wanted) {
  const ConfigTable root = ConfigTable::Parse(text, path);
  root.Version(kVersion);
  LimitsFile file = {.standard = ReadStandard(root, wanted)};
  const Limits limits({.standard = file.standard});

  std::map<std::string, std::vector<std::string>> keys;
  for (const Limit& limit : limits.all()) keys[limit.section].push_back(limit.key);
  std::vector<std::string> top = {"version", "standard"};
  for (const auto& [section, names] : keys) top.push_back(section);
  root.AllowOnly(top);
  for (const auto& [section, names] : keys) {
    if (const auto table = root.OptionalTable(section)) table->AllowOnly(names);
  }

  for (const Limit& limit : limits.all()) {
    const auto table = root.OptionalTable(limit.section);
    if (table && table->Has(limit.key)) {
      file.changes[limit.Name()] = table->Number(limit.key, RangeOf(limit));
    }
  }
  return file;
}

std::string FormatLimits(const Supply& supply, const LimitChanges& changes) {
  std::string text = fmt::format(
      "# {}.\n# A key that is left out keeps the standard's value.\nversion = {}\n"
      "standard = \"{}\"\n",
      DescribeSupply(supply), kVersion, NameOf(supply.standard));
  const Limits limits(supply, changes);
  std::string section;
  for (const Limit& limit : limits.all()) {
    if (limit.section != section) text += "\n[" + (section = limit.section) + "]\n";
    if (!limit.value) {
      if (!limit.help.empty()) text += fmt::format("# {} has no limit\n", limit.key);
      continue;
    }
    const std::string line = fmt::format("{} = {}", limit.key, *limit.value);
    text += limit.help.empty() ? line + "\n" : fmt::format("{:<22} # {}\n", line, limit.help);
  }
  return text;
}

}  // namespace evenphase
