#pragma once

#include <string>

#include "common/program/command_line.h"

namespace evenphase {

inline void AddStoreArgument(Command& command, std::string& location) {
  command.AddArgument("STORE", &location, "An SQLite file, or postgresql://user@host/database");
}

}  // namespace evenphase
