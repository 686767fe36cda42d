#include "services/loadflow/server/fault_call.h"

#include <optional>
#include <string>
#include <vector>

#include "common/base/cancellation.h"
#include "common/runtime/clock.h"
#include "common/wire/values.h"
#include "services/loadflow/engine/faults/fault_batch.h"
#include "services/loadflow/server/request_fields.h"
#include "services/loadflow/server/solution_proto.h"

namespace evenphase {
namespace {

// Keeps a message of a sweep well within the 4 MiB that clients accept.
constexpr int kMostFaultsInMessage = 1000;

// The engine's enumerators are those of the message, in order, without UNSPECIFIED.
template <typename Enum>
std::optional<Enum> EnumOf(int value, bool valid, const char* field) {
  if (!valid)
    throw InputError({.field = field, .cause = "it is not known", .remedy = "correct it"});
  return value == 0 ? std::nullopt : std::optional(static_cast<Enum>(value - 1));
}

template <typename Wire, typename Enum>
Wire WireOf(Enum value) {
  return static_cast<Wire>(static_cast<int>(value) + 1);
}

std::optional<std::string> IfGiven(const std::string& text) {
  return text.empty() ? std::nullopt : std::optional(text);
}

WirePosition PositionOf(const v1::WirePosition& message) {
  return {message.across_metres(), message.height_metres()};
}

TelecomExposure ExposureOf(const v1::TelecomExposure& message) {
  if (!message.has_position()) {
    throw InputError({.field = "telecom.position",
                      .cause = "it is missing",
                      .remedy = "give the telecom line's place across the route, and its height"});
  }
  TelecomExposure exposure{.line = message.line(),
                           .telecom = PositionOf(message.position()),
                           .length_m = message.length_metres()};
  for (const auto& wire : message.wires()) exposure.wires.push_back(PositionOf(wire));
  for (const auto& wire : message.earth_wires()) exposure.earth_wires.push_back(PositionOf(wire));
  if (message.has_earth_wire_ohms_per_km()) {
    exposure.earth_wire_ohm_per_km = message.earth_wire_ohms_per_km();
  }
  if (message.has_wire_radius_metres()) exposure.wire_radius_m = message.wire_radius_metres();
  if (message.has_earth_resistivity_ohm_metres()) {
    exposure.earth_ohm_m = message.earth_resistivity_ohm_metres();
  }
  return exposure;
}

FaultRequest RequestOf(const v1::StudyFaultsRequest& message) {
  FaultRequest request{
      .basis =
          EnumOf<FaultBasis>(message.basis(), v1::FaultBasis_IsValid(message.basis()), "basis"),
      .voltage_factor = EnumOf<VoltageFactor>(message.voltage_factor(),
                                              v1::VoltageFactor_IsValid(message.voltage_factor()),
                                              "voltage_factor"),
      .bus = IfGiven(message.bus()),
      .sweep = message.sweep(),
      .type = EnumOf<FaultType>(message.type(), v1::FaultType_IsValid(message.type()), "type"),
      .conductors = {message.conductors().begin(), message.conductors().end()},
      .all_conductors = message.all_conductors(),
      .impedance_ohm = {message.impedance().resistance_ohms(),
                        message.impedance().reactance_ohms()}};
  if (message.has_open()) {
    const v1::OpenConductors& open = message.open();
    request.open = {.element = open.element(), .bus = IfGiven(open.bus())};
    if (!open.conductors().empty()) {
      request.open->conductors.assign(open.conductors().begin(), open.conductors().end());
    }
  }
  if (message.has_telecom()) request.telecom = ExposureOf(message.telecom());
  Validate(request);
  return request;
}

v1::Impedance ToImpedance(Complex impedance_ohm) {
  v1::Impedance message;
  message.set_resistance_ohms(impedance_ohm.real());
  message.set_reactance_ohms(impedance_ohm.imag());
  return message;
}

v1::SequenceComponents ToComponents(const SequencePhasors& sequence) {
  v1::SequenceComponents message;
  *message.mutable_zero() = ToPhasor(sequence.zero);
  *message.mutable_positive() = ToPhasor(sequence.positive);
  *message.mutable_negative() = ToPhasor(sequence.negative);
  return message;
}

v1::FaultConductor ToProto(const FaultConductor& wire) {
  v1::FaultConductor message;
  message.set_conductor(wire.conductor);
  message.set_faulted(wire.faulted);
  if (wire.current_a) *message.mutable_current() = ToPhasor(*wire.current_a);
  if (wire.voltage_v) *message.mutable_voltage() = ToPhasor(*wire.voltage_v);
  if (wire.prefault_v) *message.mutable_prefault_voltage() = ToPhasor(*wire.prefault_v);
  if (wire.gap_v) *message.mutable_gap_voltage() = ToPhasor(*wire.gap_v);
  if (wire.thevenin_ohm) *message.mutable_thevenin_impedance() = ToImpedance(*wire.thevenin_ohm);
  return message;
}

v1::FaultSolution ToProto(const FaultResult& fault) {
  v1::FaultSolution message;
  message.set_name(fault.name);
  message.set_bus(fault.bus);
  message.set_type(std::string(fault.type));
  message.set_state(std::string(NameOf(fault.state)));
  for (const FaultConductor& wire : fault.conductors) *message.add_conductors() = ToProto(wire);
  if (fault.earth_a) *message.mutable_earth_current() = ToPhasor(*fault.earth_a);
  if (fault.sequence_a) *message.mutable_current_sequence() = ToComponents(*fault.sequence_a);
  if (fault.sequence_v) *message.mutable_voltage_sequence() = ToComponents(*fault.sequence_v);
  if (fault.z0_ohm) *message.mutable_zero_impedance() = ToImpedance(*fault.z0_ohm);
  if (fault.z1_ohm) *message.mutable_positive_impedance() = ToImpedance(*fault.z1_ohm);
  if (fault.z2_ohm) *message.mutable_negative_impedance() = ToImpedance(*fault.z2_ohm);
  if (fault.healthy_v) message.set_healthy_volts(*fault.healthy_v);
  if (fault.healthy_ratio) message.set_healthy_ratio(*fault.healthy_ratio);
  if (fault.earth_fault_factor) message.set_earth_fault_factor(*fault.earth_fault_factor);
  if (fault.iec60909_ratio) message.set_iec60909_ratio(*fault.iec60909_ratio);
  return message;
}

v1::InducedVoltages ToProto(const InducedVoltages& induced) {
  v1::InducedVoltages message;
  *message.mutable_earth_current() = ToPhasor(induced.earth_a);
  *message.mutable_magnetic_voltage() = ToPhasor(induced.magnetic_v);
  if (induced.electrostatic_v) {
    *message.mutable_electrostatic_voltage() = ToPhasor(*induced.electrostatic_v);
  }
  return message;
}

void AddAllButFaults(const FaultStudy& study, bool faults_only, v1::StudyFaultsResponse& response) {
  response.set_basis(WireOf<v1::FaultBasis>(study.basis));
  if (study.voltage_factor) {
    response.set_voltage_factor(WireOf<v1::VoltageFactor>(*study.voltage_factor));
  }
  if (study.induced_before) *response.mutable_induced_before() = ToProto(*study.induced_before);
  if (study.induced_during) *response.mutable_induced_during() = ToProto(*study.induced_during);
  for (const std::string& warning : study.warnings)
    response.add_warnings(WithRequestFields(warning));
  if (faults_only) return;
  for (const BusResult& bus : study.network.buses) {
    if (!bus.internal) *response.add_buses() = ToProto(bus);
  }
  for (const ElementResult& element : study.network.elements) {
    *response.add_elements() = ToProto(element, study.network);
  }
}

}  // namespace

void AnswerFaultCall(const NetworkSources& sources, const v1::StudyFaultsRequest& message,
                     SolveMetrics& solves,
                     const std::function<void(const v1::StudyFaultsResponse&)>& send) {
  FaultRequest request = RequestOf(message);
  request.cancelled = IsWorkCancelled;
  const LoadedNetwork loaded = sources.Load(
      message.network(),
      {.for_faults = !request.NeedsLoadFlow(), .zero_sequence = request.NeedsZeroSequence()});
  const auto answer = [&](const FaultOutcome& outcome) {
    v1::StudyFaultsResponse numbered;
    numbered.set_scenario(outcome.index);
    numbered.set_scenario_count(loaded.updates ? loaded.updates->size : 1);
    v1::StudyFaultsResponse response = numbered;
    if (outcome.index == 0) *response.mutable_notes() = {loaded.notes.begin(), loaded.notes.end()};
    response.set_problem(WithRequestFields(outcome.problem));
    if (!outcome.study) return send(response);
    AddAllButFaults(*outcome.study, message.faults_only(), response);
    for (const FaultResult& fault : outcome.study->faults) {
      if (response.faults_size() == kMostFaultsInMessage) {
        send(response);
        response = numbered;
      }
      *response.add_faults() = ToProto(fault);
    }
    send(response);
  };
  Instant start = Now();
  try {
    RunFaultBatch(loaded.model.network(), loaded.updates, request,
                  [&](const FaultOutcome& outcome) {
                    solves.Count(outcome.study.has_value(), SecondsSince(start));
                    answer(outcome);
                    start = Now();
                  });
  } catch (const FlowCancelled&) {
    throw;
  } catch (const CalculationError&) {
    solves.Count(/*converged=*/false, 0);
    throw;
  }
}

}  // namespace evenphase
