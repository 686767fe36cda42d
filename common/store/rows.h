#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "common/store/control_ledger.h"
#include "common/store/leases.h"
#include "common/store/sql.h"

// The statements behind Store's calls, which are the same for both databases.
namespace evenphase {

std::vector<std::string> WriteRows(SqlConnection& sql, const StoreBatch& batch);
// Within a transaction.
void WriteCheckpoint(SqlConnection& sql, const StreamCheckpoint& checkpoint);
std::int64_t PruneRows(SqlConnection& sql, const Retention& retention, std::int64_t now_unix_ns);
std::int64_t EraseRows(SqlConnection& sql, const std::string& stream, std::int64_t from_unix_ns,
                       std::int64_t to_unix_ns);

// The streams of a batch that may not be written, in order. Until the transaction ends, none of
// the batch's leases can be granted.
std::vector<std::string> FencedOut(SqlConnection& sql, const StoreBatch& batch);
std::vector<LeaseGrant> AcquireLeases(SqlConnection& sql, const LeaseTerms& terms,
                                      const FencesByName& above, std::size_t most);
std::vector<std::string> RenewLeases(SqlConnection& sql, const LeaseTerms& terms,
                                     const FencesByName& held);
void ReleaseLeases(SqlConnection& sql, const std::string& kind, const FencesByName& held);
std::vector<std::string> ReadOrphans(SqlConnection& sql);

std::map<std::string, std::string> ReadControlStates(SqlConnection& sql);
void WriteAuditEntry(SqlConnection& sql, const AuditEntry& given, const StateChange& change);
Page<AuditEntry> ReadAuditRows(SqlConnection& sql, const std::string& stream,
                               const PageRequest& page);

struct StreamExtent {
  StoredStream stream;
  std::int64_t newest_start_unix_ns = 0;
};
// Those that have rows, in the order of their names.
std::vector<StreamExtent> ReadExtents(SqlConnection& sql);
Page<Interval> ReadIntervalRows(SqlConnection& sql, const IntervalQuery& query,
                                const PageRequest& page);
Page<Event> ReadEventRows(SqlConnection& sql, const EventQuery& query, const PageRequest& page);

// Stops at the ends of the range of times.
std::int64_t ShiftedTime(std::int64_t unix_ns, double by_ns);

// Throws InputError.
void CheckStreamName(const std::string& name);

// For messages: `the 10min row of stream "a" at 2026-03-01T12:10:00.000Z`.
std::string DescribeRow(const std::string& stream, std::string_view kind, std::int64_t start_ns);

}  // namespace evenphase
