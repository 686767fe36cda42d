#include "common/program/command_line.h"

#include <fmt/core.h>
#include <CLI/CLI.hpp>

#include <algorithm>
#include <cmath>
#include <cstdio>
#include <iostream>
#include <limits>
#include <utility>

#include "common/base/error.h"
#include "common/base/text.h"

namespace evenphase {
namespace {

void Assign(const std::string& /*name*/, std::string_view text, std::string& target) {
  target = text;
}

void Assign(const std::string& name, std::string_view text, double& target) {
  const std::optional<double> number = ParseNumber(text);
  if (!number) {
    throw InputError({.field = name,
                      .cause = Quote(text) + " is not a finite number",
                      .remedy = "write digits with a decimal point and no unit"});
  }
  target = *number;
}

void Assign(const std::string& name, std::string_view text, int& target) {
  double number = 0;
  Assign(name, text, number);
  if (number != std::floor(number) || std::abs(number) > std::numeric_limits<int>::max()) {
    throw InputError({.field = name,
                      .cause = Quote(text) + " is not a small whole number",
                      .remedy = "round it"});
  }
  target = static_cast<int>(number);
}

template <typename T>
void Assign(const std::string& name, std::string_view text, std::optional<T>& target) {
  Assign(name, text, target.emplace());
}

template <typename T>
void Assign(const std::string& name, std::string_view text, std::vector<T>& target) {
  target.clear();
  for (const std::string_view item : Split(text, ',')) Assign(name, item, target.emplace_back());
}

void Assign(const std::string& name, std::string_view text, std::array<double, 3>& target) {
  std::vector<double> factors;
  Assign(name, text, factors);
  if (factors.size() == 1) factors.assign(target.size(), factors[0]);
  if (factors.size() != target.size() || std::ranges::count(factors, 0.0) > 0) {
    throw InputError({.field = name,
                      .cause = Quote(text) + " is not one factor or three, other than zero",
                      .remedy = "give one for all phases, or one each for a, b and c, as in "
                                "1,1,-1, even if a phase is not measured"});
  }
  std::ranges::copy(factors, target.begin());
}

std::string DefaultText(const Command::Target& target) {
  if (const auto* text = std::get_if<std::string*>(&target)) return **text;
  if (const auto* number = std::get_if<double*>(&target)) return fmt::format("{:g}", **number);
  if (const auto* whole = std::get_if<int*>(&target)) return std::to_string(**whole);
  return "";
}

std::string EnvironmentName(const std::string& flag) {
  std::string name = "EVENPHASE_";
  for (const char c : flag.substr(2)) name += c == '-' ? '_' : static_cast<char>(std::toupper(c));
  return name;
}

std::string Footer(const Command::Help& help) {
  return "Examples:\n  " + Join(help.examples, "\n  ");
}

// CLI11 calls an unknown command a missing one.
void CheckSubcommand(const CLI::App& app, const std::string& word) {
  std::vector<std::string> names;
  for (const CLI::App* command : app.get_subcommands({})) names.push_back(command->get_name());
  if (names.empty() || word.starts_with('-') || std::ranges::count(names, word) > 0) return;
  throw InputError({.cause = "unknown command " + Quote(word), .remedy = SuggestFrom(word, names)});
}

void ParseAndRun(CLI::App& app, int argc, const char* const* argv) {
  if (argc > 1) CheckSubcommand(app, argv[1]);
  try {
    app.parse(argc, argv);
  } catch (const CLI::Success& request) {
    app.exit(request);
  } catch (const CLI::ParseError& error) {
    std::string command = app.get_name();
    for (const CLI::App* chosen : app.get_subcommands()) command += " " + chosen->get_name();
    throw InputError({.cause = error.what(), .remedy = "see " + command + " --help"});
  }
  if (!std::cout.flush()) throw std::runtime_error("cannot write to standard output");
}

}  // namespace

std::string_view Version() { return EVENPHASE_VERSION; }

Command Command::AddSubcommand(const Help& help) {
  app_->require_subcommand(1);
  return Command(*app_->add_subcommand(help.name, help.summary)->footer(Footer(help)));
}

void Command::Add(const std::string& name, const std::string& value_name, Target target,
                  const std::string& help, const std::vector<std::string>& choices) {
  const auto assign = [name, target, choices](const CLI::results_t& texts) {
    const std::string& text = texts.front();
    if (!choices.empty() && std::ranges::count(choices, text) == 0) {
      throw InputError({.field = name,
                        .cause = "unknown value " + Quote(text),
                        .remedy = SuggestFrom(text, choices)});
    }
    std::visit([&](auto* value) { Assign(name, text, *value); }, target);
    return true;
  };
  CLI::Option* option = app_->add_option(name, CLI::callback_t(assign), help);
  option->type_name(value_name);
  if (!name.starts_with("--")) return;
  option->default_str(DefaultText(target));
  if (read_environment_) option->envname(EnvironmentName(name));
}

void Command::AddArgument(const std::string& name, Target target, const std::string& help) {
  AddOptionalArgument(name, target, help);
  app_->get_option(name)->required();
}

void Command::AddOptionalArgument(const std::string& name, Target target, const std::string& help) {
  Add(name, "", target, help, {});
}

void Command::AddFlag(const std::string& name, const std::string& value_name, Target target,
                      const std::string& help) {
  Add(name, value_name, target, help, {});
}

void Command::AddChoice(const std::string& name, Target target,
                        const std::vector<std::string>& choices, const std::string& help) {
  Add(name, Join(choices, "|"), target, help, choices);
}

void Command::AddSwitch(const std::string& name, bool* target, const std::string& help) {
  CLI::Option* option = app_->add_flag(name, *target, help);
  if (read_environment_) option->envname(EnvironmentName(name));
}

void Command::OnRun(std::function<void()> run) { app_->final_callback(std::move(run)); }

int RunProgram(int argc, const char* const* argv, const Command::Help& help,
               const std::function<void(Command&)>& define) noexcept {
  const auto report = [&help](const std::exception& error, int status) {
    std::fflush(stdout);
    std::fprintf(stderr, "%s: error: %s\n", help.name.c_str(), error.what());
    return status;
  };
  try {
    CLI::App app(help.summary, help.name);
    app.get_formatter()->column_width(34);
    app.footer(Footer(help));
    app.set_version_flag("--version", fmt::format("{} {}", help.name, Version()));
    Command command(app);
    define(command);
    ParseAndRun(app, argc, argv);
    return 0;
  } catch (const InputError& error) {
    return report(error, 2);
  } catch (const std::exception& error) {
    return report(error, 1);
  }
}

}  // namespace evenphase
