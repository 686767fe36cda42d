#pragma once

#include <cstddef>
#include <set>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "services/loadflow/engine/advice/figures.h"

// What can be moved to another phase, and what a move does to a network.
namespace evenphase {

struct PhaseMove {
  // The load, or the first element of the lateral, with its terminal where the work is done. Moves
  // of one element exclude each other.
  std::size_t element = 0;
  std::size_t terminal = 0;
  std::size_t bus = 0;
  std::string_view kind;  // "lateral", or KindOf the load.
  std::string name;
  // Its current comes from the first conductor, and returns through the second.
  std::pair<int, int> from;
  int turns = 1;  // 1 takes a to b, b to c and c to a; 2 does that twice.
  // The buses of a lateral whose conductors take the new phase's number.
  std::set<std::string, std::less<>> renumbered;

  std::pair<int, int> To() const;
};

// "a" for a phase against a neutral or earth, and "ab" for two phases.
std::string PhaseNames(std::pair<int, int> conductors);

// A line for each, as remarks for the re-phased network's file.
std::vector<std::string> DescribeMoves(const Network& network, std::span<const PhaseMove> moves);

// All that are possible, by rising element. `first` is the solution of the first scenario. A load
// in `exclude` also holds its lateral in place. Throws InputError for an unknown name there.
std::vector<PhaseMove> PossibleMoves(const AdviceStudy& study, const FlowResult& first,
                                     std::span<const std::string> exclude);

// The branches of a load keep their order, so its scenarios follow it.
Network WithMoves(Network network, std::span<const PhaseMove> moves);
AdviceStudy WithMoves(const AdviceStudy& study, const std::vector<PhaseMove>& moves);

}  // namespace evenphase
