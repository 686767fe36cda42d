#include "services/loadflow/engine/advice/condense.h"

#include <algorithm>
#include <unordered_map>
#include <utility>

#include "common/base/cancellation.h"
#include "services/loadflow/engine/circuit/circuit.h"

namespace evenphase {
namespace {

// It carries the same current at both ends, and no control watches it.
bool IsPlain(const Line& line, const Network& network) {
  const auto is_zero = [](Complex value) { return value == 0.0; };
  const auto is_own_wire = [&line](int conductor) {
    return conductor != kEarth && std::ranges::count(line.from_conductors, conductor) == 1;
  };
  return line.info.in_service && line.info.open.empty() && line.from_bus != line.to_bus &&
         line.from_conductors == line.to_conductors &&
         std::ranges::all_of(line.from_conductors, is_own_wire) &&
         std::ranges::all_of(line.constants.capacitance_f_per_m.values(), is_zero) &&
         std::ranges::count(network.capacitor_controls, line.info.name,
                            &CapacitorControl::watched) == 0;
}

bool IsAlike(const Line& one, const Line& other) {
  return one.from_conductors == other.from_conductors &&
         std::ranges::equal(one.constants.impedance_ohm_per_m.values(),
                            other.constants.impedance_ohm_per_m.values());
}

class Condenser {
 public:
  explicit Condenser(Network& network) : network_(network), dropped_(network.lines.size()) {
    for (const NetworkBus& bus : network.buses) joints_[bus.name].described = bus;
    std::size_t line = 0;
    ForEachElement(network, [&]<typename Element>(const Element& element) {
      bool is_plain = false;
      if constexpr (std::is_same_v<Element, Line>) is_plain = IsPlain(element, network);
      for (const Terminal& terminal : TerminalsOf(element)) {
        if (is_plain) {
          joints_[terminal.bus].lines.push_back(line);
        } else {
          Keep(terminal.bus);
        }
      }
      if constexpr (std::is_same_v<Element, Line>) ++line;
    });
    for (const Regulator& regulator : network.regulators) {
      if (regulator.remote) Keep(regulator.remote->bus);
    }
    network.faults.clear();
  }

  void Keep(const std::string& bus) { joints_[bus].is_kept = true; }

  void Run() {
    for (const NetworkBus& bus : network_.buses) {
      for (std::string end = bus.name; CanRemove(end, 1);) end = DropStub(end);
    }
    for (const NetworkBus& bus : network_.buses) {
      if (CanRemove(bus.name, 2)) JoinAt(bus.name);
    }
    std::erase_if(network_.buses, [&](const NetworkBus& bus) { return joints_[bus.name].is_gone; });
    std::vector<Line> lines;
    for (std::size_t k = 0; k < dropped_.size(); ++k) {
      if (!dropped_[k]) lines.push_back(std::move(network_.lines[k]));
    }
    network_.lines = std::move(lines);
  }

 private:
  struct Joint {
    NetworkBus described;
    std::vector<std::size_t> lines;  // The plain ones.
    bool is_kept = false;
    bool is_gone = false;
  };

  const std::string& FarEnd(std::size_t index, const std::string& bus) const {
    const Line& line = network_.lines[index];
    return line.from_bus == bus ? line.to_bus : line.from_bus;
  }

  // Its neighbours must be able to stand in for it in the figures.
  bool CanRemove(const std::string& bus, std::size_t lines) {
    const Joint& joint = joints_[bus];
    return !joint.is_kept && joint.lines.size() == lines &&
           std::ranges::all_of(joint.lines, [&](std::size_t line) {
             const NetworkBus& far = joints_[FarEnd(line, bus)].described;
             return !far.internal && far.nominal_v == joint.described.nominal_v;
           });
  }

  // Returns the bus that it hung on.
  std::string DropStub(const std::string& bus) {
    Joint& joint = joints_[bus];
    const std::size_t line = std::exchange(joint.lines, {}).front();
    joint.is_gone = dropped_[line] = true;
    std::erase(joints_[FarEnd(line, bus)].lines, line);
    return FarEnd(line, bus);
  }

  void JoinAt(const std::string& bus) {
    Joint& joint = joints_[bus];
    const std::size_t first = joint.lines[0];
    const std::size_t second = joint.lines[1];
    Line& line = network_.lines[first];
    const std::string far = FarEnd(second, bus);
    if (!IsAlike(line, network_.lines[second]) || FarEnd(first, bus) == far) return;
    (line.from_bus == bus ? line.from_bus : line.to_bus) = far;
    line.length_m += network_.lines[second].length_m;
    std::ranges::replace(joints_[far].lines, second, first);
    joint.is_gone = dropped_[second] = true;
  }

  Network& network_;
  std::unordered_map<std::string, Joint> joints_;
  std::vector<bool> dropped_;
};

}  // namespace

bool CanCondense(const AdviceStudy& study) {
  if (study.model.circuit().has_ungrounded) return false;
  for (std::size_t index = 0; study.batch.scenario && index < study.batch.size; ++index) {
    StopIfCancelled();
    try {
      if (study.batch.scenario(index).network) return false;
    } catch (const InputError&) {
      return false;  // Solving it gives the error, with the scenario's number.
    }
  }
  return true;
}

AdviceStudy Condensed(const AdviceStudy& study, Network network, const std::string& kept_bus) {
  const std::string judged = study.bus ? network.buses[*study.bus].name : "";
  Condenser condenser(network);
  condenser.Keep(judged);
  condenser.Keep(kept_bus);
  condenser.Run();
  return MakeStudy(NetworkModel(std::move(network)), study.batch, judged, study.threads);
}

}  // namespace evenphase
