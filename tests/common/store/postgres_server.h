#pragma once

#include <sys/types.h>

#include <string>
#include <vector>

#include "common/base/scratch_folder.h"

namespace evenphase {

// In a child process: gives up root's rights, if it has them.
bool BecomeUnprivileged();

// A PostgreSQL server of the tests' own, on a free loopback port. It cannot outlive this process.
class PostgresServer {
 public:
  static constexpr const char* kPassword = "open-sesame";

  static bool IsInstalled();
  // Started at the first call.
  static PostgresServer& Shared();

  PostgresServer(const PostgresServer&) = delete;
  PostgresServer& operator=(const PostgresServer&) = delete;
  ~PostgresServer() { Stop(); }

  // The port and the data stay the same.
  void Start();
  void Stop();

  std::string Address() const { return "127.0.0.1:" + std::to_string(port_); }
  // The URL of a new, empty schema.
  std::string NewUrl();

 private:
  PostgresServer();
  pid_t Launch(std::vector<std::string> arguments) const;
  std::string Url() const;

  ScratchFolder folder_;
  int port_ = 0;
  pid_t pid_ = 0;
  int schemas_ = 0;
};

}  // namespace evenphase
