#include "common/ownership/assignment.h"

#include <algorithm>
#include <tuple>

namespace evenphase {

std::uint64_t Affinity(std::string_view name, std::string_view replica) {
  // FNV-1a, and then SplitMix64's finaliser, as names often differ only in their last letter.
  std::uint64_t hash = 0xCBF29CE484222325;
  for (const std::string_view text : {name, std::string_view("/"), replica}) {
    for (const unsigned char letter : text) hash = (hash ^ letter) * 0x100000001B3;
  }
  hash = (hash ^ (hash >> 30U)) * 0xBF58476D1CE4E5B9;
  hash = (hash ^ (hash >> 27U)) * 0x94D049BB133111EB;
  return hash ^ (hash >> 31U);
}

std::vector<std::size_t> Assign(std::span<const Placement> names,
                                std::span<const std::string_view> replicas) {
  struct Pair {
    std::uint64_t affinity;
    std::size_t name;
    std::size_t replica;
  };
  const std::size_t nobody = replicas.size();
  const std::size_t share = names.size() / replicas.size();
  std::size_t spare = names.size() % replicas.size();
  std::vector<std::size_t> assigned(names.size(), nobody);
  std::vector<std::size_t> loads(replicas.size());

  const auto place = [&](bool with_holders) {
    std::vector<Pair> pairs;
    for (std::size_t n = 0; n < names.size(); ++n) {
      for (std::size_t r = 0; r < replicas.size() && assigned[n] == nobody; ++r) {
        if (with_holders && names[n].holder != r) continue;
        pairs.push_back({Affinity(names[n].name, replicas[r]), n, r});
      }
    }
    std::ranges::sort(pairs, std::greater(), [&](const Pair& pair) {
      return std::tie(pair.affinity, names[pair.name].name, replicas[pair.replica]);
    });
    for (const Pair& pair : pairs) {
      std::size_t& load = loads[pair.replica];
      if (assigned[pair.name] != nobody || load >= share + (spare > 0 ? 1 : 0)) continue;
      if (load++ == share) --spare;
      assigned[pair.name] = pair.replica;
    }
  };
  place(true);
  place(false);
  return assigned;
}

}  // namespace evenphase
