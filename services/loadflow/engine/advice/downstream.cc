#include "services/loadflow/engine/advice/downstream.h"

#include <algorithm>

#include "services/loadflow/engine/circuit/circuit.h"

namespace evenphase {
namespace {

// A bus, an element, or the root that all sources hang on.
struct Vertex {
  std::vector<std::size_t> neighbours;
  std::size_t visited = 0;  // Of the neighbours.
  std::size_t number = 0;   // In the order of a depth-first search, from 1.
  std::size_t lowest = 0;   // The least number that its subtree touches.
  // The numbers, first and last, of each subtree that only this vertex ties to the root.
  std::vector<std::pair<std::size_t, std::size_t>> cut_off;
};

bool HasClosedPhase(const Circuit::Element& element, std::size_t terminal) {
  const std::vector<int>& conductors = element.terminals[terminal].conductors;
  for (std::size_t k = 0; k < conductors.size(); ++k) {
    const bool is_open = std::ranges::count(element.info->open, OpenPole{terminal, k}) > 0;
    if (MayBePhase(conductors[k]) && !is_open) return true;
  }
  return false;
}

// Hopcroft and Tarjan's search for cut vertices, without recursion because feeders are long.
void Search(std::vector<Vertex>& graph, std::size_t root) {
  std::size_t count = 0;
  std::vector<std::size_t> path = {root};
  while (!path.empty()) {
    Vertex& vertex = graph[path.back()];
    if (vertex.number == 0) vertex.number = vertex.lowest = ++count;
    if (vertex.visited < vertex.neighbours.size()) {
      const std::size_t next = vertex.neighbours[vertex.visited++];
      if (graph[next].number == 0) {
        path.push_back(next);
      } else {
        vertex.lowest = std::min(vertex.lowest, graph[next].number);
      }
      continue;
    }
    path.pop_back();
    if (path.empty()) break;
    Vertex& parent = graph[path.back()];
    parent.lowest = std::min(parent.lowest, vertex.lowest);
    if (vertex.lowest >= parent.number) parent.cut_off.emplace_back(vertex.number, count);
  }
}

}  // namespace

std::vector<std::vector<ElementTerminal>> DownstreamTerminals(const NetworkModel& model) {
  const Circuit& circuit = model.circuit();
  const std::size_t buses = circuit.described_buses;
  const std::size_t root = buses + circuit.elements.size();
  std::vector<Vertex> graph(root + 1);
  const auto join = [&graph](std::size_t one, std::size_t other) {
    graph[one].neighbours.push_back(other);
    graph[other].neighbours.push_back(one);
  };
  std::vector<std::vector<ElementTerminal>> terminals(buses);
  for (std::size_t index = 0; index < circuit.elements.size(); ++index) {
    const Circuit::Element& element = circuit.elements[index];
    const bool is_leaf =
        element.role != ElementRole::kSeries && element.role != ElementRole::kSource;
    // An update may put a load in service.
    if (!element.info->in_service && !is_leaf) continue;
    if (element.role == ElementRole::kSource) join(root, buses + index);
    for (std::size_t t = 0; t < element.buses.size(); ++t) {
      if (!is_leaf && !HasClosedPhase(element, t)) continue;
      join(element.buses[t], buses + index);
      terminals[element.buses[t]].push_back({index, t});
    }
  }
  Search(graph, root);
  for (std::size_t bus = 0; bus < buses; ++bus) {
    std::erase_if(terminals[bus], [&](const ElementTerminal& one) {
      const std::size_t number = graph[buses + one.element].number;
      return std::ranges::none_of(graph[bus].cut_off, [number](const auto& range) {
        return range.first <= number && number <= range.second;
      });
    });
  }
  return terminals;
}

}  // namespace evenphase
