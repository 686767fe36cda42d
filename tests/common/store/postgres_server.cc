#include "tests/common/store/postgres_server.h"

#include <arpa/inet.h>
#include <fcntl.h>
#include <grp.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <csignal>
#include <fstream>
#include <thread>

#include "common/store/sql.h"

namespace evenphase {
namespace {

constexpr uid_t kNobody = 65534;

// Of the newest server that Debian installed, or empty.
std::filesystem::path Programs() {
  std::filesystem::path newest;
  std::error_code error;
  for (const auto& entry : std::filesystem::directory_iterator("/usr/lib/postgresql", error)) {
    if (exists(entry.path() / "bin/postgres")) newest = std::max(newest, entry.path() / "bin");
  }
  return newest;
}

int FreePort() {
  const int probe = socket(AF_INET, SOCK_STREAM, 0);
  sockaddr_in address{.sin_family = AF_INET, .sin_addr = {htonl(INADDR_LOOPBACK)}};
  socklen_t size = sizeof address;
  auto* any = reinterpret_cast<sockaddr*>(&address);
  const bool bound = bind(probe, any, size) == 0 && getsockname(probe, any, &size) == 0;
  close(probe);
  if (!bound) throw std::runtime_error("found no free port");
  return ntohs(address.sin_port);
}

std::string LogOf(const ScratchFolder& folder) {
  std::string text;
  std::ifstream log(folder.Path("log"));
  std::getline(log, text, '\0');
  return text;
}

}  // namespace

bool BecomeUnprivileged() {
  return geteuid() != 0 ||
         (setgroups(0, nullptr) == 0 && setgid(kNobody) == 0 && setuid(kNobody) == 0);
}

bool PostgresServer::IsInstalled() { return !Programs().empty(); }

PostgresServer& PostgresServer::Shared() {
  static PostgresServer server;
  return server;
}

PostgresServer::PostgresServer() : port_(FreePort()) {
  chmod(folder_.Write("password", kPassword).c_str(), 0644);
  if (geteuid() == 0 && chown(folder_.path().c_str(), kNobody, kNobody) != 0) {
    throw std::runtime_error("cannot hand over the server's folder");
  }
  int status = 0;
  waitpid(Launch({"initdb", "-D", "data", "-U", "evenphase", "-A", "scram-sha-256", "--pwfile",
                  "password", "-N", "-E", "UTF8", "--no-locale"}),
          &status, 0);
  if (status != 0) throw std::runtime_error("initdb failed: " + LogOf(folder_));
}

pid_t PostgresServer::Launch(std::vector<std::string> arguments) const {
  arguments[0] = Programs() / arguments[0];
  std::vector<char*> pointers(arguments.size() + 1);
  std::ranges::transform(arguments, pointers.begin(),
                         [](std::string& text) { return text.data(); });
  const int log = open(folder_.Path("log").c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0600);
  const pid_t pid = fork();
  if (pid == 0) {
    if (dup2(log, STDOUT_FILENO) >= 0 && dup2(log, STDERR_FILENO) >= 0 &&
        chdir(folder_.path().c_str()) == 0 && BecomeUnprivileged() &&
        prctl(PR_SET_PDEATHSIG, SIGQUIT) == 0) {
      execv(pointers[0], pointers.data());
    }
    _exit(127);
  }
  close(log);
  if (pid < 0) throw std::runtime_error("cannot start " + arguments[0]);
  return pid;
}

void PostgresServer::Start() {
  if (pid_ != 0) return;
  pid_ = Launch(
      {"postgres", "-D", "data", "-h", "127.0.0.1", "-p", std::to_string(port_), "-k", "", "-F"});
  while (LogOf(folder_).find("ready to accept") == std::string::npos) {
    if (waitpid(pid_, nullptr, WNOHANG) != 0) {
      pid_ = 0;
      throw std::runtime_error("the server ended: " + LogOf(folder_));
    }
    std::this_thread::sleep_for(std::chrono::milliseconds(10));
  }
}

void PostgresServer::Stop() {
  if (pid_ == 0) return;
  kill(pid_, SIGINT);
  waitpid(pid_, nullptr, 0);
  pid_ = 0;
}

std::string PostgresServer::Url() const {
  return "postgresql://evenphase:" + std::string(kPassword) + "@" + Address() + "/postgres";
}

std::string PostgresServer::NewUrl() {
  Start();
  const std::string schema = "store" + std::to_string(++schemas_);
  ConnectToSql(Url(), StoreAccess::kWrite, std::chrono::seconds(60))
      ->Run("CREATE SCHEMA " + schema);
  return Url() + "?options=-csearch_path%3D" + schema;
}

}  // namespace evenphase
