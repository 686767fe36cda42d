#include <fmt/core.h>

#include <algorithm>
#include <charconv>

#include "common/base/error.h"
#include "common/base/text.h"
#include "common/history/named.h"
#include "common/history/utc.h"
#include "common/store/blob.h"
#include "common/store/codec.h"
#include "common/store/interval_parts.h"
#include "common/store/rows.h"

namespace evenphase {
namespace {

constexpr int kLargestPage = 5000;
constexpr std::size_t kWaveformBytesPerPage = std::size_t{32} << 20U;
constexpr std::size_t kLongestStreamName = 255;

// The rows of one page: those after a key, up to a time. A token is the last key of the page
// before, as "1.START.KIND", where 1 is its version.
struct Window {
  std::int64_t after_ns = INT64_MIN;
  std::string after_kind;  // Empty to include every row that starts at `after_ns`.
  std::int64_t to_ns = INT64_MAX;
  std::size_t size = 0;

  // One more than the page holds, which tells whether another follows.
  std::int64_t Limit() const { return static_cast<std::int64_t>(size) + 1; }
};

template <typename Row>
std::string TokenAfter(const Row& row) {
  return fmt::format("1.{}.{}", row.start_unix_ns, NameOf(row.kind));
}

Window WindowOf(const TimeRange& range, const PageRequest& page,
                std::span<const std::string_view> kinds) {
  if (page.size < 1) {
    throw InputError({.field = "page size", .cause = "it must be at least 1"});
  }
  Window window{.after_ns = range.from_unix_ns.value_or(INT64_MIN),
                .to_ns = range.to_unix_ns.value_or(INT64_MAX),
                .size = static_cast<std::size_t>(std::min(page.size, kLargestPage))};
  if (window.after_ns > window.to_ns) {
    throw InputError({.field = "time range", .cause = "it ends before it starts"});
  }
  if (page.token.empty()) return window;

  const std::vector<std::string_view> parts = Split(page.token, '.');
  std::int64_t start_ns = 0;
  if (parts.size() == 3) std::from_chars(parts[1].begin(), parts[1].end(), start_ns);
  if (parts.size() != 3 || parts[0] != "1" || parts[1] != std::to_string(start_ns) ||
      std::ranges::count(kinds, parts[2]) == 0) {
    throw InputError({.field = "page token",
                      .cause = Quote(page.token) + " is not from a page of this query",
                      .remedy = "pass the token of the page before, or none"});
  }
  if (start_ns >= window.after_ns) {
    window.after_ns = start_ns;
    window.after_kind = parts[2];
  }
  return window;
}

// Runs `decode`, which gives the start that the blobs hold, and names the row if it is damaged.
template <typename Decode>
void DecodeRow(const std::string& stream, std::string_view kind, std::int64_t start_ns,
               const Decode& decode) {
  try {
    if (decode() != start_ns) throw BlobError("its time was changed");
  } catch (const BlobError& error) {
    throw StoreError(fmt::format("{} is damaged: {}; restore a backup, or ask for other times",
                                 DescribeRow(stream, kind, start_ns), error.what()));
  }
}

// `bounds` has the first start, the last start and the last end of some rows, or nulls.
void Extend(std::optional<StreamExtent>& extent, const std::string& name, const SqlRow& bounds) {
  if (std::holds_alternative<std::monostate>(bounds[0])) return;
  if (!extent) extent = StreamExtent{{name, INT64_MAX, INT64_MIN}, INT64_MIN};
  auto& [stream, newest_ns] = *extent;
  stream.first_unix_ns = std::min(stream.first_unix_ns, As<std::int64_t>(bounds[0]));
  newest_ns = std::max(newest_ns, As<std::int64_t>(bounds[1]));
  stream.last_unix_ns = std::max(stream.last_unix_ns, As<std::int64_t>(bounds[2]));
}

Page<Interval> ReadJoined(SqlConnection& sql, const IntervalQuery& query, const PageRequest& page) {
  CheckStreamName(query.stream);
  const std::string_view kind = NameOf(query.kind);
  const Window window = WindowOf(query.range, page, {&kind, 1});
  // A page ends with all the parts of its last interval.
  const std::string rows =
      fmt::format("intervals WHERE stream = $1 AND kind = $2 AND start_ns {} $3",
                  window.after_kind.empty() ? ">=" : ">");
  const SqlResult found = sql.Run(
      fmt::format(
          "SELECT start_ns, lead_ns, trail_ns, summary{0} FROM {1} "
          "AND start_ns <= (SELECT max(start_ns) FROM "
          "(SELECT DISTINCT start_ns FROM {1} AND start_ns < $4 ORDER BY start_ns LIMIT $5) "
          "AS starts) ORDER BY start_ns, lead_ns",
          query.with_spectra ? ", spectra" : "", rows),
      {query.stream, std::string(kind), window.after_ns, window.to_ns, window.Limit()});

  Page<Interval> result;
  auto row = found.rows.begin();
  while (row != found.rows.end() && result.rows.size() < window.size) {
    const auto start_ns = As<std::int64_t>((*row)[0]);
    std::vector<Interval> parts;
    for (; row != found.rows.end() && As<std::int64_t>((*row)[0]) == start_ns; ++row) {
      Interval& part = parts.emplace_back();
      part.kind = query.kind;
      part.lead_ns = As<std::int64_t>((*row)[1]);
      part.trail_ns = As<std::int64_t>((*row)[2]);
      DecodeRow(query.stream, kind, start_ns, [&] {
        DecodeSummary(As<SqlBlob>((*row)[3]).bytes, part);
        if (query.with_spectra) DecodeSpectra(As<SqlBlob>((*row)[4]).bytes, part);
        return part.start_unix_ns;
      });
    }
    result.rows.push_back(JoinParts(std::move(parts)));
  }
  if (row != found.rows.end()) result.next_token = TokenAfter(result.rows.back());
  return result;
}

}  // namespace

void CheckStreamName(const std::string& name) {
  if (!name.empty() && name.size() <= kLongestStreamName &&
      std::ranges::none_of(name, [](unsigned char letter) { return letter < ' '; })) {
    return;
  }
  throw InputError({.field = "stream",
                    .cause = Quote(name) + " cannot be the name of a stream",
                    .remedy = fmt::format("use 1 to {} printable characters", kLongestStreamName)});
}

std::string DescribeRow(const std::string& stream, std::string_view kind, std::int64_t start_ns) {
  return fmt::format("the {} row of stream {} at {}", kind, Quote(stream), FormatUtc(start_ns, 3));
}

std::vector<StreamExtent> ReadExtents(SqlConnection& sql) {
  // Each of the three is one step into the index, however long the history.
  const std::string of_intervals = fmt::format(
      "SELECT (SELECT start_ns {0} LIMIT 1), (SELECT start_ns {0} DESC LIMIT 1), "
      "(SELECT end_ns {0} DESC LIMIT 1)",
      "FROM intervals WHERE stream = $1 AND kind = $2 ORDER BY start_ns");
  const std::string of_events =
      "SELECT min(start_ns), max(start_ns), max(end_ns) FROM events WHERE stream = $1";

  std::vector<StreamExtent> extents;
  for (const SqlRow& row : sql.Run("SELECT name FROM streams").rows) {
    const auto& name = As<std::string>(row[0]);
    std::optional<StreamExtent> extent;
    for (const std::string_view kind : kIntervalKindNames) {
      Extend(extent, name, sql.Run(of_intervals, {name, std::string(kind)}).rows.at(0));
    }
    Extend(extent, name, sql.Run(of_events, {name}).rows.at(0));
    if (extent) extents.push_back(*extent);
  }
  std::ranges::sort(extents, {}, [](const StreamExtent& extent) { return extent.stream.name; });
  return extents;
}

Page<Interval> ReadIntervalRows(SqlConnection& sql, const IntervalQuery& query,
                                const PageRequest& page) {
  Page<Interval> result = ReadJoined(sql, query, page);
  for (Interval& interval : result.rows) {
    if (interval.kind != IntervalKind::kTwoHours || interval.complete) continue;
    const IntervalQuery within = {
        query.stream, IntervalKind::kTenMinutes, {interval.start_unix_ns, interval.end_unix_ns}};
    CompleteFromTenMinutes(interval, ReadJoined(sql, within, {}).rows);
  }
  return result;
}

Page<Event> ReadEventRows(SqlConnection& sql, const EventQuery& query, const PageRequest& page) {
  CheckStreamName(query.stream);
  const Window window = WindowOf(query.range, page, kEventKindNames);
  std::vector<std::string> kinds(query.kinds.size());
  std::ranges::transform(query.kinds, kinds.begin(),
                         [](EventKind kind) { return fmt::format("'{}'", NameOf(kind)); });
  const SqlResult found =
      sql.Run(fmt::format("SELECT start_ns, kind, summary FROM events WHERE stream = $1 {} "
                          "AND start_ns >= $2 AND (start_ns > $2 OR kind > $3) AND start_ns < $4 "
                          "ORDER BY start_ns, kind LIMIT $5",
                          kinds.empty() ? "" : "AND kind IN (" + Join(kinds, ", ") + ")"),
              {query.stream, window.after_ns, window.after_kind, window.to_ns, window.Limit()});

  Page<Event> result;
  std::size_t waveform_bytes = 0;
  for (const SqlRow& row : found.rows) {
    if (result.rows.size() == window.size || waveform_bytes > kWaveformBytesPerPage) {
      result.next_token = TokenAfter(result.rows.back());
      break;
    }
    Event& event = result.rows.emplace_back();
    const auto& kind_name = As<std::string>(row[1]);
    DecodeRow(query.stream, kind_name, As<std::int64_t>(row[0]), [&] {
      const auto kind = EnumNamed<EventKind>(kEventKindNames, kind_name);
      if (!kind) throw BlobError("its kind is unknown");
      event.kind = *kind;
      DecodeSummary(As<SqlBlob>(row[2]).bytes, event);
      if (!query.with_waveforms) return event.start_unix_ns;
      const SqlResult waveform =
          sql.Run("SELECT samples FROM waveforms WHERE stream = $1 AND start_ns = $2 AND kind = $3",
                  {query.stream, row[0], row[1]});
      if (!waveform.rows.empty()) {
        const std::string& bytes = As<SqlBlob>(waveform.rows[0][0]).bytes;
        event.waveform = DecodeWaveform(bytes);
        waveform_bytes += bytes.size();
      }
      return event.start_unix_ns;
    });
  }
  return result;
}

}  // namespace evenphase
