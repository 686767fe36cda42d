#include "cli/launch/pipeline.h"

#include <fmt/core.h>

#include <csignal>
#include <filesystem>
#include <iostream>
#include <stdexcept>
#include <thread>
#include <utility>

#include "cli/table_writer.h"
#include "common/runtime/log.h"
#include "common/runtime/status_server.h"
#include "common/runtime/stop_signal.h"

namespace evenphase {

void AddPipelineFlags(Command& command, PipelineOptions& options) {
  command.AddFlag("--for", "SECONDS", &options.seconds,
                  "Stop after this long, instead of at Ctrl-C");
  // The services read EVENPHASE_STORE themselves, so the demo's samples never follow it.
  command.AddFlag("--store", "LOCATION", &options.store,
                  "Where the history goes: an SQLite file, a postgresql:// URL, scratch or none");
  command.AddFlag("--keys", "FOLDER", &options.keys, "The keys that `evenphase keys` made");
  command.ReadEnvironment();
  command.AddFlag("--port-offset", "N", &options.port_offset, "Added to every port");
  command.AddChoice("--log-level", &options.log_level, LogLevelNames(),
                    "The least that the processes log");
}

Pipeline::Pipeline(const std::string& site_path, PipelineOptions options)
    : site_path_(site_path), options_(std::move(options)) {
  if (options_.seconds && *options_.seconds < 0) {
    throw InputError(
        {.field = "--for", .cause = "the time is negative", .remedy = "give the seconds to run"});
  }
  if (options_.store == "") throw InputError(EmptyStoreLocation());
  const Site site = ReadSite(site_path);
  // Their hosts are all that may tell them apart, and here everything is on one.
  if (site.buses.size() > 1) {
    PrintNote(fmt::format("the site lists {} buses; only the first is started, and all use it",
                          site.buses.size()));
  }
  bus_in_ = Claim(site.buses.front().in, "the bus's input");
  bus_out_ = Claim(site.buses.front().out, "the bus's output");
  Member& bus = Add(Stage::kBus, "bus", site.bus_metrics);
  bus.arguments.emplace_back("--instance=1");
  bus.serves = fmt::format("in tcp://{}, out tcp://{}", bus_in_.Text(), bus_out_.Text());
  for (const auto& [name, addresses] : {std::pair{"sequence", site.sequence},
                                        {"loadflow", site.loadflow},
                                        {"compensation", site.compensation}}) {
    const Address grpc = Claim(addresses.grpc, fmt::format("the {} service's gRPC", name));
    Member& member = Add(Stage::kServices, name, addresses.metrics);
    member.arguments.push_back("--grpc-address=" + grpc.Text());
    if (member.name == "compensation") {
      compensation_ = grpc;
      member.arguments.push_back(
          "--loadflow-address=" +
          Address{.port = site.loadflow.grpc.port}.Shifted(options_.port_offset).Text());
    }
    member.serves = "gRPC " + grpc.Text();
    // Not as a flag: it may hold a password, and anyone can read a command line.
    if (options_.store) member.variables.push_back("EVENPHASE_STORE=" + *options_.store);
  }
  for (const StreamSettings& stream : site.streams) {
    if (!stream.HasSource()) continue;
    Member& member = Add(Stage::kAgents, "edge-agent", stream.metrics_address);
    member.arguments.push_back("--stream=" + stream.name);
    member.serves = "stream " + stream.name;
    member.may_finish = !stream.IsEndless();
  }
}

Pipeline::~Pipeline() { Stop(); }

BusAccess Pipeline::ReaderAccess() const {
  return {.buses = {{bus_in_, bus_out_}},
          .keys = ProcessOptions{.keys = options_.keys}.KeysOf(ReadSite(site_path_), "reader")};
}

Address Pipeline::Claim(const Address& from_site, const std::string& purpose) const {
  Address address = Address{.port = from_site.port}.Shifted(options_.port_offset);
  RequireFree(address, purpose);
  return address;
}

// Every address goes as a flag, so that no variable can give two processes the same one.
Pipeline::Member& Pipeline::Add(Stage stage, const std::string& name, const Address& metrics) {
  Member& member = members_.emplace_back();
  member.stage = stage;
  member.name = name;
  member.metrics = Claim(metrics, "the metrics of " + name);
  member.arguments = {
      std::filesystem::read_symlink("/proc/self/exe").replace_filename("evenphase-" + name),
      "--site=" + site_path_,
      "--bus-in=" + bus_in_.Text(),
      "--bus-out=" + bus_out_.Text(),
      "--metrics-address=" + member.metrics.Text(),
      "--log-level=" + options_.log_level};
  if (options_.keys) member.arguments.push_back("--keys=" + *options_.keys);
  return member;
}

void Pipeline::Run(const std::function<void()>& pause) {
  CatchStopSignals();
  std::signal(SIGCHLD, SIG_DFL);  // If it came ignored, no child's status could be read.
  for (const Stage stage : {Stage::kBus, Stage::kServices, Stage::kAgents}) Start(stage);
  if (!StopRequested()) PrintAddresses();
  const Instant start = Now();
  while (!StopRequested() && (!options_.seconds || SecondsSince(start) < *options_.seconds)) {
    pause();
    CheckMembers();
  }
  Stop();
  for (const Member& member : members_) {
    if (member.child && !member.child->EndedWell()) {
      throw std::runtime_error(fmt::format("evenphase-{} {} instead of stopping cleanly",
                                           member.name, member.child->DescribeEnd()));
    }
  }
}

void Pipeline::Start(Stage stage) {
  constexpr double kLongestStartSeconds =
      300;  // A large network or recording takes a while to read.
  for (Member& member : members_) {
    if (member.stage == stage && !StopRequested())
      member.child.emplace(member.arguments, options_.pass_settings, member.variables);
  }
  const Instant start = Now();
  for (const Member& member : members_) {
    while (member.stage == stage && !StopRequested() && !member.finished &&
           !IsReady(member.metrics)) {
      CheckMembers();
      if (SecondsSince(start) > kLongestStartSeconds) {
        throw std::runtime_error(fmt::format(
            "evenphase-{} did not get ready; run again with --log-level info", member.name));
      }
      std::this_thread::sleep_for(std::chrono::milliseconds(10));
    }
  }
}

void Pipeline::CheckMembers() {
  for (Member& member : members_) {
    if (!member.child || member.finished || !member.child->HasEnded() || StopRequested()) continue;
    if (member.may_finish && member.child->ExitStatus() == 0) {
      member.finished = true;
      PrintNote(member.serves + " has ended; the services keep running");
      continue;
    }
    const Problem problem = {
        .cause = fmt::format("evenphase-{} ({}) {}, so everything was stopped", member.name,
                             member.serves, member.child->DescribeEnd()),
        .remedy = "any message of its own is above"};
    if (member.child->ExitStatus() == 2) throw InputError(problem);
    throw std::runtime_error(Describe(problem));
  }
}

void Pipeline::PrintAddresses() const {
  std::string text;
  for (const Member& member : members_) {
    text += fmt::format("{:<12}  pid {:<7}  http://{}/metrics  {}\n", member.name,
                        member.child->pid(), member.metrics.Text(), member.serves);
  }
  std::cerr << text << (options_.seconds ? "\n" : "Ctrl-C stops them all.\n\n");
}

// Senders go first, so that nobody sees the bus vanish.
void Pipeline::Stop() noexcept {
  for (const Stage stage : {Stage::kAgents, Stage::kServices, Stage::kBus}) {
    // The sequence service may have a backlog to store.
    const Instant deadline = Now() + std::chrono::seconds(stage == Stage::kServices ? 30 : 5);
    for (Member& member : members_) {
      if (member.stage == stage && member.child) member.child->AskToStop();
    }
    for (Member& member : members_) {
      if (member.stage == stage && member.child) member.child->AwaitEnd(deadline);
    }
  }
}

}  // namespace evenphase
