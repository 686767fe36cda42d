#pragma once

#include <array>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

// NOLINTNEXTLINE(readability-identifier-naming): CLI11's own name.
namespace CLI {
class App;
}

namespace evenphase {

std::string_view Version();

// The flags of one program or subcommand. It keeps CLI11, which is slow to compile, in one file,
// and reads every number the same way.
class Command {
 public:
  // Where a value goes. It must outlive the run. A vector takes a comma-separated list, and
  // an array one factor for all three phases or one for each.
  using Target =
      std::variant<std::string*, std::optional<std::string>*, double*, std::optional<double>*, int*,
                   std::optional<int>*, std::vector<std::string>*, std::vector<double>*,
                   std::array<double, 3>*>;

  struct Help {
    std::string name;
    std::string summary;
    std::vector<std::string> examples;
  };

  explicit Command(CLI::App& app) : app_(&app) {}

  Command AddSubcommand(const Help& help);
  // Flags added after this also read a variable: --bus-in reads EVENPHASE_BUS_IN.
  void ReadEnvironment() { read_environment_ = true; }

  void AddArgument(const std::string& name, Target target, const std::string& help);
  void AddOptionalArgument(const std::string& name, Target target, const std::string& help);
  void AddFlag(const std::string& name, const std::string& value_name, Target target,
               const std::string& help);
  void AddChoice(const std::string& name, Target target, const std::vector<std::string>& choices,
                 const std::string& help);
  void AddSwitch(const std::string& name, bool* target, const std::string& help);

  // What to do once the command line has been read.
  void OnRun(std::function<void()> run);

 private:
  void Add(const std::string& name, const std::string& value_name, Target target,
           const std::string& help, const std::vector<std::string>& choices);

  CLI::App* app_;
  bool read_environment_ = false;
};

// All of main(): lets `define` add the flags, parses, runs, and turns an error into a message on
// standard error. Returns 0 when done, 1 if the work failed, and 2 for bad input or usage.
int RunProgram(int argc, const char* const* argv, const Command::Help& help,
               const std::function<void(Command&)>& define) noexcept;

}  // namespace evenphase
