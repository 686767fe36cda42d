#pragma once

#include <chrono>
#include <cstdint>
#include <map>
#include <memory>
#include <optional>
#include <stdexcept>
#include <string>
#include <vector>

#include "common/history/event.h"
#include "common/history/interval.h"
#include "common/history/retention.h"

namespace evenphase {

// The database failed or is out of reach, and the same call may succeed later.
class StoreError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

struct StreamInterval {
  std::string stream;
  Interval interval;
};

struct StreamEvent {
  std::string stream;
  Event event;
};

// What the next owner of a stream needs to go on as if nothing had happened. It replaces the
// stream's last checkpoint, whose provisional rows go with it.
struct StreamCheckpoint {
  std::string stream;
  std::string state;  // Opaque. An empty one leaves the stream without a checkpoint.
  // Work is under way that no row holds, so the stream needs an owner even if it never comes back.
  bool is_open = false;
  // What was under way when the stream fell silent. They are read like other rows, but any final
  // row with the same key replaces them, and they replace none.
  std::vector<Interval> provisional_intervals;
  std::vector<Event> provisional_events;
  // The last checkpoint could not be used, so its provisional rows become final.
  bool keeps_provisional_rows = false;
};

struct StoreBatch {
  std::vector<StreamInterval> intervals;
  std::vector<StreamEvent> events;
  // Written after the rows above.
  std::vector<StreamCheckpoint> checkpoints;
  // A stream that is named here is written only while its lease still has this fence.
  std::map<std::string, std::int64_t> fences;
};

// Selects by start time. `to_unix_ns` itself is outside.
struct TimeRange {
  std::optional<std::int64_t> from_unix_ns;
  std::optional<std::int64_t> to_unix_ns;
};

struct PageRequest {
  int size = 1000;
  std::string token;  // Empty for the first page.
};

// Oldest first. Rows that are written or pruned meanwhile neither repeat nor hide others. A page
// may be shorter than was asked, to bound its memory.
template <typename Row>
struct Page {
  std::vector<Row> rows;
  std::string next_token;  // Empty on the last page.
};

struct IntervalQuery {
  std::string stream;
  IntervalKind kind = IntervalKind::kTenMinutes;
  TimeRange range;
  bool with_spectra = false;
};

struct EventQuery {
  std::string stream;
  std::vector<EventKind> kinds;  // Empty means all.
  TimeRange range;
  bool with_waveforms = false;
};

struct StoredStream {
  std::string name;
  // From the start of its first interval or event to the end of its last.
  std::int64_t first_unix_ns = 0;
  std::int64_t last_unix_ns = 0;
};

// The history of streams, in SQLite or PostgreSQL. One thread may use a Store at a time, and any
// number of Stores and processes may share a database. A call throws StoreError, or InputError for
// a bad query.
class Store {
 public:
  virtual ~Store() = default;

  // All of it or none. Writing a row again doubles nothing: an interval is known by its stream,
  // kind, start and lead, and of two the one that covers more stays. An event is known likewise.
  // Of two that cover the same, the later stays. Parts of an interval are read back joined.
  // Returns the streams that their fence kept out, whose rows and checkpoints are left unwritten.
  virtual std::vector<std::string> Write(const StoreBatch& batch) = 0;

  virtual std::vector<StoredStream> Streams() = 0;
  virtual Page<Interval> ReadIntervals(const IntervalQuery& query, const PageRequest& page) = 0;
  virtual Page<Event> ReadEvents(const EventQuery& query, const PageRequest& page) = 0;

  // Deletes what is too old, and returns the number of rows. Age counts back from a stream's newest
  // row, or from now if that is earlier, so an old recording does not vanish as it is written.
  virtual std::int64_t Prune(const Retention& retention, std::int64_t now_unix_ns) = 0;

  // Makes room to measure a stretch of time again. Deletes the events that start in it, and the
  // intervals that cover no more than their share of it. Returns the number of rows.
  virtual std::int64_t Erase(const std::string& stream, std::int64_t from_unix_ns,
                             std::int64_t to_unix_ns) = 0;
};

enum class StoreAccess {
  kRead,   // The store must exist.
  kWrite,  // Creates or migrates it.
};

// `location` is the path of an SQLite file, or a postgresql:// URL. Throws InputError for one that
// is no store of this release or an earlier one, and StoreError for a server that is away. A call
// waits for `timeout` on another's lock, and twice as long on a silent server.
std::unique_ptr<Store> OpenStore(const std::string& location, StoreAccess access,
                                 std::chrono::milliseconds timeout = std::chrono::seconds(10));

// The location without its password, for messages and logs.
std::string DescribeStore(const std::string& location);

}  // namespace evenphase
