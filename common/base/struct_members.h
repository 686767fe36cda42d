#pragma once

#include <cstddef>
#include <utility>

namespace evenphase {
namespace struct_members {

inline constexpr std::size_t kMost = 20;

template <std::size_t>
struct Anything {
  template <typename Value>
  operator Value() const;  // NOLINT(google-explicit-constructor)
};

// The most initializers that the struct takes.
template <typename Struct, std::size_t... Index>
constexpr std::size_t CountUpTo(std::index_sequence<Index...> /*indexes*/) {
  if constexpr (requires { Struct{Anything<Index>{}...}; }) {
    return sizeof...(Index);
  } else {
    return CountUpTo<Struct>(std::make_index_sequence<sizeof...(Index) - 1>());
  }
}

}  // namespace struct_members

// Calls `visit` once, with all members of a plain struct in their order. A wrong count would not
// compile, so none can be missed.
template <typename Struct, typename Visit>
void VisitMembers(Struct& value, Visit&& visit) {
  constexpr std::size_t kCount =
      struct_members::CountUpTo<Struct>(std::make_index_sequence<struct_members::kMost>());
  static_assert(kCount > 0);
#define EVENPHASE_BIND(count, ...)   \
  if constexpr (kCount == (count)) { \
    auto& [__VA_ARGS__] = value;     \
    visit(__VA_ARGS__);              \
  }
  EVENPHASE_BIND(1, a)
  EVENPHASE_BIND(2, a, b)
  EVENPHASE_BIND(3, a, b, c)
  EVENPHASE_BIND(4, a, b, c, d)
  EVENPHASE_BIND(5, a, b, c, d, e)
  EVENPHASE_BIND(6, a, b, c, d, e, f)
  EVENPHASE_BIND(7, a, b, c, d, e, f, g)
  EVENPHASE_BIND(8, a, b, c, d, e, f, g, h)
  EVENPHASE_BIND(9, a, b, c, d, e, f, g, h, i)
  EVENPHASE_BIND(10, a, b, c, d, e, f, g, h, i, j)
  EVENPHASE_BIND(11, a, b, c, d, e, f, g, h, i, j, k)
  EVENPHASE_BIND(12, a, b, c, d, e, f, g, h, i, j, k, l)
  EVENPHASE_BIND(13, a, b, c, d, e, f, g, h, i, j, k, l, m)
  EVENPHASE_BIND(14, a, b, c, d, e, f, g, h, i, j, k, l, m, n)
  EVENPHASE_BIND(15, a, b, c, d, e, f, g, h, i, j, k, l, m, n, o)
  EVENPHASE_BIND(16, a, b, c, d, e, f, g, h, i, j, k, l, m, n, o, p)
  EVENPHASE_BIND(17, a, b, c, d, e, f, g, h, i, j, k, l, m, n, o, p, q)
  EVENPHASE_BIND(18, a, b, c, d, e, f, g, h, i, j, k, l, m, n, o, p, q, r)
  EVENPHASE_BIND(19, a, b, c, d, e, f, g, h, i, j, k, l, m, n, o, p, q, r, s)
  EVENPHASE_BIND(20, a, b, c, d, e, f, g, h, i, j, k, l, m, n, o, p, q, r, s, t)
#undef EVENPHASE_BIND
}

}  // namespace evenphase
