#pragma once

#include <memory>
#include <string>
#include <thread>
#include <vector>

#include "common/runtime/metrics.h"
#include "common/site/history_settings.h"
#include "services/sequence/server/pending_commits.h"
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
  // From now on the stream is written only while its lease has this fence.
  void Guard(const std::string& stream, std::int64_t fence);
  // Ends that, and takes back all of the stream that is not written yet.
  void Revoke(const std::string& stream);
  // Of a guarded stream. It is written after all rows that were added before it.
  void Commit(StreamCheckpoint checkpoint, std::uint64_t ticket);
  std::vector<CommitOutcome> TakeOutcomes();

  bool IsHalfFull() const;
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
