#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "common/base/error.h"
#include "common/history/utc.h"
#include "common/store/blob.h"
#include "common/store/codec.h"
#include "common/store/rows.h"
#include "common/store/schema.h"

namespace evenphase {
namespace {

enum class Standing : std::int64_t { kFinal = 0, kProvisional = 1 };

void Insert(SqlConnection& sql, const std::string& stream, const Interval& interval,
            Standing standing) {
  SqlRow row = {stream, std::string(NameOf(interval.kind)), interval.start_unix_ns,
                interval.end_unix_ns, interval.covered_seconds};
  row.emplace_back(SqlBlob{EncodeSummary(interval)});
  row.emplace_back(SqlBlob{EncodeSpectra(interval)});
  row.emplace_back(interval.lead_ns);
  row.emplace_back(interval.trail_ns);
  row.emplace_back(static_cast<std::int64_t>(standing));
  sql.Run(
      "INSERT INTO intervals (stream, kind, start_ns, end_ns, covered_s, summary, spectra, "
      "lead_ns, trail_ns, provisional) VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10) "
      "ON CONFLICT (stream, kind, start_ns, lead_ns) DO UPDATE SET end_ns = excluded.end_ns, "
      "covered_s = excluded.covered_s, summary = excluded.summary, spectra = excluded.spectra, "
      "trail_ns = excluded.trail_ns, provisional = 0 WHERE excluded.provisional = 0 "
      "AND (intervals.provisional = 1 OR excluded.covered_s >= intervals.covered_s)",
      row);
}

void Insert(SqlConnection& sql, const std::string& stream, const Event& event, Standing standing) {
  const SqlRow key = {stream, event.start_unix_ns, std::string(NameOf(event.kind))};
  if (standing == Standing::kFinal) {
    // Its waveform goes with it.
    sql.Run(
        "DELETE FROM events WHERE stream = $1 AND start_ns = $2 AND kind = $3 AND provisional = 1",
        key);
  }
  SqlRow row = key;
  row.emplace_back(SqlBlob{EncodeSummary(event)});
  row.emplace_back(
      ShiftedTime(event.start_unix_ns, event.duration_seconds * kNanosecondsPerSecond));
  row.emplace_back(static_cast<std::int64_t>(standing));
  const SqlResult written = sql.Run(
      "INSERT INTO events (stream, start_ns, kind, summary, end_ns, provisional) "
      "VALUES ($1, $2, $3, $4, $5, $6) ON CONFLICT (stream, start_ns, kind) DO UPDATE SET "
      "end_ns = excluded.end_ns, summary = excluded.summary, provisional = 0 "
      "WHERE excluded.provisional = 0 AND excluded.end_ns >= events.end_ns",
      row);
  if (written.changed == 0 || event.waveform.empty()) return;
  row = key;
  row.emplace_back(SqlBlob{EncodeWaveform(event.waveform)});
  sql.Run(
      "INSERT INTO waveforms (stream, start_ns, kind, samples) VALUES ($1, $2, $3, $4) "
      "ON CONFLICT (stream, start_ns, kind) DO UPDATE SET samples = excluded.samples",
      row);
}

template <typename Row>
void Write(SqlConnection& sql, const std::string& stream, const Row& row, Standing standing) {
  try {
    Insert(sql, stream, row, standing);
  } catch (const BlobError& error) {
    throw InputError({.cause = DescribeRow(stream, NameOf(row.kind), row.start_unix_ns) +
                               " cannot be stored: " + error.what()});
  }
  if (standing == Standing::kFinal) return;
  sql.Run(
      "INSERT INTO provisional_rows (stream, kind, start_ns) VALUES ($1, $2, $3) "
      "ON CONFLICT DO NOTHING",
      {stream, std::string(NameOf(row.kind)), row.start_unix_ns});
}

void AddStream(SqlConnection& sql, const std::string& stream) {
  CheckStreamName(stream);
  sql.Run("INSERT INTO streams (name) VALUES ($1) ON CONFLICT DO NOTHING", {stream});
}

// Makes a stream's provisional rows final, or deletes them.
void SettleProvisional(SqlConnection& sql, const std::string& stream, bool keep) {
  const SqlResult keys = sql.Run(
      "DELETE FROM provisional_rows WHERE stream = $1 RETURNING stream, kind, start_ns", {stream});
  for (const SqlRow& key : keys.rows) {
    const std::string table = IntervalKindNamed(As<std::string>(key[1])) ? "intervals" : "events";
    sql.Run((keep ? "UPDATE " + table + " SET provisional = 0" : "DELETE FROM " + table) +
                " WHERE stream = $1 AND kind = $2 AND start_ns = $3 AND provisional = 1",
            key);
  }
}

// A batch is written again if the answer to its commit was lost.
bool IsStored(SqlConnection& sql, const StreamCheckpoint& checkpoint) {
  return !sql.Run("SELECT stream FROM checkpoints WHERE stream = $1 AND state = $2",
                  {checkpoint.stream, SqlBlob{checkpoint.state}})
              .rows.empty();
}

}  // namespace

std::int64_t ShiftedTime(std::int64_t unix_ns, double by_ns) {
  constexpr double kFarthestNs = 9e18;
  std::int64_t sum = 0;
  if (std::abs(by_ns) < kFarthestNs &&
      !__builtin_add_overflow(unix_ns, std::llround(by_ns), &sum)) {
    return sum;
  }
  return by_ns < 0 ? INT64_MIN : INT64_MAX;
}

void WriteCheckpoint(SqlConnection& sql, const StreamCheckpoint& checkpoint) {
  const std::string& stream = checkpoint.stream;
  SettleProvisional(sql, stream, checkpoint.keeps_provisional_rows && !IsStored(sql, checkpoint));
  for (const Interval& interval : checkpoint.provisional_intervals) {
    Write(sql, stream, interval, Standing::kProvisional);
  }
  for (const Event& event : checkpoint.provisional_events) {
    Write(sql, stream, event, Standing::kProvisional);
  }
  if (checkpoint.state.empty()) {
    sql.Run("DELETE FROM checkpoints WHERE stream = $1", {stream});
    return;
  }
  sql.Run(
      "INSERT INTO checkpoints (stream, is_open, state) VALUES ($1, $2, $3) "
      "ON CONFLICT (stream) DO UPDATE SET is_open = excluded.is_open, state = excluded.state",
      {stream, std::int64_t{checkpoint.is_open ? 1 : 0}, SqlBlob{checkpoint.state}});
}

std::vector<std::string> WriteRows(SqlConnection& sql, const StoreBatch& batch) {
  Transaction transaction(sql, SqlLock::kRows);
  RequireOurFormat(sql);
  std::vector<std::string> refused = FencedOut(sql, batch);
  std::set<std::string> added;
  const auto admit = [&](const std::string& stream) {
    if (std::ranges::binary_search(refused, stream)) return false;
    if (added.insert(stream).second) AddStream(sql, stream);
    return true;
  };
  for (const auto& [stream, interval] : batch.intervals) {
    if (admit(stream)) Write(sql, stream, interval, Standing::kFinal);
  }
  for (const auto& [stream, event] : batch.events) {
    if (admit(stream)) Write(sql, stream, event, Standing::kFinal);
  }
  for (const StreamCheckpoint& checkpoint : batch.checkpoints) {
    if (admit(checkpoint.stream)) WriteCheckpoint(sql, checkpoint);
  }
  transaction.Commit();
  return refused;
}

}  // namespace evenphase
