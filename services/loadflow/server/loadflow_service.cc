#include "services/loadflow/server/loadflow_service.h"

#include <algorithm>
#include <functional>
#include <utility>

#include "common/base/cancellation.h"
#include "common/base/text.h"
#include "common/rpc/heavy_calls.h"
#include "common/rpc/status.h"
#include "services/loadflow/server/advice_calls.h"
#include "services/loadflow/server/fault_call.h"
#include "services/loadflow/server/live_network.h"
#include "services/loadflow/server/predict_call.h"
#include "services/loadflow/server/request_fields.h"
#include "services/loadflow/server/solution_proto.h"

namespace evenphase {
namespace {

FlowScenario ScenarioFor(const google::protobuf::RepeatedPtrField<v1::LoadChange>& changes,
                         const NetworkModel& model) {
  FlowScenario scenario;
  for (const v1::LoadChange& change : changes) {
    LoadOverride& load = scenario.loads.emplace_back();
    load.load = RequireLoad(model, change.load(), {.field = "loads"});
    for (const v1::Power& power : change.branches())
      load.power_va.emplace_back(power.active_watts(), power.reactive_vars());
  }
  return scenario;
}

void AddUse(const google::protobuf::RepeatedPtrField<v1::LoadChange>& changes, NetworkUse& use) {
  const auto differ = [](const v1::Power& one, const v1::Power& next) {
    return one.active_watts() != next.active_watts() || one.reactive_vars() != next.reactive_vars();
  };
  for (const v1::LoadChange& change : changes) {
    use.changes_loads = true;
    if (std::ranges::adjacent_find(change.branches(), differ) != change.branches().end()) {
      use.zero_sequence = true;
    }
  }
}

template <typename Request>
FlowOptions OptionsFor(const Request& request) {
  if (!v1::FlowMethod_IsValid(request.method())) {
    throw InputError({.field = "method", .cause = "it is not known", .remedy = "leave it out"});
  }
  FlowOptions options;
  if (request.method() == v1::FLOW_METHOD_NEWTON) options.method = FlowMethod::kNewton;
  if (request.method() == v1::FLOW_METHOD_CURRENT) options.method = FlowMethod::kCurrent;
  if (request.has_tolerance_pu()) options.tolerance_pu = request.tolerance_pu();
  Validate(options);
  return options;
}

FlowLimits FromProto(const v1::FlowLimits& message) {
  FlowLimits limits;
  if (message.has_lowest_voltage_pu()) limits.lowest_pu = message.lowest_voltage_pu();
  if (message.has_highest_voltage_pu()) limits.highest_pu = message.highest_voltage_pu();
  if (message.has_unbalance_ratio()) limits.u2 = message.unbalance_ratio();
  if (message.has_loading_ratio()) limits.loading = message.loading_ratio();
  Validate(limits);
  return limits;
}

v1::NetworkSource SourceOf(const v1::SolveRequest& request) {
  v1::NetworkSource source;
  if (request.has_network_name()) source.set_network_name(request.network_name());
  if (request.has_bundle()) *source.mutable_bundle() = request.bundle();
  if (request.has_network_text()) {
    v1::BundledFile& file = *source.mutable_bundle()->add_files();
    file.set_path("network_text");
    file.set_content(request.network_text());
  }
  return source;
}

Batch BatchFor(const v1::SolveBatchRequest& request, const LoadedNetwork& loaded) {
  if (request.scenarios().empty()) return loaded.updates ? *loaded.updates : BatchOf(loaded.model);
  return {.size = static_cast<std::size_t>(request.scenarios_size()),
          .scenario = [&](std::size_t index) {
            const v1::LoadScenario& given = request.scenarios(static_cast<int>(index));
            return Scenario{.changes = ScenarioFor(given.loads(), loaded.model)};
          }};
}

grpc::Status Answer(grpc::ServerContext& context, const google::protobuf::MessageLite& request,
                    const std::function<void()>& body) {
  return RunHeavyCall(HeavyWork::kSolve, context, request, [&] {
    const grpc::Status status = CatchAsStatus(body);
    return grpc::Status(status.error_code(), WithRequestFields(status.error_message()));
  });
}

template <typename Request, typename Response>
grpc::Status Advise(const NetworkSources& sources, grpc::ServerContext& context,
                    const Request& request, Response& response) {
  if (grpc::Status known = sources.Check(request.network()); !known.ok()) return known;
  return Answer(context, request, [&] { response = AnswerAdviceCall(sources, request); });
}

}  // namespace

LoadFlowService::LoadFlowService(std::map<std::string, NetworkModel> models, SolveMetrics& solves,
                                 Feed<v1::NetworkState>& feed)
    : sources_(std::move(models)), solves_(solves), feed_(feed) {}

grpc::Status LoadFlowService::Solve(grpc::ServerContext* context, const v1::SolveRequest* request,
                                    v1::SolveResponse* response) {
  if (request->has_network_name()) {
    if (grpc::Status known = sources_.CheckName(request->network_name()); !known.ok()) return known;
  }
  return Answer(*context, *request, [&] {
    const FlowOptions options = OptionsFor(*request);
    const SolutionOptions shown = {.limits = FromProto(request->limits())};
    NetworkUse use;
    AddUse(request->loads(), use);
    const LoadedNetwork loaded = sources_.Load(SourceOf(*request), use);
    if (loaded.updates || loaded.model.network().series.steps > 0) {
      throw InputError(
          {.cause = "the network has updates or a time series", .remedy = "call SolveBatch"});
    }
    ControlledSolver solver(loaded.model);
    const FlowResult result =
        solves_.Solve(solver, ScenarioFor(request->loads(), loaded.model), options);
    *response->mutable_solution() = ToProto(solver.model().network(), result, shown);
    *response->mutable_notes() = {loaded.notes.begin(), loaded.notes.end()};
  });
}

grpc::Status LoadFlowService::SolveBatch(grpc::ServerContext* context,
                                         const v1::SolveBatchRequest* request,
                                         grpc::ServerWriter<v1::SolveBatchResponse>* writer) {
  if (grpc::Status known = sources_.Check(request->network()); !known.ok()) return known;
  return Answer(*context, *request, [&] {
    const FlowOptions options = OptionsFor(*request);
    const SolutionOptions shown = {FromProto(request->limits()), request->totals_only()};
    NetworkUse use;
    for (const v1::LoadScenario& scenario : request->scenarios()) AddUse(scenario.loads(), use);
    const LoadedNetwork loaded = sources_.Load(request->network(), use);
    const Batch batch = BatchFor(*request, loaded);
    Instant start = Now();
    RunBatch(loaded.model, batch, options, /*threads=*/1, [&](const ScenarioOutcome& outcome) {
      solves_.Count(!outcome.failure, SecondsSince(start));
      v1::SolveBatchResponse response;
      response.set_scenario(outcome.index);
      response.set_scenario_count(batch.size);
      if (outcome.time_s) response.set_time_seconds(*outcome.time_s);
      response.set_problem(outcome.problem);
      if (!outcome.failure) {
        *response.mutable_solution() = ToProto(*outcome.network, *outcome.result, shown);
      }
      if (outcome.index == 0)
        *response.mutable_notes() = {loaded.notes.begin(), loaded.notes.end()};
      if (!writer->Write(response)) throw WorkCancelled();
      start = Now();
    });
  });
}

grpc::Status LoadFlowService::StudyFaults(grpc::ServerContext* context,
                                          const v1::StudyFaultsRequest* request,
                                          grpc::ServerWriter<v1::StudyFaultsResponse>* writer) {
  if (grpc::Status known = sources_.Check(request->network()); !known.ok()) return known;
  return Answer(*context, *request, [&] {
    AnswerFaultCall(sources_, *request, solves_, [writer](const v1::StudyFaultsResponse& part) {
      if (!writer->Write(part)) throw WorkCancelled();
    });
  });
}

grpc::Status LoadFlowService::FindCauses(grpc::ServerContext* context,
                                         const v1::FindCausesRequest* request,
                                         v1::FindCausesResponse* response) {
  return Advise(sources_, *context, *request, *response);
}

grpc::Status LoadFlowService::SplitAtMeter(grpc::ServerContext* /*context*/,
                                           const v1::SplitAtMeterRequest* request,
                                           v1::SplitAtMeterResponse* response) {
  return CatchAsStatus([&] { *response = AnswerAdviceCall(*request); });
}

grpc::Status LoadFlowService::PlanRephasing(grpc::ServerContext* context,
                                            const v1::PlanRephasingRequest* request,
                                            v1::PlanRephasingResponse* response) {
  return Advise(sources_, *context, *request, *response);
}

grpc::Status LoadFlowService::PlaceFilter(grpc::ServerContext* context,
                                          const v1::PlaceFilterRequest* request,
                                          v1::PlaceFilterResponse* response) {
  return Advise(sources_, *context, *request, *response);
}

grpc::Status LoadFlowService::PredictFilter(grpc::ServerContext* context,
                                            const v1::PredictFilterRequest* request,
                                            v1::PredictFilterResponse* response) {
  if (!request->network().empty()) {
    if (grpc::Status known = sources_.CheckName(request->network()); !known.ok()) return known;
  }
  bool lacks_a_state = false;
  for (const std::string& name : sources_.names()) {
    if (!request->network().empty() && name != request->network()) continue;
    const auto state = feed_.Newest(name);
    lacks_a_state = lacks_a_state || !state;
    if (!state || !MetersStream(*state, request->stream())) continue;
    return Answer(*context, *request, [&] {
      *response = AnswerPredictCall(sources_.model(name), *state, *request, solves_);
    });
  }
  if (lacks_a_state)
    return {grpc::StatusCode::UNAVAILABLE, "a network has no state yet; try again"};
  return {grpc::StatusCode::NOT_FOUND, "no network meters the stream " + Quote(request->stream()) +
                                           "; add a [[network.meter]] to the site file"};
}

grpc::Status LoadFlowService::ListNetworks(grpc::ServerContext* /*context*/,
                                           const v1::ListNetworksRequest* /*request*/,
                                           v1::ListNetworksResponse* response) {
  for (const std::string& name : sources_.names()) response->add_networks(name);
  return grpc::Status::OK;
}

grpc::Status LoadFlowService::GetState(grpc::ServerContext* /*context*/,
                                       const v1::GetStateRequest* request,
                                       v1::GetStateResponse* response) {
  const auto newest = feed_.Newest(request->network());
  if (!newest) return UnknownName("network", request->network(), sources_.names());
  *response->mutable_state() = *newest;
  return grpc::Status::OK;
}

grpc::Status LoadFlowService::WatchStates(grpc::ServerContext* context,
                                          const v1::WatchStatesRequest* request,
                                          grpc::ServerWriter<v1::WatchStatesResponse>* writer) {
  if (!request->network().empty()) {
    if (grpc::Status known = sources_.CheckName(request->network()); !known.ok()) return known;
  }
  return feed_.Watch(
      request->network(), *context, *writer,
      [](const v1::NetworkState& state, auto& response) { *response.mutable_state() = state; });
}

}  // namespace evenphase
