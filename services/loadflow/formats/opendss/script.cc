#include "services/loadflow/formats/opendss/script.h"

#include <fmt/core.h>

#include <algorithm>
#include <filesystem>
#include <utility>
#include <vector>

#include "common/base/cancellation.h"
#include "common/base/text.h"
#include "services/loadflow/formats/opendss/bus_commands.h"
#include "services/loadflow/formats/opendss/editor.h"
#include "services/loadflow/formats/opendss/options.h"

namespace evenphase::opendss {
namespace {

constexpr std::size_t kDeepestRedirect = 64;
// Files that each name the next twice would otherwise run for ever.
constexpr std::size_t kMostRunsOfAFile = 10'000;
constexpr std::size_t kMostLines = 50'000'000;

// The inert ones report, draw or write files.
const Keywords& Commands() {
  static const Keywords kCommands(
      "new edit more m ~ select -save -show solve enable disable -plot reset compile set -dump "
      "open "
      "close redirect -help -quit -? next -panel -sample clear -about calcvoltagebases setkvbase "
      "buildy -get init -export -fileedit -voltages -currents -powers -seqvoltages -seqcurrents "
      "-seqpowers -losses -phaselosses -cktlosses allocateloads -formedit -totals capacity "
      "-classes "
      "-userclasses -zsc -zsc10 -zscrefresh -ysc -puvoltages -varvalues -varnames buscoords "
      "makebuslist makeposseq reduce -interpolate -alignfile -top -rotate -vdiff -summary "
      "-distribute -di_plot -comparecases -yearlycurves cd -visualize -closedi doscmd estimate "
      "reconductor _initsnap _solvenocontrol _samplecontrols _docontrolactions -_showcontrolqueue "
      "_solvedirect _solvepflow -addbusmarker -uuids setloadandgenkv -cvrtloadshapes -nodediff "
      "rephase setbusxy updatestorage obfuscate latlongcoords batchedit -pstcalc -variable "
      "reprocessbuses -clearbusmarkers -relcalc var cleanup finishtimestep -nodelist -connect "
      "-disconnect remove -calcincmatrix -calcincmatrix_o -refine_buslevels -calclaplacian "
      "-exportoverloads -exportvviolations -zsc012 -allpceatbus -allpdeatbus -totalpowers "
      "-giscoords clearall -comhelp newactor wait solveall abort clone -guids");
  return kCommands;
}

class Script {
 public:
  explicit Script(const NetworkFiles& files)
      : reading_(files), solves_(catalog_, reading_), editor_(catalog_, reading_, solves_) {}

  Network Read(const std::string& path, bool hold_taps, const NoteSink& notes) {
    catalog_.settings.holds_taps = hold_taps;
    editor_.Clear();
    RunFile(path);
    reading_.at = {path};
    if (!catalog_.circuit) {
      reading_.Reject("", "the script ends without a circuit",
                      "read the file that has New Circuit, and that redirects to the others");
    }
    Network network = solves_.Finish(path);
    reading_.Tell(path, notes);
    return network;
  }

 private:
  void RunFile(const std::string& path) {
    std::string normal = std::filesystem::path(path).lexically_normal().string();
    if (std::ranges::count(running_, normal) > 0) {
      reading_.Reject("", Quote(path) + " is running already, so it would never end",
                      "remove this line");
    }
    if (running_.size() == kDeepestRedirect || ++runs_[normal] > kMostRunsOfAFile) {
      reading_.Reject("",
                      fmt::format("files are nested more than {} deep, or one has run {} times",
                                  kDeepestRedirect, kMostRunsOfAFile),
                      "redirect to each from one master file");
    }
    const std::string text = reading_.files().Text(path);
    running_.push_back(std::move(normal));
    FileOrigin caller = std::exchange(reading_.at, {path});
    reading_.folder = {FolderOf(path)};
    bool in_comment = false;
    for (std::string_view rest = text; !rest.empty();) {
      const std::string_view line = TakeLine(rest);
      ++reading_.at.line;
      StopIfCancelled();
      if (++lines_ > kMostLines) reading_.Reject("", "the script is too long", "shorten it");
      in_comment = in_comment || Trim(line).starts_with("/*");
      if (in_comment) {
        in_comment = line.find("*/") == std::string::npos;
      } else {
        RunLine(line);
      }
    }
    running_.pop_back();
    reading_.at = std::move(caller);
  }

  // Compile stays in the file's folder afterwards, and Redirect returns.
  void Redirect(Tokens& tokens, bool returns) {
    const Value name(reading_, tokens.Next().value_or(Token()), {});
    const std::string_view reference = Trim(name.text());
    std::optional<std::string> path = reading_.Find(reference);
    if (!path) path = reading_.Find(std::string(reference) + ".dss");
    const Reading::Folder before = reading_.folder;
    RunFile(path ? *path : reading_.Require(reference));
    reading_.folder = returns ? before : Reading::Folder{FolderOf(*path)};
  }

  void Set(Tokens& tokens) {
    std::size_t next = 0;
    while (const std::optional<Token> token = tokens.Next()) {
      if (token->text.empty()) break;
      if (!token->name.empty()) next = Options().Find(token->name).value_or(Options().size());
      if (next >= Options().size()) {
        reading_.Reject("", "unknown option " + Quote(token->name), Options().Suggest(token->name));
      }
      const Keywords::Keyword& option = Options()[next++];
      if (option.inert) continue;
      const Value value(reading_, *token, {.property = option.name});
      switch (option.key) {
        case "type"_key:
        case "class"_key:
          editor_.SelectClass(value);
          break;
        case "element"_key:
        case "object"_key:
          editor_.Select(*token);
          break;
        case "datapath"_key:
          reading_.ChangeFolder(value.text());
          break;
        default:
          SetOption(option.key, value, catalog_, solves_);
      }
    }
  }

  void Var(Tokens& tokens) {
    while (const std::optional<Token> token = tokens.Next()) {
      if (token->name.empty()) continue;
      const Value value(reading_, *token, {.property = "Var"});
      if (!token->name.starts_with('@')) value.Reject("the name lacks its @", "write @name=value");
      reading_.variables[ToLower(token->name)] = {std::string(value.text()), value.quoted()};
    }
  }

  // Without a word it resets everything. Meters, monitors and logs are all the same here.
  void Reset(Tokens& tokens) {
    const std::string what = ToLower(tokens.Next().value_or(Token{.text = "c"}).text);
    if (!what.starts_with('c')) return;
    solves_.Settle();
    solves_.ResetControls();
  }

  void RequireCircuit() const {
    if (!catalog_.circuit) reading_.Reject("", "there is no circuit yet", "put New Circuit first");
  }

  void RunLine(std::string_view line) {
    Tokens tokens(line);
    if (tokens.AtEnd()) return;
    if (const std::string_view trimmed = Trim(line); trimmed.starts_with('~')) {
      tokens = Tokens(trimmed.substr(1));
      return editor_.More(tokens);
    }
    const Token first = *tokens.Next();
    if (!first.name.empty()) return editor_.Assign(first, tokens);
    if (first.text.empty()) return;
    const std::optional<std::size_t> position = Commands().Find(first.text);
    if (!position) {
      reading_.Reject("", "unknown command " + Quote(first.text),
                      "start a comment with !, or correct it: " + Commands().Suggest(first.text));
    }
    const Keywords::Keyword& command = Commands()[*position];
    if (command.inert) return reading_.PassOver(command.name);
    Run(command, tokens);
  }

  void Run(const Keywords::Keyword& command, Tokens& tokens) {
    switch (command.key) {
      case "new"_key:
        return editor_.New(tokens);
      case "edit"_key:
        return editor_.Edit(tokens);
      case "more"_key:
      case "m"_key:
      case "~"_key:
        return editor_.More(tokens);
      case "batchedit"_key:
        return editor_.BatchEdit(tokens);
      case "select"_key:
        return editor_.Select(tokens.Next().value_or(Token()));
      case "enable"_key:
        return editor_.Enable(tokens, true);
      case "disable"_key:
        return editor_.Enable(tokens, false);
      case "open"_key:
        return editor_.Switch(tokens, true);
      case "close"_key:
        return editor_.Switch(tokens, false);
      case "clear"_key:
      case "clearall"_key:
        return editor_.Clear();
      case "redirect"_key:
        return Redirect(tokens, true);
      case "compile"_key:
        return Redirect(tokens, false);
      case "cd"_key:
        return reading_.ChangeFolder(Value(reading_, tokens.Next().value_or(Token()), {}).text());
      case "var"_key:
        return Var(tokens);
      case "set"_key:
        return Set(tokens);
      case "reset"_key:
        return Reset(tokens);
      case "solve"_key:
      case "solveall"_key:
        RequireCircuit();
        Set(tokens);
        return solves_.Ask();
      case "allocateloads"_key:
        RequireCircuit();
        return solves_.AllocateLoads();
      case "calcvoltagebases"_key:
        return CalcVoltageBases(catalog_);
      case "setkvbase"_key:
        return SetVoltageBase(tokens, reading_, catalog_);
      case "buscoords"_key:
        return ReadPositions(tokens, false, reading_, catalog_);
      case "latlongcoords"_key:
        return ReadPositions(tokens, true, reading_, catalog_);
      case "setbusxy"_key:
        return SetPosition(tokens, reading_, catalog_);
      // Every solve does these by itself.
      case "buildy"_key:
      case "init"_key:
      case "makebuslist"_key:
      case "reprocessbuses"_key:
      case "wait"_key:
        return;
      case "doscmd"_key:
        reading_.Reject(command.name, "a script may not run a program", "remove this line");
      default:
        reading_.Reject(command.name,
                        "this command is not supported, and it would change the result",
                        "remove it, or run it in OpenDSS and read the circuit that Save writes");
    }
  }

  Reading reading_;
  Catalog catalog_;
  Solves solves_;
  Editor editor_;
  std::vector<std::string> running_;
  std::map<std::string, std::size_t> runs_;
  std::size_t lines_ = 0;
};

}  // namespace

Network ReadScript(const NetworkFiles& files, const std::string& path, bool hold_taps,
                   const NoteSink& notes) {
  return Script(files).Read(path, hold_taps, notes);
}

}  // namespace evenphase::opendss
