#include "edge-agent/spool/file_syncer.h"

#include <fcntl.h>

#include <cerrno>
#include <chrono>
#include <utility>

#include "edge-agent/spool/descriptor.h"

namespace evenphase {

int SyncPath(const std::string& path) {
  const Descriptor file(open(path.c_str(), O_RDONLY | O_CLOEXEC));
  if (file.is_open() && fdatasync(file.get()) == 0) return 0;
  // Some file systems answer EINVAL for a folder.
  return errno == ENOENT || errno == EINVAL ? 0 : errno;
}

FileSyncer::~FileSyncer() {
  {
    const std::scoped_lock lock(mutex_);
    stop_ = true;
  }
  stop_came_.notify_one();
  thread_.join();
}

void FileSyncer::Changed(const std::string& path) {
  const std::scoped_lock lock(mutex_);
  changed_.insert(path);
}

void FileSyncer::Removed(const std::string& path) {
  const std::scoped_lock lock(mutex_);
  changed_.erase(path);
}

int FileSyncer::TakeError() {
  const std::scoped_lock lock(mutex_);
  return std::exchange(error_, 0);
}

void FileSyncer::Run() {
  auto began = std::chrono::steady_clock::now();
  std::unique_lock lock(mutex_);
  for (bool last = false; !last;) {
    last = stop_came_.wait_until(lock, began + std::chrono::seconds(1), [this] { return stop_; });
    began = std::chrono::steady_clock::now();
    const std::set<std::string> paths = std::exchange(changed_, {});
    for (const std::string& path : paths) {
      lock.unlock();
      const int error = SyncPath(path);
      lock.lock();
      if (error != 0) error_ = error;
    }
  }
}

}  // namespace evenphase
