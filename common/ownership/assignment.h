#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string_view>
#include <vector>

namespace evenphase {

// The rendezvous score of a pair. Replicas of different releases must agree on it.
std::uint64_t Affinity(std::string_view name, std::string_view replica);

struct Placement {
  std::string_view name;
  std::optional<std::size_t> holder;  // Its place among the replicas.
};

// For each name, the place of the replica that is to have it. The shares differ by one at most. A
// name stays with its holder unless that one has too many, and the rest go by affinity. The order
// of the names and of the replicas makes no difference. There must be a replica.
std::vector<std::size_t> Assign(std::span<const Placement> names,
                                std::span<const std::string_view> replicas);

}  // namespace evenphase
