#pragma once

#include <algorithm>
#include <optional>
#include <span>
#include <string_view>

namespace evenphase {

// For an enumeration whose values count from 0 in the order of `names`.
template <typename Enum>
std::optional<Enum> EnumNamed(std::span<const std::string_view> names, std::string_view name) {
  const auto found = std::ranges::find(names, name);
  if (found == names.end()) return std::nullopt;
  return static_cast<Enum>(found - names.begin());
}

}  // namespace evenphase
