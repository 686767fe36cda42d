#include <unistd.h>

#include <cstdio>
#include <filesystem>

#include "cli/commands.h"
#include "common/base/error.h"

namespace evenphase {

void AddFilterCommand(Command& program) {
  program.AddSubcommand(
      {.name = "filter",
       .summary = "Show, arm, disarm or change the compensators of a running site",
       .examples = {"evenphase filter --help"}});
}

int HandOverToFilter(char** argv) {
  std::error_code ignored;
  const std::string path =
      std::filesystem::read_symlink("/proc/self/exe", ignored).replace_filename("evenphase-filter");
  execv(path.c_str(), argv + 1);
  std::fprintf(stderr,
               "evenphase: error: %s: cannot be run: %s; keep all of evenphase's programs in one "
               "folder\n",
               path.c_str(), SystemErrorText().c_str());
  return 1;
}

}  // namespace evenphase
