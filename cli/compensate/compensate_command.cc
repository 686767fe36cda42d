#include <iostream>
#include <memory>

#include "cli/commands.h"
#include "cli/compensate/comparison.h"
#include "cli/compensate/compensate_options.h"
#include "cli/compensate/filter_tables.h"

namespace evenphase {
namespace {

void Run(const CompensateOptions& options) {
  Validate(options);
  TableWriter table(std::cout, options.output);
  if (options.size) {
    WriteFilterSizes(options, table);
  } else if (options.compare) {
    WriteComparison(options, table);
  } else if (options.show == "passive") {
    WritePassiveBranches(options, table);
  } else if (options.show == "parts") {
    WriteFilterParts(options, table);
  } else if (options.show == "windows") {
    WriteFilterWindows(options, table);
  } else if (options.show == "samples") {
    WriteFilterSamples(options, table);
  } else {
    WriteFilterSummary(options, table);
  }
  table.Finish();
}

}  // namespace

void AddCompensateCommand(Command& program) {
  const auto options = std::make_shared<CompensateOptions>();
  Command command = program.AddSubcommand(
      {.name = "compensate",
       .summary = "What an active filter must inject for a recording, and the rating that it needs",
       .examples = {"evenphase compensate record.cfg --compare",
                    "evenphase compensate record.cfg --size --max-thd 5 --max-i2 2",
                    "evenphase compensate record.cfg --strategy sinusoidal --rating 30",
                    "evenphase compensate record.cfg --power-factor 0.95 --harmonics 5,7",
                    "evenphase compensate scope.csv --show samples --format csv"}});
  command.AddArgument("REC", &options->recording,
                      "A recording with three voltages and three currents");
  AddCompensateFlags(command, *options);
  command.OnRun([options] { Run(*options); });
}

}  // namespace evenphase
