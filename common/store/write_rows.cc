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

// How many rows one transaction deletes, so that it holds up no writer for long.
constexpr std::int64_t kIntervalsPerStep = 1000;
constexpr std::int64_t kEventsPerStep = 20;

// A newer release may have migrated the store since it was opened.
void RequireOurFormat(SqlConnection& sql) {
  if (StoredFormat(sql) != std::ssize(Migrations())) throw ConnectionLost("its format has changed");
}

// Stops at the ends of the range of times.
std::int64_t Shifted(std::int64_t unix_ns, double by_ns) {
  constexpr double kFarthestNs = 9e18;
  std::int64_t sum = 0;
  if (std::abs(by_ns) < kFarthestNs &&
      !__builtin_add_overflow(unix_ns, std::llround(by_ns), &sum)) {
    return sum;
  }
  return by_ns < 0 ? INT64_MIN : INT64_MAX;
}

void Write(SqlConnection& sql, const std::string& stream, const Interval& interval) {
  SqlRow row = {stream, std::string(NameOf(interval.kind)), interval.start_unix_ns,
                interval.end_unix_ns, interval.covered_seconds};
  row.emplace_back(SqlBlob{EncodeSummary(interval)});
  row.emplace_back(SqlBlob{EncodeSpectra(interval)});
  row.emplace_back(interval.lead_ns);
  row.emplace_back(interval.trail_ns);
  sql.Run(
      "INSERT INTO intervals (stream, kind, start_ns, end_ns, covered_s, summary, spectra, "
      "lead_ns, trail_ns) VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9) "
      "ON CONFLICT (stream, kind, start_ns, lead_ns) DO UPDATE SET end_ns = excluded.end_ns, "
      "covered_s = excluded.covered_s, summary = excluded.summary, spectra = excluded.spectra, "
      "trail_ns = excluded.trail_ns WHERE excluded.covered_s >= intervals.covered_s",
      row);
}

void Write(SqlConnection& sql, const std::string& stream, const Event& event) {
  const SqlRow key = {stream, event.start_unix_ns, std::string(NameOf(event.kind))};
  SqlRow row = key;
  row.emplace_back(SqlBlob{EncodeSummary(event)});
  row.emplace_back(Shifted(event.start_unix_ns, event.duration_seconds * kNanosecondsPerSecond));
  const SqlResult written = sql.Run(
      "INSERT INTO events (stream, start_ns, kind, summary, end_ns) VALUES ($1, $2, $3, $4, $5) "
      "ON CONFLICT (stream, start_ns, kind) DO UPDATE SET end_ns = excluded.end_ns, "
      "summary = excluded.summary WHERE excluded.end_ns >= events.end_ns",
      row);
  if (written.changed == 0 || event.waveform.empty()) return;
  row = key;
  row.emplace_back(SqlBlob{EncodeWaveform(event.waveform)});
  sql.Run(
      "INSERT INTO waveforms (stream, start_ns, kind, samples) VALUES ($1, $2, $3, $4) "
      "ON CONFLICT (stream, start_ns, kind) DO UPDATE SET samples = excluded.samples",
      row);
}

template <typename Rows>
void WriteEach(SqlConnection& sql, const Rows& rows, std::set<std::string>& streams) {
  for (const auto& [stream, row] : rows) {
    if (streams.insert(stream).second) {
      CheckStreamName(stream);
      sql.Run("INSERT INTO streams (name) VALUES ($1) ON CONFLICT DO NOTHING", {stream});
    }
    try {
      Write(sql, stream, row);
    } catch (const BlobError& error) {
      throw InputError({.cause = DescribeRow(stream, NameOf(row.kind), row.start_unix_ns) +
                                 " cannot be stored: " + error.what()});
    }
  }
}

// Deletes the rows of a table that meet a condition, oldest first and a few at a time.
std::int64_t DeleteInSteps(SqlConnection& sql, std::string_view table, std::string_view condition,
                           const SqlRow& values) {
  const std::int64_t step = table == "intervals" ? kIntervalsPerStep : kEventsPerStep;
  // With the bounds of a step in hand, PostgreSQL uses the index instead of scanning the table.
  const std::string find = fmt::format(
      "SELECT start_ns FROM {} WHERE {} ORDER BY start_ns LIMIT {}", table, condition, step);
  const std::string remove = fmt::format("DELETE FROM {} WHERE {} AND start_ns BETWEEN ${} AND ${}",
                                         table, condition, values.size() + 1, values.size() + 2);
  std::int64_t total = 0;
  for (std::int64_t deleted = step; deleted >= step; total += deleted) {
    const std::vector<SqlRow> starts = sql.Run(find, values).rows;
    if (starts.empty()) break;
    SqlRow bounded = values;
    bounded.insert(bounded.end(), {starts.front()[0], starts.back()[0]});
    Transaction transaction(sql, SqlLock::kRows);
    RequireOurFormat(sql);
    deleted = sql.Run(remove, bounded).changed;
    transaction.Commit();
    sql.Shrink();
  }
  return total;
}

}  // namespace

void WriteRows(SqlConnection& sql, const StoreBatch& batch) {
  Transaction transaction(sql, SqlLock::kRows);
  RequireOurFormat(sql);
  std::set<std::string> streams;
  WriteEach(sql, batch.intervals, streams);
  WriteEach(sql, batch.events, streams);
  transaction.Commit();
}

std::int64_t PruneRows(SqlConnection& sql, const Retention& retention, std::int64_t now_unix_ns) {
  const std::array<std::optional<double>, kIntervalKindNames.size()> interval_days = {
      retention.three_second_days, retention.ten_second_days, retention.ten_minute_days,
      retention.two_hour_days};
  const auto is_bad = [](const std::optional<double>& days) { return days && !(*days >= 0); };
  if (std::ranges::any_of(interval_days, is_bad) || is_bad(retention.event_days) ||
      is_bad(retention.waveform_days)) {
    throw InputError({.field = "retention", .cause = "a number of days must be 0 or more"});
  }

  std::int64_t total = 0;
  for (const auto& [stream, newest_ns] : ReadExtents(sql)) {
    const std::int64_t present_ns = std::min(newest_ns, now_unix_ns);
    const auto cutoff = [&](double days) {
      return Shifted(present_ns, -days * kNanosecondsPerDay);
    };
    const std::string started = "stream = $1 AND start_ns < $2";
    const std::string ended = started + " AND end_ns <= $2";
    for (std::size_t k = 0; k < interval_days.size(); ++k) {
      if (!interval_days[k]) continue;
      total += DeleteInSteps(
          sql, "intervals", ended + " AND kind = $3",
          {stream.name, cutoff(*interval_days[k]), std::string(kIntervalKindNames[k])});
    }
    if (retention.event_days) {
      total += DeleteInSteps(sql, "events", ended, {stream.name, cutoff(*retention.event_days)});
    }
    if (retention.waveform_days) {
      total +=
          DeleteInSteps(sql, "waveforms", started, {stream.name, cutoff(*retention.waveform_days)});
    }
  }
  return total;
}

std::int64_t EraseRows(SqlConnection& sql, const std::string& stream, std::int64_t from_unix_ns,
                       std::int64_t to_unix_ns) {
  CheckStreamName(stream);
  std::int64_t total =
      DeleteInSteps(sql, "events", "stream = $1 AND start_ns >= $2 AND start_ns < $3",
                    {stream, from_unix_ns, to_unix_ns});
  // The last window of an interval may run 0.25 s past its end.
  const std::string condition = fmt::format(
      "stream = $1 AND start_ns < $3 AND {0} < $3 AND {1} > $2 AND kind = $4 AND start_ns >= $5 "
      "AND (covered_s - 0.25) * 1e9 <= CASE WHEN {1} < $3 THEN {1} ELSE $3 END "
      "- CASE WHEN {0} > $2 THEN {0} ELSE $2 END",
      "start_ns + lead_ns", "end_ns - trail_ns");
  for (std::size_t k = 0; k < kIntervalKindNames.size(); ++k) {
    const double longest_ns = 2.0 * NominalLengthNs(static_cast<IntervalKind>(k));
    total += DeleteInSteps(sql, "intervals", condition,
                           {stream, from_unix_ns, to_unix_ns, std::string(kIntervalKindNames[k]),
                            Shifted(from_unix_ns, -longest_ns)});
  }
  return total;
}

}  // namespace evenphase
