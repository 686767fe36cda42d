#include "cli/commands.h"

namespace evenphase {

void AddCheckCommand(Command& /*program*/) {}

}  // namespace evenphase
