#include "common/store/schema.h"

#include <fmt/core.h>

#include <algorithm>

#include "common/base/error.h"
#include "common/base/text.h"

namespace evenphase {
namespace {

// 0 for an empty database.
std::int64_t CheckedFormat(SqlConnection& sql, std::int64_t latest) {
  const std::vector<std::string> tables = sql.Tables();
  if (tables.empty()) return 0;
  if (std::ranges::count(tables, "evenphase_format") == 0) {
    throw InputError({.cause = "this database is not an evenphase store: it has a table " +
                               Quote(std::ranges::min(tables)),
                      .remedy = "give a store, a new file, or an empty database or schema"});
  }
  const std::int64_t format = StoredFormat(sql);
  if (format > latest) {
    throw InputError(
        {.cause = fmt::format("the store has format {}, and this release reads up to format {}",
                              format, latest),
         .remedy = "open it with the newer evenphase that wrote it"});
  }
  return format;
}

Migration ToFormat1() {
  return {
      "CREATE TABLE evenphase_format (version BIGINT NOT NULL)",
      "INSERT INTO evenphase_format VALUES (1)",
      "CREATE TABLE streams (name TEXT NOT NULL PRIMARY KEY)",
      ("CREATE TABLE intervals (stream TEXT NOT NULL, kind TEXT NOT NULL, "
       "start_ns BIGINT NOT NULL, end_ns BIGINT NOT NULL, covered_s DOUBLE PRECISION NOT NULL, "
       "summary BYTEA NOT NULL, spectra BYTEA NOT NULL, lead_ns BIGINT NOT NULL, "
       "trail_ns BIGINT NOT NULL, PRIMARY KEY (stream, kind, start_ns, lead_ns))"),
      ("CREATE TABLE events (stream TEXT NOT NULL, start_ns BIGINT NOT NULL, kind TEXT NOT NULL, "
       "end_ns BIGINT NOT NULL, summary BYTEA NOT NULL, PRIMARY KEY (stream, start_ns, kind))"),
      ("CREATE TABLE waveforms (stream TEXT NOT NULL, start_ns BIGINT NOT NULL, "
       "kind TEXT NOT NULL, samples BYTEA NOT NULL, PRIMARY KEY (stream, start_ns, kind), "
       "FOREIGN KEY (stream, start_ns, kind) REFERENCES events ON DELETE CASCADE)"),
  };
}

// No step reads the old rows, which may be gigabytes. That is why provisional_rows, and not an
// index, lists where the provisional ones are.
Migration ToFormat2() {
  return {
      "ALTER TABLE intervals ADD COLUMN provisional BIGINT NOT NULL DEFAULT 0",
      "ALTER TABLE events ADD COLUMN provisional BIGINT NOT NULL DEFAULT 0",
      ("CREATE TABLE provisional_rows (stream TEXT NOT NULL, kind TEXT NOT NULL, "
       "start_ns BIGINT NOT NULL, PRIMARY KEY (stream, kind, start_ns))"),
      ("CREATE TABLE checkpoints (stream TEXT NOT NULL PRIMARY KEY, is_open BIGINT NOT NULL, "
       "state BYTEA NOT NULL)"),
      ("CREATE TABLE leases (kind TEXT NOT NULL, name TEXT NOT NULL, holder TEXT NOT NULL, "
       "fence BIGINT NOT NULL, expires_ms BIGINT NOT NULL, PRIMARY KEY (kind, name))"),
  };
}

Migration ToFormat3() {
  return {
      "CREATE TABLE compensators (stream TEXT NOT NULL PRIMARY KEY, state TEXT NOT NULL)",
      ("CREATE TABLE audit (number BIGINT NOT NULL PRIMARY KEY, token TEXT NOT NULL UNIQUE, "
       "time_ns BIGINT NOT NULL, stream TEXT NOT NULL, who TEXT NOT NULL, peer TEXT NOT NULL, "
       "action TEXT NOT NULL, reason TEXT NOT NULL, refusal TEXT NOT NULL, "
       "state_before TEXT NOT NULL, state_after TEXT NOT NULL)"),
      "CREATE TABLE audit_count (entries BIGINT NOT NULL)",
      "INSERT INTO audit_count VALUES (0)",
  };
}

}  // namespace

std::span<const Migration> Migrations() {
  static const std::vector<Migration> kMigrations = {ToFormat1(), ToFormat2(), ToFormat3()};
  return kMigrations;
}

std::int64_t StoredFormat(SqlConnection& sql) {
  const SqlResult found = sql.Run("SELECT version FROM evenphase_format");
  if (found.rows.size() != 1 || As<std::int64_t>(found.rows[0][0]) < 1) {
    throw InputError({.cause = "the store has lost the number of its format",
                      .remedy = "restore it from a backup"});
  }
  return As<std::int64_t>(found.rows[0][0]);
}

void RequireOurFormat(SqlConnection& sql) {
  if (StoredFormat(sql) != std::ssize(Migrations())) throw ConnectionLost("its format has changed");
}

void PrepareSchema(SqlConnection& sql, StoreAccess access, std::span<const Migration> migrations) {
  const std::int64_t latest = std::ssize(migrations);
  const std::int64_t found = CheckedFormat(sql, latest);
  if (access == StoreAccess::kRead) {
    if (found > 0) return;
    throw InputError({.cause = "there is no store in it yet",
                      .remedy = "fill it with evenphase import, or from a running site"});
  }
  sql.SetUpForWriting();
  if (found == latest) return;

  Transaction transaction(sql, SqlLock::kSchema);
  // Another process may have done it while this one waited for the lock.
  for (const Migration& migration : migrations.subspan(CheckedFormat(sql, latest))) {
    for (const std::string& statement : migration) sql.Run(statement);
  }
  sql.Run("UPDATE evenphase_format SET version = $1", {latest});
  transaction.Commit();
}

}  // namespace evenphase
