#include "cli/commands.h"

namespace evenphase {

void AddHistoryCommand(Command& /*program*/) {}

}  // namespace evenphase
