#include "common/keys/key_files.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <cstdio>
#include <cstdlib>

#include "common/base/encoding.h"
#include "common/base/error.h"

namespace evenphase {
namespace {

bool WriteAll(int descriptor, std::string_view bytes) {
  while (!bytes.empty()) {
    const ssize_t count = write(descriptor, bytes.data(), bytes.size());
    if (count < 0 && errno != EINTR) return false;
    if (count > 0) bytes.remove_prefix(count);
  }
  return true;
}

// The service that could read the old file must be able to read the new one, whoever writes it.
bool KeepReaders(int descriptor, const std::filesystem::path& path) {
  struct stat old = {};
  if (stat(path.c_str(), &old) != 0) return true;
  const bool group_reads = (old.st_mode & S_IRGRP) != 0;
  if (old.st_uid == geteuid() && !group_reads) return true;
  return fchown(descriptor, old.st_uid, old.st_gid) == 0 &&
         (!group_reads || fchmod(descriptor, S_IRUSR | S_IWUSR | S_IRGRP) == 0);
}

InputError Unwritable(const std::filesystem::path& path) {
  return InputError({.file = path,
                     .cause = "cannot be written: " + SystemErrorText(),
                     .remedy = "check that the folder above it exists, is yours and has room"});
}

}  // namespace

std::string ReadPrivateFile(const std::filesystem::path& path) {
  constexpr mode_t kOthersReadOrWrite = 0006;
  struct stat facts = {};
  if (stat(path.c_str(), &facts) == 0 && (facts.st_mode & kOthersReadOrWrite) != 0) {
    throw InputError(
        {.file = path,
         .cause = fmt::format("this secret is open to every user of the machine (mode {:04o})",
                              facts.st_mode & ALLPERMS),
         .remedy = "run chmod 600 on it, or give its Kubernetes volume defaultMode 0440"});
  }
  return ReadFileBytes(path);
}

void WritePrivateFile(const std::filesystem::path& path, std::string_view bytes) {
  std::string temporary = path.string() + ".partXXXXXX";
  const int descriptor = mkostemp(temporary.data(), O_CLOEXEC);
  if (descriptor < 0) throw Unwritable(path);
  const bool written = KeepReaders(descriptor, path) && WriteAll(descriptor, bytes) &&
                       fsync(descriptor) == 0 && std::rename(temporary.c_str(), path.c_str()) == 0;
  const int cause = errno;
  close(descriptor);
  if (written) return;
  unlink(temporary.c_str());
  errno = cause;
  throw Unwritable(path);
}

void MakePrivateFolder(const std::filesystem::path& path) {
  std::error_code ignored;
  if (!std::filesystem::is_directory(path, ignored) && mkdir(path.c_str(), S_IRWXU) != 0)
    throw Unwritable(path);
}

}  // namespace evenphase
