#include "cli/commands.h"

namespace evenphase {

void AddReportCommand(Command& /*program*/) {}

}  // namespace evenphase
