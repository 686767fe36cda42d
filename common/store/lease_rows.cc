#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <optional>
#include <set>

#include "common/base/text.h"
#include "common/store/rows.h"
#include "common/store/schema.h"

namespace evenphase {
namespace {

// Well within what either database takes as the values of one statement.
constexpr std::size_t kNamesPerStatement = 1000;

std::int64_t LengthMs(const LeaseTerms& terms) { return std::llround(terms.seconds * 1000); }

// The condition on a lease that another replica must wait for. One that ends much later than a new
// one would is from before the database's clock stepped back, and might last for years.
std::string InForce(SqlConnection& sql, const LeaseTerms& terms) {
  constexpr std::int64_t kSlackMs = 10'000;
  return fmt::format("expires_ms - {} BETWEEN 1 AND {}", sql.Dialect().now_ms,
                     LengthMs(terms) + kSlackMs);
}

std::set<std::string> NamesIn(const SqlResult& result) {
  std::set<std::string> names;
  for (const SqlRow& row : result.rows) names.insert(As<std::string>(row[0]));
  return names;
}

// A lock needs a row. Rows are never deleted, so that a fence never falls.
void MakeRow(SqlConnection& sql, const SqlRow& key) {
  // The conflict clause alone would wait for whoever is changing the row.
  sql.Run(
      "INSERT INTO leases (kind, name, holder, fence, expires_ms) SELECT $1, $2, '', 0, 0 "
      "WHERE NOT EXISTS (SELECT 1 FROM leases WHERE kind = $1 AND name = $2) "
      "ON CONFLICT DO NOTHING",
      key);
}

// Absent if another holds the lease, or has a lock on it.
std::optional<std::int64_t> Grant(SqlConnection& sql, const LeaseTerms& terms,
                                  const std::string& name, std::int64_t above) {
  MakeRow(sql, {terms.kind, name});
  const SqlResult free =
      sql.Run(fmt::format("SELECT fence FROM leases WHERE kind = $1 AND name = $2 "
                          "AND (holder = $3 OR NOT ({})) {}",
                          InForce(sql, terms), sql.Dialect().take_row),
              {terms.kind, name, terms.replica});
  if (free.rows.empty()) return std::nullopt;
  const std::int64_t fence = std::max(As<std::int64_t>(free.rows[0][0]), above) + 1;
  sql.Run(fmt::format("UPDATE leases SET holder = $3, fence = $4, expires_ms = {} + $5 "
                      "WHERE kind = $1 AND name = $2",
                      sql.Dialect().now_ms),
          {terms.kind, name, terms.replica, fence, LengthMs(terms)});
  return fence;
}

void ReadCheckpoint(SqlConnection& sql, LeaseGrant& grant) {
  for (const SqlRow& row :
       sql.Run("SELECT state, is_open FROM checkpoints WHERE stream = $1", {grant.name}).rows) {
    grant.checkpoint = As<SqlBlob>(row[0]).bytes;
    grant.checkpoint_is_open = As<std::int64_t>(row[1]) != 0;
  }
}

// Runs an UPDATE that ends in a condition on those leases whose fence is unchanged, and returns
// their names. It is in no transaction, so a client that freezes here holds no lock.
std::set<std::string> UpdateHeld(SqlConnection& sql, const std::string& update,
                                 const SqlRow& values, const FencesByName& held) {
  std::set<std::string> updated;
  for (auto lease = held.begin(); lease != held.end();) {
    SqlRow all = values;
    std::vector<std::string> pairs;
    for (; lease != held.end() && pairs.size() < kNamesPerStatement; ++lease) {
      all.emplace_back(lease->first);
      pairs.push_back(fmt::format("(${}, {})", all.size(), lease->second));
    }
    updated.merge(NamesIn(sql.Run(
        fmt::format("{} AND (name, fence) IN (VALUES {}) RETURNING name", update, Join(pairs, ",")),
        all)));
  }
  return updated;
}

}  // namespace

std::vector<std::string> FencedOut(SqlConnection& sql, const StoreBatch& batch) {
  std::vector<std::string> refused;
  for (const auto& [stream, fence] : batch.fences) {
    CheckStreamName(stream);
    const SqlResult lease =
        sql.Run(fmt::format("SELECT fence FROM leases WHERE kind = $1 AND name = $2 {}",
                            sql.Dialect().keep_row),
                {std::string(kStreamLeases), stream});
    if (lease.rows.empty() || As<std::int64_t>(lease.rows[0][0]) != fence)
      refused.push_back(stream);
  }
  return refused;
}

std::vector<LeaseGrant> AcquireLeases(SqlConnection& sql, const LeaseTerms& terms,
                                      const FencesByName& above, std::size_t most) {
  // Waiting for a lease to run out must not keep taking SQLite's one lock.
  const std::set<std::string> taken =
      NamesIn(sql.Run(fmt::format("SELECT name FROM leases WHERE kind = $1 AND holder <> $2 AND {}",
                                  InForce(sql, terms)),
                      {terms.kind, terms.replica}));
  if (std::ranges::all_of(above, [&](const auto& asked) { return taken.contains(asked.first); })) {
    return {};
  }

  std::vector<LeaseGrant> grants;
  bool met_a_lock = false;
  Transaction transaction(sql, SqlLock::kRows);
  RequireOurFormat(sql);
  for (const auto& [name, last_fence] : above) {
    if (grants.size() == most) break;
    if (taken.contains(name)) continue;
    const std::optional<std::int64_t> fence = Grant(sql, terms, name, last_fence);
    met_a_lock = met_a_lock || !fence;
    if (!fence) continue;
    grants.push_back({.name = name, .fence = *fence});
    if (terms.kind == kStreamLeases) ReadCheckpoint(sql, grants.back());
  }
  if (met_a_lock) sql.EndStalledWriters();
  transaction.Commit();
  return grants;
}

std::vector<std::string> RenewLeases(SqlConnection& sql, const LeaseTerms& terms,
                                     const FencesByName& held) {
  // A release that can no longer write must not keep its streams from one that can.
  RequireOurFormat(sql);
  const std::set<std::string> renewed = UpdateHeld(
      sql,
      fmt::format("UPDATE leases SET expires_ms = {} + $3 WHERE kind = $1 AND holder = $2",
                  sql.Dialect().now_ms),
      {terms.kind, terms.replica, LengthMs(terms)}, held);
  std::vector<std::string> lost;
  for (const auto& [name, fence] : held) {
    if (!renewed.contains(name)) lost.push_back(name);
  }
  return lost;
}

void ReleaseLeases(SqlConnection& sql, const std::string& kind, const FencesByName& held) {
  UpdateHeld(sql, "UPDATE leases SET holder = '', expires_ms = 0 WHERE kind = $1", {kind}, held);
}

std::vector<std::string> ReadOrphans(SqlConnection& sql) {
  const std::set<std::string> names =
      NamesIn(sql.Run(fmt::format("SELECT stream FROM checkpoints WHERE is_open = 1 AND NOT EXISTS "
                                  "(SELECT 1 FROM leases WHERE kind = $1 AND name = stream "
                                  "AND expires_ms > {})",
                                  sql.Dialect().now_ms),
                      {std::string(kStreamLeases)}));
  return {names.begin(), names.end()};
}

}  // namespace evenphase
