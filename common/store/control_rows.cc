#include <algorithm>
#include <charconv>

#include "common/base/error.h"
#include "common/base/text.h"
#include "common/store/rows.h"
#include "common/store/schema.h"

namespace evenphase {
namespace {

constexpr int kLargestAuditPage = 1000;

// A token is the last number of the page before, as "1.NUMBER", where 1 is its version.
std::string AuditToken(std::int64_t number) { return "1." + std::to_string(number); }

std::int64_t NumberIn(const std::string& token) {
  if (token.empty()) return 0;
  std::int64_t number = 0;
  if (token.size() > 2) std::from_chars(token.data() + 2, token.data() + token.size(), number);
  if (number > 0 && token == AuditToken(number)) return number;
  throw InputError({.field = "page token",
                    .cause = Quote(token) + " is not from a page of the audit log",
                    .remedy = "pass the token of the page before, or none"});
}

}  // namespace

std::map<std::string, std::string> ReadControlStates(SqlConnection& sql) {
  // It is asked over and over, so it must notice a store that a newer release has taken.
  RequireOurFormat(sql);
  std::map<std::string, std::string> states;
  for (const SqlRow& row : sql.Run("SELECT stream, state FROM compensators").rows)
    states[As<std::string>(row[0])] = As<std::string>(row[1]);
  return states;
}

void WriteAuditEntry(SqlConnection& sql, const AuditEntry& given, const StateChange& change) {
  Transaction transaction(sql, SqlLock::kRows);
  RequireOurFormat(sql);
  // The lock on this one row makes the writers take turns.
  const SqlResult counted =
      sql.Run("UPDATE audit_count SET entries = entries + 1 RETURNING entries");
  if (counted.rows.size() != 1) throw StoreError("the audit log has lost its count");
  if (!sql.Run("SELECT number FROM audit WHERE token = $1", {given.token}).rows.empty()) return;

  AuditEntry entry = given;
  if (change) {
    CheckStreamName(entry.stream);
    const SqlResult stored =
        sql.Run("SELECT state FROM compensators WHERE stream = $1", {entry.stream});
    entry.before = stored.rows.empty() ? "" : As<std::string>(stored.rows[0][0]);
    change(entry);
    sql.Run(
        "INSERT INTO compensators (stream, state) VALUES ($1, $2) "
        "ON CONFLICT (stream) DO UPDATE SET state = excluded.state",
        {entry.stream, entry.after});
  }
  sql.Run(
      "INSERT INTO audit (number, token, time_ns, stream, who, peer, action, reason, refusal, "
      "state_before, state_after) VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11)",
      {counted.rows[0][0], entry.token, entry.time_unix_ns, entry.stream, entry.who, entry.peer,
       entry.action, entry.reason, entry.refusal, entry.before, entry.after});
  transaction.Commit();
}

Page<AuditEntry> ReadAuditRows(SqlConnection& sql, const std::string& stream,
                               const PageRequest& page) {
  if (page.size < 1) throw InputError({.field = "page size", .cause = "it must be at least 1"});
  if (!stream.empty()) CheckStreamName(stream);
  const std::int64_t size = std::min(page.size, kLargestAuditPage);
  const SqlResult found = sql.Run(
      "SELECT number, time_ns, token, stream, who, peer, action, reason, refusal, state_before, "
      "state_after FROM audit WHERE number > $1 AND ($2 = '' OR stream = $2 OR stream = '') "
      "ORDER BY number LIMIT $3",
      {NumberIn(page.token), stream, size + 1});
  Page<AuditEntry> result;
  for (const SqlRow& row : found.rows) {
    if (std::ssize(result.rows) == size) {
      result.next_token = AuditToken(result.rows.back().number);
      break;
    }
    const auto text = [&](std::size_t column) { return As<std::string>(row[column]); };
    result.rows.push_back({.number = As<std::int64_t>(row[0]),
                           .token = text(2),
                           .time_unix_ns = As<std::int64_t>(row[1]),
                           .stream = text(3),
                           .who = text(4),
                           .peer = text(5),
                           .action = text(6),
                           .reason = text(7),
                           .refusal = text(8),
                           .before = text(9),
                           .after = text(10)});
  }
  return result;
}

}  // namespace evenphase
