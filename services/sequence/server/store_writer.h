#pragma once

#include <memory>
#include <string>
#include <thread>

#include "common/runtime/metrics.h"
#include "common/site/history_settings.h"
#include "services/sequence/server/store_queue.h"

namespace evenphase {

// Writes rows and applies retention on a thread of its own, so that no database can hold up its
// caller. It tries again for as long as it lives, and counts and logs every row that it loses.
class StoreWriter {
 public:
  // The location is a path or a URL. Throws InputError if it is refused at once.
  StoreWriter(const StoreSettings& settings, Metrics& metrics);
  StoreWriter(const StoreWriter&) = delete;
  StoreWriter& operator=(const StoreWriter&) = delete;
  ~StoreWriter() { Close(); }

  void Add(StoreQueue::Row row);
  // The last attempt succeeded.
  bool IsUp() const;
  // Writes what is queued, but gives up when the database is away, or after 20 seconds.
  void Close();

 private:
  class Worker;
  // Shared, because a thread that hangs in a call to the database is left behind.
  std::shared_ptr<Worker> worker_;
  std::thread thread_;
};

}  // namespace evenphase
