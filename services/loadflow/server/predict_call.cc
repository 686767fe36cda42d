#include "services/loadflow/server/predict_call.h"

#include <algorithm>

#include "common/base/text.h"
#include "services/loadflow/engine/advice/figures.h"
#include "services/loadflow/engine/advice/filter_prediction.h"
#include "services/loadflow/server/live_network.h"
#include "services/loadflow/server/solution_proto.h"

namespace evenphase {
namespace {

std::vector<Complex> PowersOf(const google::protobuf::RepeatedPtrField<v1::Power>& powers) {
  std::vector<Complex> powers_va;
  for (const v1::Power& power : powers) {
    powers_va.emplace_back(power.active_watts(), power.reactive_vars());
  }
  return powers_va;
}

v1::NetworkFigures ToFigures(const FlowResult& result, std::size_t load_element) {
  v1::NetworkFigures message;
  const BusResult& bus = result.buses[result.elements[load_element].terminals.front().bus];
  *message.mutable_bus() = ToProto(bus);
  if (bus.u2) message.set_negative_ratio(std::abs(*bus.u2));
  if (bus.u0) message.set_zero_ratio(std::abs(*bus.u0));
  const FlowFigures figures = FiguresOf(result);
  if (const std::optional<double> u2 = figures.Of(AdviceObjective::kUnbalance)) {
    message.set_worst_negative_ratio(*u2);
    message.set_worst_negative_bus(result.buses[figures.u2_bus].name);
  }
  if (const std::optional<double> u0 = figures.Of(AdviceObjective::kZero)) {
    message.set_worst_zero_ratio(*u0);
    message.set_worst_zero_bus(result.buses[figures.u0_bus].name);
  }
  message.set_loss_watts(result.loss_va.real());
  if (const std::optional<VoltageRange> range = VoltageRangeOf(result)) {
    message.set_lowest_voltage_pu(range->lowest_pu);
    message.set_highest_voltage_pu(range->highest_pu);
  }
  return message;
}

}  // namespace

bool MetersStream(const v1::NetworkState& state, const std::string& stream) {
  return std::ranges::any_of(state.meters(),
                             [&](const v1::MeterState& meter) { return meter.stream() == stream; });
}

v1::PredictFilterResponse AnswerPredictCall(const NetworkModel& model,
                                            const v1::NetworkState& state,
                                            const v1::PredictFilterRequest& request,
                                            SolveMetrics& solves) {
  v1::PredictFilterResponse response;
  response.set_network(state.network());
  FlowScenario scenario;
  std::vector<std::size_t> filtered;
  std::vector<std::string> warnings;
  for (const v1::MeterState& meter : state.meters()) {
    const std::size_t load = RequireLoad(model, meter.load(), {});
    const bool is_filtered = meter.stream() == request.stream();
    if (is_filtered) filtered.push_back(load);
    if (!meter.branches().empty()) {
      scenario.loads.push_back({load, PowersOf(meter.branches()), /*constant_power=*/true});
    }
    for (const std::string& doubt : meter.doubts()) {
      warnings.push_back("load " + Quote(meter.load()) + ": " + doubt);
    }
    const bool is_replaced = is_filtered && !request.phases_before().empty();
    if (meter.status() == v1::METER_STATUS_FRESH || is_replaced) continue;
    response.set_stale(true);
    response.add_stale_streams(meter.stream());
  }
  response.set_load(model.network().loads[filtered.front()].info.name);
  const std::size_t element = model.ElementOfLoad(filtered.front());

  ControlledSolver solver(WithPromptControls(model));
  FlowResult result = solves.Solve(solver, scenario, {});
  if (!request.phases_before().empty()) {
    SetMeteredPowers(model, result, filtered, PowersOf(request.phases_before()), scenario);
    result = solves.Solve(solver, scenario, {});
  }
  *response.mutable_before() = ToFigures(result, element);
  KeepWarnings(result, warnings);
  SetMeteredPowers(model, result, filtered, PowersOf(request.phases()), scenario);
  result = solves.Solve(solver, scenario, {});
  *response.mutable_after() = ToFigures(result, element);
  KeepWarnings(result, warnings);
  *response.mutable_warnings() = {warnings.begin(), warnings.end()};
  return response;
}

}  // namespace evenphase
