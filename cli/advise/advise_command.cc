#include <fmt/core.h>

#include <algorithm>
#include <filesystem>
#include <iostream>
#include <memory>
#include <thread>
#include <utility>

#include "cli/advise/advice_tables.h"
#include "cli/advise/meter_split.h"
#include "cli/commands.h"
#include "common/base/output_file.h"
#include "common/base/text.h"
#include "common/program/recording_flags.h"
#include "services/loadflow/formats/network_case.h"
#include "services/loadflow/formats/network_file.h"

namespace evenphase {
namespace {

// Both in the order of their enumerators.
std::vector<std::string> ObjectiveNames() { return {"unbalance", "zero", "neutral", "losses"}; }
std::vector<std::string> SearchNames() { return {"auto", "exhaustive", "heuristic"}; }

struct AdviseFlags {
  std::string input;
  std::optional<std::string> show;
  std::optional<std::string> bus;
  std::optional<std::string> batch;
  std::optional<std::string> taps;
  std::optional<int> threads;
  std::optional<int> scenario;
  std::optional<std::string> objective;
  std::optional<int> moves;
  std::vector<std::string> exclude;
  std::optional<std::string> search;
  std::optional<std::string> rephased;
  bool three_wire = false;
  std::optional<double> rating_a;
  std::optional<double> target_u2_pct;
  std::vector<std::string> candidates;
  std::optional<int> top;
  std::vector<double> source_ohm;
  std::vector<double> zero_ohm;
  RecordingOptions reading;
  OutputOptions output;
};

// A flag that is given, and the views that it means something to.
struct GivenFlag {
  std::string name;
  std::vector<std::string> views;
};

std::vector<GivenFlag> GivenFlags(const AdviseFlags& flags) {
  const std::vector<std::string> networks = {"causes", "groups", "moves", "filters"};
  std::vector<GivenFlag> given;
  const auto add = [&given](bool is_given, const char* name, std::vector<std::string> views) {
    if (is_given) given.push_back({name, std::move(views)});
  };
  add(flags.moves.has_value(), "--moves", {"moves"});
  add(!flags.exclude.empty(), "--exclude", {"moves"});
  add(flags.search.has_value(), "--search", {"moves"});
  add(flags.rephased.has_value(), "--rephased", {"moves"});
  add(flags.three_wire, "--three-wire", {"filters"});
  add(flags.rating_a.has_value(), "--rating", {"filters"});
  add(flags.target_u2_pct.has_value(), "--target-u2", {"filters"});
  add(!flags.candidates.empty(), "--candidates", {"filters"});
  add(flags.top.has_value(), "--top", {"causes", "filters"});
  add(flags.objective.has_value(), "--objective", {"moves", "filters"});
  add(flags.scenario.has_value(), "--scenario", {"causes", "groups"});
  add(flags.show.has_value(), "--show", networks);
  add(flags.bus.has_value(), "--bus", networks);
  add(flags.batch.has_value(), "--batch", networks);
  add(flags.taps.has_value(), "--taps", networks);
  add(flags.threads.has_value(), "--threads", networks);
  add(!flags.source_ohm.empty(), "--source-impedance", {});
  add(!flags.zero_ohm.empty(), "--zero-impedance", {});
  add(flags.reading != RecordingOptions(), "a flag for reading samples", {});
  return given;
}

// Empty for a recording. A flag of only one view chooses it. None is passed over in silence.
std::string ViewOf(const AdviseFlags& flags) {
  const std::vector<GivenFlag> given = GivenFlags(flags);
  const bool is_network = IsNetworkPath(flags.input);
  const bool implied = !given.empty() && given.front().views.size() == 1;
  const std::string view = flags.show.value_or(implied ? given.front().views.front() : "causes");
  for (const auto& [name, views] : given) {
    if (views.empty() == is_network) {
      throw InputError({.file = flags.input,
                        .cause = name + (is_network ? " is for a recording, and this is a network"
                                                    : " is for a network, whose name ends in "
                                                      ".toml, .dss or .json"),
                        .remedy = "leave it out"});
    }
    if (!is_network || std::ranges::count(views, view) > 0) continue;
    throw InputError({.field = name,
                      .cause = "it does not apply to --show " + view,
                      .remedy = "leave it out, or give --show " + Join(views, " or ")});
  }
  return is_network ? view : "";
}

void RequireRange(const std::string& flag, std::optional<int> value, int least, int most) {
  if (!value || (*value >= least && *value <= most)) return;
  throw InputError({.field = flag,
                    .cause = fmt::format("{} is out of range", *value),
                    .remedy = fmt::format("give {} to {}", least, most)});
}

template <typename Enum>
Enum Named(const std::optional<std::string>& name, const std::vector<std::string>& names) {
  return static_cast<Enum>(std::ranges::find(names, name.value_or(names.front())) - names.begin());
}

Complex Impedance(const std::vector<double>& parts, const std::string& flag) {
  if (parts.size() != 2) {
    throw InputError({.field = flag,
                      .cause = "a recording needs the supply's impedance, as two numbers",
                      .remedy = "give its resistance and reactance in ohms, as in 0.05,0.03"});
  }
  RequireSourceImpedance({parts[0], parts[1]}, flag);
  return {parts[0], parts[1]};
}

void PrintNotes(const std::vector<std::string>& notes) { std::ranges::for_each(notes, PrintNote); }

void ShowCauses(const AdviseFlags& flags, const AdviceStudy& study, bool groups,
                TableWriter& table) {
  const UnbalanceCauses found = FindCauses(study, flags.scenario);
  PrintNotes(found.notes);
  PrintNote(
      fmt::format("bus {} has a u2 of {:.4f} %{}", Quote(found.bus), 100 * std::abs(found.u2),
                  study.batch.size > 1 ? fmt::format(" in scenario {}", found.scenario) : ""));
  std::vector<Cause> rows = groups ? found.groups : found.causes;
  if (flags.top) rows.resize(std::min<std::size_t>(rows.size(), *flags.top));
  WriteCauses(table, found, rows);
}

void CheckRephasedPath(const AdviseFlags& flags) {
  const std::string& path = *flags.rephased;
  if (Overwrites(path, {flags.input, flags.batch.value_or("")})) {
    throw InputError({.file = path,
                      .cause = "this would overwrite the network or its updates",
                      .remedy = "give --rephased another file"});
  }
  const std::string ending = ToLower(std::filesystem::path(path).extension().string());
  if (ending.empty() || ending == ".toml") return;
  throw InputError({.file = path,
                    .cause = "the re-phased network is written as a network file of our own",
                    .remedy = "give --rephased a name that ends in .toml"});
}

void ShowMoves(const AdviseFlags& flags, const AdviceStudy& study, TableWriter& table) {
  const RephasingRequest request = {Named<AdviceObjective>(flags.objective, ObjectiveNames()),
                                    flags.moves.value_or(RephasingRequest().most_moves),
                                    flags.exclude,
                                    Named<RephasingSearch>(flags.search, SearchNames())};
  // Opened first, so that a bad path does not cost a search.
  std::optional<OutputFile> file;
  if (flags.rephased) {
    CheckRephasedPath(flags);
    file.emplace(*flags.rephased);
  }
  const RephasingPlan plan = PlanRephasing(study, request);
  PrintNotes(plan.notes);
  const Network& network = study.model.network();
  WriteWorkList(table, plan, network, request.objective);
  if (!file) return;
  file->stream() << NetworkText(WithMoves(network, plan.moves), DescribeMoves(network, plan.moves));
  file->Commit();
  if (flags.batch)
    PrintNote("the re-phased network has the file's own powers, not those of --batch");
}

void ShowFilters(const AdviseFlags& flags, const AdviceStudy& study, TableWriter& table) {
  PlacementRequest request = {
      .objective = Named<AdviceObjective>(flags.objective, ObjectiveNames()),
      .three_wire = flags.three_wire,
      .rating_a = flags.rating_a,
      .candidates = flags.candidates};
  if (flags.target_u2_pct) request.target_u2 = *flags.target_u2_pct / 100;
  if (flags.top) request.most_places = *flags.top;
  const FilterPlacement placement = PlaceFilter(study, request);
  PrintNotes(placement.notes);
  WritePlaces(table, placement, request.objective);
}

void AdviseOnNetwork(const AdviseFlags& flags, const std::string& view, TableWriter& table) {
  constexpr int kMostThreads = 256;
  constexpr int kMostRows = 1'000'000'000;
  RequireRange("--threads", flags.threads, 1, kMostThreads);
  RequireRange("--top", flags.top, 1, kMostRows);
  RequireRange("--scenario", flags.scenario, 0, kMostRows);
  const CaseOptions options{.batch_path = flags.batch, .taps = TapStrategyNamed(flags.taps)};
  NetworkCase read = ReadNetworkCase(DiskFiles(), flags.input, options, PrintNote);
  // Results pass on in order, so more threads than this only wait for each other.
  const auto cores = static_cast<int>(std::clamp(std::thread::hardware_concurrency(), 1U, 4U));
  const AdviceStudy study = MakeStudy(NetworkModel(std::move(read.network)), read.batch,
                                      flags.bus.value_or(""), flags.threads.value_or(cores));
  if (view == "causes" || view == "groups")
    return ShowCauses(flags, study, view == "groups", table);
  PrintNote(study.batch.size > 1
                ? fmt::format("judged over {} scenarios", study.batch.size)
                : "judged on one load flow; a time series or --batch gives sounder advice");
  if (view == "moves") return ShowMoves(flags, study, table);
  ShowFilters(flags, study, table);
}

void RunAdvise(const AdviseFlags& flags) {
  const std::string view = ViewOf(flags);
  TableWriter table(std::cout, flags.output);
  if (view.empty()) {
    const Complex negative_ohm = Impedance(flags.source_ohm, "--source-impedance");
    std::optional<Complex> zero_ohm;
    if (!flags.zero_ohm.empty()) zero_ohm = Impedance(flags.zero_ohm, "--zero-impedance");
    WriteMeterSplit(table, flags.input, flags.reading, negative_ohm, zero_ohm);
  } else {
    AdviseOnNetwork(flags, view, table);
  }
  table.Finish();
}

}  // namespace

void AddAdviseCommand(Command& program) {
  const auto flags = std::make_shared<AdviseFlags>();
  Command command = program.AddSubcommand(
      {.name = "advise",
       .summary = "Who causes the unbalance, which loads to move, and where to put a filter.",
       .examples = {"evenphase advise feeder.toml --bus workshop",
                    "evenphase advise day.dss --moves 5 --objective losses --rephased better.toml",
                    "evenphase advise input.json --batch update.json --show filters --rating 30",
                    "evenphase advise record.cfg --source-impedance 0.05,0.03"}});
  command.AddArgument("FILE", &flags->input,
                      "A network (.toml, .dss or .json), or the recording of one meter");
  command.AddChoice(
      "--show", &flags->show, {"causes", "groups", "moves", "filters"},
      "Causes by element (the default) or by group, a work list, or places for a filter");
  command.AddFlag("--bus", "BUS", &flags->bus, "Judge this bus; otherwise the worst one");
  command.AddFlag("--batch", "UPDATES", &flags->batch,
                  "Scenarios, as for flow; otherwise the network's own time series");
  command.AddChoice("--taps", &flags->taps, TapStrategyNames(), "As for flow");
  command.AddFlag("--threads", "N", &flags->threads,
                  "Solve so many scenarios at once (one for each core, up to 4)");
  command.AddFlag("--scenario", "N", &flags->scenario,
                  "Causes: in this scenario, from 0; otherwise the one with the largest u2");
  command.AddFlag("--top", "N", &flags->top, "Show only the first causes, or so many filters (5)");
  command.AddChoice("--objective", &flags->objective, ObjectiveNames(),
                    "Moves and filters: lessen the mean of u2 (the default), u0, the neutral "
                    "current or the losses");
  command.AddFlag("--moves", "K", &flags->moves, "Move at most so many loads or laterals (3)");
  command.AddFlag("--exclude", "NAMES", &flags->exclude,
                  "Moves: loads, or first lines of laterals, that must stay");
  command.AddChoice("--search", &flags->search, SearchNames(),
                    "Moves: auto tries every plan if that takes only seconds");
  command.AddFlag("--rephased", "FILE.toml", &flags->rephased,
                  "Moves: write the network with all of them made");
  command.AddSwitch("--three-wire", &flags->three_wire,
                    "Filters: without a neutral, so only the negative sequence is cancelled");
  command.AddFlag("--rating", "AMPERES", &flags->rating_a,
                  "Filters: the most RMS current in each phase");
  command.AddFlag("--target-u2", "PCT", &flags->target_u2_pct,
                  "Filters: find the smallest that keeps u2 under this in every scenario");
  command.AddFlag("--candidates", "BUSES", &flags->candidates, "Filters: try only these buses");
  command.AddFlag("--source-impedance", "R,X", &flags->source_ohm,
                  "Recording: the supply's ohms for each phase, as seen from the meter");
  command.AddFlag("--zero-impedance", "R,X", &flags->zero_ohm,
                  "Recording: the supply's zero-sequence ohms, to split u0 too");
  AddRecordingFlags(command, flags->reading);
  AddOutputFlags(command, flags->output);
  command.OnRun([flags] { RunAdvise(*flags); });
}

}  // namespace evenphase
