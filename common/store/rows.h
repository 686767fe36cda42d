#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "common/store/sql.h"

// The statements behind Store's calls, which are the same for both databases.
namespace evenphase {

void WriteRows(SqlConnection& sql, const StoreBatch& batch);
std::int64_t PruneRows(SqlConnection& sql, const Retention& retention, std::int64_t now_unix_ns);
std::int64_t EraseRows(SqlConnection& sql, const std::string& stream, std::int64_t from_unix_ns,
                       std::int64_t to_unix_ns);

struct StreamExtent {
  StoredStream stream;
  std::int64_t newest_start_unix_ns = 0;
};
// Those that have rows, in the order of their names.
std::vector<StreamExtent> ReadExtents(SqlConnection& sql);
Page<Interval> ReadIntervalRows(SqlConnection& sql, const IntervalQuery& query,
                                const PageRequest& page);
Page<Event> ReadEventRows(SqlConnection& sql, const EventQuery& query, const PageRequest& page);

// Throws InputError.
void CheckStreamName(const std::string& name);

// For messages: `the 10min row of stream "a" at 2026-03-01T12:10:00.000Z`.
std::string DescribeRow(const std::string& stream, std::string_view kind, std::int64_t start_ns);

}  // namespace evenphase
