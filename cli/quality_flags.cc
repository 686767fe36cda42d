#include "cli/quality_flags.h"

#include <string>

#include "common/base/error.h"

namespace evenphase {

void AddQualityFlags(Command& command, QualitySettings& settings) {
  for (const QualityNumber& number : QualityNumbers()) {
    command.AddFlag(std::string(number.flag), std::string(number.value_name),
                    number.member != nullptr ? Command::Target(&(settings.*number.member))
                                             : &(settings.*number.optional_member),
                    std::string(number.help));
  }
  command.AddSwitch("--sliding-reference", &settings.sliding_reference,
                    "Count dips and swells from the voltage of the last minute");
  command.AddSwitch("--line-to-line", &settings.line_to_line,
                    "Judge the supply by vab, vbc and vca, as a three-wire one always is");
}

void ValidateQualityFlags(const QualitySettings& settings) {
  try {
    Validate(settings);
  } catch (const InputError& error) {
    Problem problem = error.problem();
    for (const QualityNumber& number : QualityNumbers()) {
      if (number.key == problem.field) problem.field = number.flag;
    }
    throw InputError(problem);
  }
}

}  // namespace evenphase
