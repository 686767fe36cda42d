#include "cli/commands.h"

int main(int argc, char** argv) {
  using namespace evenphase;
  if (argc > 1 && std::string_view(argv[1]) == "filter") return HandOverToFilter(argv);
  return RunProgram(argc, argv,
                    {.name = "evenphase",
                     .summary = "Finds, explains and corrects unbalance and distortion in "
                                "three-phase networks.",
                     .examples = {"evenphase unbalance 400 392 405", "evenphase analyze record.cfg",
                                  "evenphase demo", "evenphase analyze --help"}},
                    [](Command& program) {
                      AddUnbalanceCommand(program);
                      AddAnalyzeCommand(program);
                      AddCheckCommand(program);
                      AddImportCommand(program);
                      AddHistoryCommand(program);
                      AddPruneCommand(program);
                      AddReportCommand(program);
                      AddCompensateCommand(program);
                      AddFlowCommand(program);
                      AddFaultCommand(program);
                      AddAdviseCommand(program);
                      AddConvertCommand(program);
                      AddKeysCommand(program);
                      AddFilterCommand(program);
                      AddUpCommand(program);
                      AddDemoCommand(program);
                    });
}
