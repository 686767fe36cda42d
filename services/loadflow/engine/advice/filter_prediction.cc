#include "services/loadflow/engine/advice/filter_prediction.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "common/base/text.h"
#include "services/loadflow/engine/metered_load.h"

namespace evenphase {
namespace {

bool IsPhase(int conductor) { return conductor >= 1 && conductor <= 3; }

MeterReading ReadingAt(const BusResult& bus, const Wiring& wiring,
                       std::span<const Complex> phases_va) {
  std::array<std::optional<Complex>, 3> voltages_v;
  for (int p = 0; p < 3; ++p) {
    voltages_v[p] = bus.Voltage(p + 1, IsPhase(wiring.neutral) ? kEarth : wiring.neutral);
  }
  const auto [a, b, c] = voltages_v;
  // A meter on three wires makes its own star point.
  const Complex star_v =
      wiring.connection == Connection::kDelta && a && b && c ? (*a + *b + *c) / 3.0 : 0;
  MeterReading reading;
  for (std::size_t p = 0; p < 3; ++p) {
    if (!voltages_v[p] || *voltages_v[p] == star_v) continue;
    const Complex voltage_v = *voltages_v[p] - star_v;
    reading[p] = {voltage_v, std::conj(phases_va[p] / voltage_v)};
  }
  return reading;
}

// A filter moves power to phases that its load need not have, where it would be lost unnoticed.
void RequireAllPhases(const Network& network, std::span<const std::size_t> loads,
                      std::span<const Complex> phases_va) {
  constexpr double kNoise = 0.01;
  double total_va = 0;
  for (const Complex power_va : phases_va) total_va += std::abs(power_va);
  for (int phase = 1; phase <= 3; ++phase) {
    const auto has_phase = [&](std::size_t load) {
      const Wiring& wiring = network.loads[load].wiring;
      return wiring.neutral == phase || std::ranges::count(wiring.conductors, phase) > 0;
    };
    if (std::abs(phases_va[phase - 1]) <= kNoise * total_va) continue;
    if (std::ranges::any_of(loads, has_phase)) continue;
    throw InputError({.cause = fmt::format("load {} has no conductor {} to take its power",
                                           Quote(network.loads[loads.front()].info.name), phase),
                      .remedy = "give the load three phases in the network file"});
  }
}

}  // namespace

void SetMeteredPowers(const NetworkModel& model, const FlowResult& solved,
                      std::span<const std::size_t> loads, std::span<const Complex> phases_va,
                      FlowScenario& scenario) {
  const Network& network = model.network();
  const bool single_phase = phases_va.size() == 1;
  const auto is_finite = [](Complex power_va) { return std::isfinite(std::norm(power_va)); };
  if ((!single_phase && phases_va.size() != 3) || !std::ranges::all_of(phases_va, is_finite)) {
    throw InputError({.field = "phases",
                      .cause = "these are not the powers of a meter",
                      .remedy = "give three finite ones, or one for a single-phase meter"});
  }
  if (!single_phase) RequireAllPhases(network, loads, phases_va);
  for (const std::size_t load : loads) {
    const Wiring& wiring = network.loads[load].wiring;
    const BusResult& bus =
        solved.buses[solved.elements[model.ElementOfLoad(load)].terminals.front().bus];
    const MeterReading reading = single_phase
                                     ? MeterReading{MeteredPhase{1, std::conj(phases_va.front())}}
                                     : ReadingAt(bus, wiring, phases_va);
    std::erase_if(scenario.loads, [load](const LoadOverride& one) { return one.load == load; });
    scenario.loads.push_back({.load = load,
                              .power_va = MeteredBranchPowers(wiring, reading, single_phase),
                              .constant_power = true});
  }
}

}  // namespace evenphase
