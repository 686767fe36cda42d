#pragma once

#include <condition_variable>
#include <mutex>
#include <set>
#include <string>
#include <thread>

namespace evenphase {

// Forces changed files and folders to the disk once a second, on a thread of its own, and once
// more at its end. No other call waits for the disk.
class FileSyncer {
 public:
  FileSyncer() : thread_(&FileSyncer::Run, this) {}
  FileSyncer(const FileSyncer&) = delete;
  FileSyncer& operator=(const FileSyncer&) = delete;
  ~FileSyncer();

  void Changed(const std::string& path);
  void Removed(const std::string& path);
  // The errno of a failure since the last call, or 0.
  int TakeError();

 private:
  void Run();

  std::mutex mutex_;
  std::condition_variable stop_came_;
  std::set<std::string> changed_;
  int error_ = 0;
  bool stop_ = false;
  std::thread thread_;
};

// Waits for the disk. Gives an errno, or 0. A file that is gone needs nothing.
int SyncPath(const std::string& path);

}  // namespace evenphase
