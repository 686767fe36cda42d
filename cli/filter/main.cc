#include <filesystem>
#include <iostream>

#include "cli/filter/control_tables.h"
#include "cli/filter/plan_flags.h"
#include "common/base/encoding.h"
#include "common/base/text.h"
#include "common/rpc/access.h"
#include "common/runtime/process.h"
#include "common/wire/plan_codec.h"
#include "evenphase/v1/compensation.grpc.pb.h"

namespace evenphase {
namespace {

using Stub = v1::CompensationService::Stub;

struct Options : ProcessOptions {
  std::optional<std::string> address;
  std::string stream;
  std::string reason;
  PlanChanges changes;
  OutputOptions output;
};

// The compensation service, with its refusals as this program's errors.
class Service {
 public:
  explicit Service(const Options& options) {
    const Site site = options.ReadSite();
    address_ = ToDial(options.Choose("--address", options.address, site.compensation.grpc));
    std::optional<std::string> keys = options.KeysOf(site, "operator");
    if (keys && !std::filesystem::exists(*keys + "/tls.crt")) keys = options.KeysOf(site, "reader");
    stub_ = v1::CompensationService::NewStub(OpenChannel(address_, keys));
  }

  // With `may_be_absent`, NOT_FOUND gives an empty response.
  template <typename Request, typename Response>
  Response Call(grpc::Status (Stub::*method)(grpc::ClientContext*, const Request&, Response*),
                const Request& request, bool may_be_absent = false) const {
    constexpr std::chrono::seconds kDeadline(30);
    grpc::ClientContext context;
    context.set_deadline(std::chrono::system_clock::now() + kDeadline);
    Response response;
    const grpc::Status status = (*stub_.*method)(&context, request, &response);
    if (status.ok() || (may_be_absent && status.error_code() == grpc::StatusCode::NOT_FOUND))
      return response;
    Fail(status, /*was_reached=*/!context.peer().empty() && context.peer() != "unknown" &&
                     !context.peer().starts_with("dns:"));
  }

  v1::ListCompensatorsResponse List(const std::string& stream) const {
    v1::ListCompensatorsRequest request;
    request.set_stream(stream);
    return Call(&Stub::ListCompensators, request);
  }

  // That of the stream, or the only one.
  v1::CompensatorState One(const std::string& stream) const {
    const v1::ListCompensatorsResponse listed = List(stream);
    if (listed.states_size() == 1) return listed.states(0);
    std::vector<std::string> names;
    for (const v1::CompensatorState& state : listed.states()) names.push_back(state.stream());
    if (names.empty()) {
      throw InputError({.cause = "the service has no compensator",
                        .remedy = "add a [[compensator]] to its site file"});
    }
    throw InputError(
        {.cause = "there are several compensators", .remedy = "name one of " + Join(names, ", ")});
  }

  std::string StreamOr(const std::string& stream) const {
    return stream.empty() ? One(stream).stream() : stream;
  }

 private:
  [[noreturn]] void Fail(const grpc::Status& status, bool was_reached) const {
    const grpc::StatusCode code = status.error_code();
    if (code == grpc::StatusCode::INVALID_ARGUMENT || code == grpc::StatusCode::NOT_FOUND)
      throw InputError({.cause = status.error_message()});
    if (code == grpc::StatusCode::DEADLINE_EXCEEDED) {
      throw CalculationError({.cause = "the service at " + address_.Text() + " did not answer",
                              .remedy = "the call may still take effect, so look at the status"});
    }
    if (was_reached) throw CalculationError({.cause = status.error_message()});
    throw CalculationError(
        {.cause = "no compensation service answers at " + address_.Text() + ": " +
                  status.error_message(),
         .remedy = "check that it runs, --address or --port-offset, and --keys if it has keys"});
  }

  Address address_;
  std::unique_ptr<Stub> stub_;
};

void Show(const v1::CompensatorState& state) {
  PrintNote("compensator " + Quote(state.stream()) + " is " + StateInWords(state));
}

void ShowStatus(const Options& options) {
  const Service service(options);
  const v1::ListCompensatorsResponse listed = service.List(options.stream);
  TableWriter table(std::cout, options.output);
  AddStatusCells({}, {}, table);
  table.EndHeader();
  for (const v1::CompensatorState& state : listed.states()) {
    v1::GetReportRequest request;
    request.set_stream(state.stream());
    AddStatusCells(state, service.Call(&Stub::GetReport, request, true).report(), table);
    table.EndRow();
  }
  table.Finish();
  if (!listed.store_problem().empty()) PrintNote("nothing can be armed: " + listed.store_problem());
}

void Arm(const Options& options) {
  const Service service(options);
  v1::ArmRequest request;
  request.set_stream(service.StreamOr(options.stream));
  request.set_reason(DecodeText(options.reason));
  Show(service.Call(&Stub::Arm, request).state());
}

void Disarm(const Options& options) {
  const Service service(options);
  v1::DisarmRequest request;
  request.set_stream(service.StreamOr(options.stream));
  request.set_reason(DecodeText(options.reason));
  const v1::DisarmResponse response = service.Call(&Stub::Disarm, request);
  Show(response.state());
  if (response.recorded()) return;
  PrintNote("no store has this yet; if every replica ends before one does, disarm again");
}

void Set(const Options& options) {
  if (options.changes == PlanChanges()) {
    throw InputError(
        {.cause = "no flag says what to change", .remedy = "see evenphase filter set --help"});
  }
  const Service service(options);
  const v1::CompensatorState state = service.One(options.stream);
  v1::SetPlanRequest request;
  request.set_stream(state.stream());
  request.set_reason(DecodeText(options.reason));
  request.set_expected_revision(state.revision());
  *request.mutable_plan() = ToProto(ApplyChanges(options.changes, FromProto(state.plan())));
  Show(service.Call(&Stub::SetPlan, request).state());
}

void ShowLog(const Options& options) {
  const Service service(options);
  TableWriter table(std::cout, options.output);
  v1::ListAuditRequest request;
  request.set_stream(options.stream);
  do {
    const v1::ListAuditResponse page = service.Call(&Stub::ListAudit, request);
    if (request.page_token().empty()) {
      AddAuditCells({}, table);
      table.EndHeader();
    }
    for (const v1::CompensatorAuditEntry& entry : page.entries()) {
      AddAuditCells(entry, table);
      table.EndRow();
    }
    request.set_page_token(page.next_page_token());
  } while (!request.page_token().empty());
  table.Finish();
}

void AddCommands(Command& program, Options& options) {
  const auto add = [&](const Command::Help& help, void (*run)(const Options&)) {
    Command command = program.AddSubcommand(help);
    const bool reads = run == ShowStatus || run == ShowLog;
    command.AddOptionalArgument("STREAM", &options.stream,
                                reads ? "The compensator's stream (all)"
                                      : "The compensator's stream, if there are several");
    if (reads) {
      AddOutputFlags(command, options.output);
    } else {
      command.AddFlag("--reason", "TEXT", &options.reason, "Why, for the audit log");
    }
    if (run == Set) AddPlanChangeFlags(command, options.changes);
    command.ReadEnvironment();
    command.AddFlag("--site", "FILE", &options.site, "The site file, for its address and keys");
    command.AddFlag("--address", "ADDRESS", &options.address,
                    "Any replica of the compensation service (127.0.0.1:50053)");
    command.AddFlag("--keys", "FOLDER", &options.keys, "The keys that `evenphase keys` made");
    command.AddFlag("--port-offset", "N", &options.port_offset, "As given to `up` or `demo`");
    command.OnRun([&options, run] { run(options); });
  };
  add({"status",
       "Show whether each is armed, its plan, and what that does",
       {"evenphase filter status"}},
      ShowStatus);
  add({"arm",
       "Let a compensator drive its filter",
       {"evenphase filter arm workshop --reason 'trial run'"}},
      Arm);
  add({"disarm", "Ramp the filter to zero, and only advise", {"evenphase filter disarm workshop"}},
      Disarm);
  add({"set",
       "Change the strategy, the goals, the rating or the priority",
       {"evenphase filter set workshop --strategy sinusoidal --rating 40",
        "evenphase filter set --strategy selective --goals zero --harmonics 5,7"}},
      Set);
  add({"log", "List who changed what, and who was refused", {"evenphase filter log --format csv"}},
      ShowLog);
}

}  // namespace
}  // namespace evenphase

int main(int argc, char** argv) {
  using namespace evenphase;
  Options options;
  return RunProgram(
      argc, argv,
      {.name = "evenphase filter",
       .summary = "Shows, arms, disarms and changes the compensators of a running site.",
       .examples = {"evenphase filter status", "evenphase filter arm --reason trial",
                    "evenphase filter log --keys keys"}},
      [&](Command& program) { AddCommands(program, options); });
}
