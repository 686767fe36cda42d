#include "services/loadflow/engine/studies/violations.h"

#include <algorithm>
#include <bitset>
#include <cmath>

#include "common/base/error.h"

namespace evenphase {
namespace {

constexpr int kNeutral = 4;

// Where the loads and plants of a bus return their current.
struct Returns {
  std::bitset<4> to_earth;  // By the number of the phase.
  bool to_neutral = false;
};

std::vector<Returns> ReturnsOf(const FlowResult& result) {
  std::vector<Returns> buses(result.buses.size());
  for (const ElementResult& element : result.elements) {
    if (element.role != ElementRole::kLoad && element.role != ElementRole::kGenerator) continue;
    const TerminalResult& terminal = element.terminals.front();
    if (element.dead || !terminal.neutral_a) continue;
    const int star_point = terminal.conductors.back().conductor;
    if (star_point == kNeutral) buses[terminal.bus].to_neutral = true;
    if (star_point != kEarth) continue;
    for (const ConductorFlow& flow : terminal.conductors) {
      if (flow.conductor <= 3 && flow.current_a != 0.0)
        buses[terminal.bus].to_earth.set(flow.conductor);
    }
  }
  return buses;
}

std::optional<double> PerUnit(const BusResult& bus, const NodeResult& node,
                              const Returns& returns) {
  const auto size_over = [](std::optional<Complex> voltage_v, double base_v) {
    return voltage_v ? std::optional(std::sqrt(std::norm(*voltage_v)) / base_v) : std::nullopt;
  };
  // Conductor 4 may also be a phase of a second circuit, which lies far from earth.
  const std::optional<double> to_neutral =
      size_over(bus.Voltage(node.conductor, kNeutral), *bus.base_v);
  if (to_neutral && (returns.to_neutral || node.ungrounded ||
                     size_over(bus.Voltage(kNeutral), *bus.base_v) < 0.5)) {
    return to_neutral;
  }
  if (!node.ungrounded || returns.to_earth[node.conductor])
    return size_over(node.voltage_v, *bus.base_v);
  return size_over(bus.Voltage(node.conductor, node.conductor % 3 + 1), *bus.nominal_v);
}

void JudgeBus(const BusResult& bus, const Returns& returns, const FlowLimits& limits,
              std::vector<Violation>& found) {
  for (const NodeResult& node : bus.nodes) {
    if (node.dead || node.conductor > 3 || !bus.base_v) continue;
    const std::optional<double> pu = PerUnit(bus, node, returns);
    if (!pu) continue;
    if (*pu < limits.lowest_pu) {
      found.push_back({"undervoltage", "bus", bus.name, node.conductor, *pu, limits.lowest_pu});
    } else if (*pu > limits.highest_pu) {
      found.push_back({"overvoltage", "bus", bus.name, node.conductor, *pu, limits.highest_pu});
    }
  }
  if (bus.u2 && std::abs(*bus.u2) > limits.u2) {
    found.push_back({"unbalance", "bus", bus.name, std::nullopt, std::abs(*bus.u2), limits.u2});
  }
}

}  // namespace

void Validate(const FlowLimits& limits) {
  if (limits.lowest_pu >= 0 && limits.lowest_pu < limits.highest_pu && limits.u2 > 0 &&
      limits.loading > 0) {
    return;
  }
  throw InputError({.field = "limits",
                    .cause = "one is not above zero, or the voltages are in the wrong order",
                    .remedy = "give the lowest voltage first, as in 0.9,1.1"});
}

std::optional<double> LoadingOf(const ElementResult& element) {
  std::optional<double> loading;
  for (const TerminalResult& terminal : element.terminals) {
    loading = std::max(loading, terminal.loading);
  }
  return element.dead ? std::nullopt : loading;
}

std::vector<Violation> ViolationsOf(const FlowResult& result, const FlowLimits& limits) {
  std::vector<Violation> found;
  const std::vector<Returns> returns = ReturnsOf(result);
  for (std::size_t k = 0; k < result.buses.size(); ++k) {
    if (!result.buses[k].internal) JudgeBus(result.buses[k], returns[k], limits, found);
  }
  for (const ElementResult& element : result.elements) {
    if (const std::optional<double> loading = LoadingOf(element); loading > limits.loading) {
      found.push_back(
          {"overload", element.kind, element.name, std::nullopt, *loading, limits.loading});
    }
  }
  return found;
}

std::optional<VoltageRange> VoltageRangeOf(const FlowResult& result) {
  std::optional<VoltageRange> range;
  const std::vector<Returns> returns = ReturnsOf(result);
  for (std::size_t k = 0; k < result.buses.size(); ++k) {
    const BusResult& bus = result.buses[k];
    if (bus.internal || !bus.base_v) continue;
    for (const NodeResult& node : bus.nodes) {
      if (node.dead || node.conductor > 3) continue;
      const std::optional<double> pu = PerUnit(bus, node, returns[k]);
      if (!pu) continue;
      const VoltageRange so_far = range.value_or(VoltageRange{*pu, *pu});
      range = {std::min(so_far.lowest_pu, *pu), std::max(so_far.highest_pu, *pu)};
    }
  }
  return range;
}

}  // namespace evenphase
