#pragma once

#include "common/program/command_line.h"

namespace evenphase {

// Each adds one subcommand to `evenphase`, and lives in <name>_command.cc.
void AddUnbalanceCommand(Command& program);
void AddAnalyzeCommand(Command& program);
void AddCheckCommand(Command& program);
void AddImportCommand(Command& program);
void AddHistoryCommand(Command& program);
void AddPruneCommand(Command& program);
void AddReportCommand(Command& program);
void AddCompensateCommand(Command& program);
void AddFlowCommand(Command& program);
void AddFaultCommand(Command& program);
void AddAdviseCommand(Command& program);
void AddConvertCommand(Command& program);
void AddKeysCommand(Command& program);
void AddFilterCommand(Command& program);
void AddUpCommand(Command& program);
void AddDemoCommand(Command& program);

// Replaces this process with the program behind `evenphase filter`, or returns an exit status.
int HandOverToFilter(char** argv);

}  // namespace evenphase
