#include <fmt/core.h>

#include <algorithm>

#include "common/base/error.h"
#include "common/history/utc.h"
#include "common/store/rows.h"
#include "common/store/schema.h"

namespace evenphase {
namespace {

// How many rows one transaction deletes, so that it holds up no writer for long.
constexpr std::int64_t kIntervalsPerStep = 1000;
constexpr std::int64_t kEventsPerStep = 20;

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

// Those that are still there.
std::int64_t CountProvisional(SqlConnection& sql, const std::string& stream) {
  const auto in = [](std::string_view table) {
    return fmt::format(
        "EXISTS (SELECT 1 FROM {} r WHERE r.stream = p.stream AND r.kind = p.kind "
        "AND r.start_ns = p.start_ns AND r.provisional = 1)",
        table);
  };
  const std::string count =
      fmt::format("SELECT count(*) FROM provisional_rows p WHERE stream = $1 AND ({} OR {})",
                  in("intervals"), in("events"));
  return As<std::int64_t>(sql.Run(count, {stream}).rows.at(0)[0]);
}

}  // namespace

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
      return ShiftedTime(present_ns, -days * kNanosecondsPerDay);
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
  const std::int64_t provisional = CountProvisional(sql, stream);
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
                            ShiftedTime(from_unix_ns, -longest_ns)});
  }
  // The checkpoint would bring back what was erased. What is left of its rows becomes final.
  const bool is_all_time = from_unix_ns == INT64_MIN && to_unix_ns == INT64_MAX;
  if (is_all_time || CountProvisional(sql, stream) < provisional) {
    Transaction transaction(sql, SqlLock::kRows);
    RequireOurFormat(sql);
    WriteCheckpoint(sql, {.stream = stream, .keeps_provisional_rows = true});
    transaction.Commit();
  }
  return total;
}

}  // namespace evenphase
