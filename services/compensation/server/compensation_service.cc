#include "services/compensation/server/compensation_service.h"

#include <algorithm>
#include <map>

#include "common/base/cancellation.h"
#include "common/base/text.h"
#include "common/rpc/access.h"
#include "common/rpc/heavy_calls.h"
#include "common/rpc/status.h"
#include "common/wire/plan_codec.h"
#include "common/wire/values.h"
#include "services/compensation/engine/assessment.h"
#include "services/compensation/server/assessment_proto.h"

namespace evenphase {
namespace {

template <typename Request>
FilterPlan PlanOf(const Request& request, std::optional<double> nominal_volts) {
  v1::FilterPlan message = request.plan();
  if (!request.has_plan()) message.set_strategy(request.strategy());
  if (request.strategy() != v1::STRATEGY_UNSPECIFIED && request.strategy() != message.strategy()) {
    throw InputError(
        {.field = "strategy", .cause = "the plan has another", .remedy = "give the plan alone"});
  }
  FilterPlan plan = FromProto(message);
  plan.law = MakeFilterLaw(plan.law.strategy, nominal_volts);
  return plan;
}

v1::FilterCurrents RunFilter(const FilterPlan& plan, const SampleBlock& block) {
  if (!plan.NeedsHistory() && !plan.three_wire) return ToFilterCurrents(plan.law, block.samples);
  FilterController controller(block.format.sample_rate_hz, block.format.nominal_frequency_hz, plan);
  v1::FilterCurrents currents;
  for (const Sample& sample : block.samples) {
    constexpr int kSamplesBetweenLooks = 4096;
    if (currents.a_amperes_size() % kSamplesBetweenLooks == 0) StopIfCancelled();
    const auto [a, b, c] = controller.Step(Voltages(sample), Currents(sample));
    currents.add_a_amperes(a);
    currents.add_b_amperes(b);
    currents.add_c_amperes(c);
    if (controller.state() == FilterState::kVoltageCollapsed ||
        controller.state() == FilterState::kValueMissing) {
      currents.set_idle_samples(currents.idle_samples() + 1);
    }
  }
  return currents;
}

template <typename Request>
ControlCall CallOf(const grpc::ServerContext& context, const Request& request, std::string action) {
  const auto connection = context.auth_context();
  const std::string name = connection ? CallerOf(*connection).name : "";
  return {request.stream(), std::move(action), name.empty() ? context.peer() : name, context.peer(),
          request.reason()};
}

template <typename Request>
std::optional<std::int64_t> ExpectedRevision(const Request& request) {
  return request.has_expected_revision() ? std::optional(request.expected_revision())
                                         : std::nullopt;
}

grpc::Status AskStore(grpc::ServerContext& context, const google::protobuf::MessageLite& request,
                      const std::function<void()>& body) {
  return RunHeavyCall(HeavyWork::kQuery, context, request, [&]() -> grpc::Status {
    try {
      body();
      return grpc::Status::OK;
    } catch (const StoreError& error) {
      return {grpc::StatusCode::UNAVAILABLE,
              Describe({.cause = std::string("the audit log is out of reach: ") + error.what(),
                        .remedy = "try again when the store is back; disarming works without it"})};
    }
  });
}

}  // namespace

CompensationService::CompensationService(const std::vector<CompensatorSettings>& compensators,
                                         ControlDesk& desk, Feed<v1::CompensationReport>& feed)
    : desk_(desk), feed_(feed) {
  for (const CompensatorSettings& compensator : compensators)
    streams_.push_back(compensator.stream);
  // Whoever reaches the port can cause these, so they must not fill the store.
  ObserveRefusedCalls([&desk, last = std::map<std::string, Instant>()](
                          std::string_view method, const Caller& caller) mutable {
    const std::map<std::string_view, std::string> actions = {
        {"Arm", "arm"}, {"Disarm", "disarm"}, {"SetPlan", "set"}};
    const auto action = actions.find(method);
    if (action == actions.end() || SecondsSince(last[action->second]) < 1) return;
    last[action->second] = Now();
    desk.NoteRefusal(
        {.action = action->second, .who = caller.name.empty() ? "(no certificate)" : caller.name},
        "the caller is no operator");
  });
}

CompensationService::~CompensationService() { ObserveRefusedCalls({}); }

grpc::Status CompensationService::ComputeReference(grpc::ServerContext* context,
                                                   const v1::ComputeReferenceRequest* request,
                                                   v1::ComputeReferenceResponse* response) {
  return RunHeavyCall(HeavyWork::kSolve, *context, *request, [&] {
    const SampleBlock block = FromProto(request->samples());
    RequireCompensable(block.format.present);
    const FilterPlan plan = PlanOf(*request, block.format.nominal_volts);
    StopIfCancelled();
    *response->mutable_filter() = RunFilter(plan, block);
    return grpc::Status::OK;
  });
}

grpc::Status CompensationService::Assess(grpc::ServerContext* context,
                                         const v1::AssessRequest* request,
                                         v1::AssessResponse* response) {
  return RunHeavyCall(HeavyWork::kSolve, *context, *request, [&] {
    const FilterPlan plan =
        PlanOf(*request, request->has_nominal_volts() ? std::optional(request->nominal_volts())
                                                      : std::nullopt);
    if (request->has_frequency_hz() &&
        !(request->frequency_hz() >= 1 && request->frequency_hz() <= 1e4)) {
      throw InputError({.field = "frequency_hz",
                        .cause = "it is out of range",
                        .remedy = "give from 1 to 10000"});
    }
    *response->mutable_assessment() = ToProto(AssessWaveforms(
        plan, CompensableWaveforms(request->waveforms()),
        request->has_frequency_hz() ? std::optional(request->frequency_hz()) : std::nullopt));
    return grpc::Status::OK;
  });
}

grpc::Status CompensationService::GetReport(grpc::ServerContext* /*context*/,
                                            const v1::GetReportRequest* request,
                                            v1::GetReportResponse* response) {
  const auto newest = feed_.Newest(request->stream());
  if (!newest) return UnknownName("compensator", request->stream(), streams_);
  *response->mutable_report() = *newest;
  return grpc::Status::OK;
}

grpc::Status CompensationService::WatchReports(
    grpc::ServerContext* context, const v1::WatchReportsRequest* request,
    grpc::ServerWriter<v1::WatchReportsResponse>* writer) {
  if (!request->stream().empty() && std::ranges::count(streams_, request->stream()) == 0) {
    return UnknownName("compensator", request->stream(), streams_);
  }
  return feed_.Watch(request->stream(), *context, *writer,
                     [](const v1::CompensationReport& report, auto& response) {
                       *response.mutable_report() = report;
                     });
}

grpc::Status CompensationService::Find(const std::string& stream) const {
  if (std::ranges::count(streams_, stream) > 0) return grpc::Status::OK;
  return {grpc::StatusCode::NOT_FOUND,
          Describe({.cause = "there is no compensator of a stream " + Quote(stream),
                    .remedy = streams_.empty() ? "give the service a --site with a [[compensator]]"
                                               : SuggestFrom(stream, streams_)})};
}

grpc::Status CompensationService::ListCompensators(grpc::ServerContext* /*context*/,
                                                   const v1::ListCompensatorsRequest* request,
                                                   v1::ListCompensatorsResponse* response) {
  for (const std::string& stream : streams_) {
    if (request->stream().empty() || request->stream() == stream)
      *response->add_states() = desk_.State(stream);
  }
  if (!streams_.empty()) response->set_store_problem(desk_.Problem());
  return request->stream().empty() ? grpc::Status::OK : Find(request->stream());
}

grpc::Status CompensationService::Change(grpc::ServerContext& context,
                                         const google::protobuf::MessageLite& request,
                                         const ControlCall& call,
                                         const std::function<void()>& change) {
  grpc::Status status = Find(call.stream);
  if (status.ok()) status = AskStore(context, request, change);
  if (!status.ok())
    desk_.NoteRefusal(
        call, status.error_message().empty() ? "the call was cancelled" : status.error_message());
  return status;
}

grpc::Status CompensationService::Arm(grpc::ServerContext* context, const v1::ArmRequest* request,
                                      v1::ArmResponse* response) {
  const ControlCall call = CallOf(*context, *request, "arm");
  return Change(*context, *request, call,
                [&] { *response->mutable_state() = desk_.Arm(call, ExpectedRevision(*request)); });
}

grpc::Status CompensationService::SetPlan(grpc::ServerContext* context,
                                          const v1::SetPlanRequest* request,
                                          v1::SetPlanResponse* response) {
  const ControlCall call = CallOf(*context, *request, "set");
  return Change(*context, *request, call, [&] {
    *response->mutable_state() = desk_.SetPlan(call, request->plan(), ExpectedRevision(*request));
  });
}

// It takes no slot, so that no other work can hold it up.
grpc::Status CompensationService::Disarm(grpc::ServerContext* context,
                                         const v1::DisarmRequest* request,
                                         v1::DisarmResponse* response) {
  const ControlCall call = CallOf(*context, *request, "disarm");
  if (grpc::Status status = Find(call.stream); !status.ok()) {
    desk_.NoteRefusal(call, status.error_message());
    return status;
  }
  return CatchAsStatus([&] {
    response->set_recorded(desk_.AwaitRecorded(desk_.Disarm(call)));
    *response->mutable_state() = desk_.State(call.stream);
  });
}

grpc::Status CompensationService::ListAudit(grpc::ServerContext* context,
                                            const v1::ListAuditRequest* request,
                                            v1::ListAuditResponse* response) {
  return AskStore(*context, *request, [&] { *response = desk_.ListAudit(*request); });
}

}  // namespace evenphase
