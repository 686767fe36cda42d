#include "common/recording/csv_reader.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "common/base/encoding.h"
#include "common/base/text.h"
#include "common/recording/csv_cells.h"
#include "common/recording/csv_columns.h"
#include "common/recording/csv_table.h"
#include "common/recording/date_time.h"
#include "common/recording/line_reader.h"

namespace evenphase {
namespace {

class CsvReader : public RecordingReader {
 public:
  CsvReader(std::string path, const ReaderOptions& options, NoteSink notes)
      : path_(std::move(path)),
        notes_(std::move(notes)),
        rate_hz_(options.sample_rate_hz),
        table_(InspectCsv(path_)),
        columns_(AssignColumns(path_, table_, options, notes_)),
        lines_(path_) {
    table_.first_rows.clear();
    info_.channels = columns_.channels;
    info_.exact_times = rate_hz_.has_value();
    has_row_ = NextRow();
    if (has_row_) ReadStart();
  }

  const RecordingInfo& info() const override { return info_; }

  bool Read(std::span<const std::size_t> channels, RecordingRows& rows) override {
    rows.seconds.clear();
    rows.values.clear();
    for (; has_row_ && rows.seconds.size() < kRowsPerRead; has_row_ = NextRow()) {
      rows.seconds.push_back(Seconds());
      for (const std::size_t channel : channels) {
        rows.values.push_back(Value(columns_.channel_columns[channel]));
      }
      ++count_;
    }
    return !rows.seconds.empty();
  }

 private:
  Problem AtCell(std::size_t index, const std::string& cause, std::string remedy) const {
    const std::string& heading = table_.headings[index];
    return {
        .file = path_,
        .line = lines_.number(),
        .field = fmt::format("column {}{}", index + 1, heading.empty() ? "" : " " + Quote(heading)),
        .cause = Quote(DecodeText(cells_[index])) + " " + cause,
        .remedy = std::move(remedy)};
  }

  bool NextLine(std::string_view& line) {
    while (lines_.Next(line)) {
      if (lines_.number() < table_.first_data_line) continue;
      // Where rows alone count the time, one with only empty cells is a sample that is missing.
      const bool counts = rate_hz_ && !columns_.elapsed && !columns_.clock &&
                          line.find_first_of("#%") == std::string_view::npos;
      if (counts || !IsFillerLine(line)) return true;
    }
    return false;
  }

  bool NextRow() {
    std::string_view line;
    if (!NextLine(line)) return false;
    SplitCells(line, table_.delimiter, cells_);
    const std::size_t width = table_.headings.size();
    while (cells_.size() > width && cells_.back().empty()) cells_.pop_back();
    // A delimiter that ends the other lines may be missing.
    if (cells_.size() + 1 == width && table_.headings.back().empty() &&
        columns_.channel_columns.back().index + 1 < width) {
      cells_.emplace_back();
    }
    if (cells_.size() == width) return true;
    Problem problem = {.file = path_,
                       .line = lines_.number(),
                       .cause = fmt::format("the row has {} cells, not {}", cells_.size(), width),
                       .remedy = "mend or delete the row"};
    if (cells_.size() > width || count_ == 0 || NextLine(line)) throw InputError(problem);
    problem.remedy = "it is the last, and is left out";
    notes_(Describe(problem));
    return false;
  }

  std::optional<double> Number(std::string_view cell) {
    if (table_.decimal_mark == 0) {
      const std::size_t mark = cell.find_last_of(table_.delimiter == ';' ? ".," : ".");
      if (mark == std::string_view::npos) return ParseCell(cell, '.');
      table_.decimal_mark = cell[mark];
    }
    return ParseCell(cell, table_.decimal_mark);
  }

  double Value(const ScaledColumn& column) {
    const std::string_view cell = cells_[column.index];
    if (const std::optional<double> number = Number(cell)) return *number * column.factor;
    if (!IsMissingCell(cell)) {
      throw InputError(
          AtCell(column.index, "is not a number",
                 fmt::format("write digits with a decimal {} and no unit, or leave the cell empty",
                             table_.decimal_mark == ',' ? "comma" : "point")));
    }
    if (!std::exchange(noted_missing_, true)) {
      notes_(Describe(AtCell(column.index, "is the first cell without a value",
                             "such samples are left absent")));
    }
    return std::numeric_limits<double>::quiet_NaN();
  }

  [[noreturn]] void FailTime(std::size_t index) const {
    throw InputError(AtCell(index, "is not a time",
                            "mend or delete the row, or give the samples per second with --rate"));
  }

  double Elapsed() {
    const std::optional<double> number = Number(cells_[columns_.elapsed->index]);
    if (!number) FailTime(columns_.elapsed->index);
    return *number;
  }

  std::int64_t MomentNs() const {
    const std::size_t clock = *columns_.clock;
    const auto time = ParseDateTime(cells_[clock], columns_.date_order);
    // Spreadsheets drop the clock time from a cell that falls on midnight.
    if (!time || (!time->clock_ns && columns_.date != clock)) FailTime(clock);
    if (!columns_.date) return *time->clock_ns;
    const auto date =
        columns_.date == clock ? time : ParseDateTime(cells_[*columns_.date], columns_.date_order);
    if (!date || !date->date_ns) FailTime(*columns_.date);
    return *date->date_ns + time->clock_ns.value_or(0);
  }

  void ReadStart() {
    if (columns_.clock) {
      first_ns_ = last_ns_ = MomentNs();
      if (columns_.date) info_.start_unix_ns = first_ns_;
    }
    if (!columns_.elapsed) return;
    first_elapsed_ = Elapsed();
    // A count that starts between 2001 and 2100 is Unix time.
    const long double seconds = static_cast<long double>(first_elapsed_) * columns_.elapsed->factor;
    if (!columns_.clock && seconds > 1e9 && seconds < 4.1e9) {
      info_.start_unix_ns = std::llround(seconds * 1e6) * 1000;
    }
  }

  double Seconds() {
    if (rate_hz_) return static_cast<double>(count_) / *rate_hz_;
    if (columns_.elapsed) return (Elapsed() - first_elapsed_) * columns_.elapsed->factor;
    const std::int64_t ns = MomentNs();
    if (!columns_.date && ns < last_ns_ - kNanosecondsPerDay / 2) first_ns_ -= kNanosecondsPerDay;
    last_ns_ = ns;
    return static_cast<double>(ns - first_ns_) / kNanosecondsPerSecond;
  }

  std::string path_;
  NoteSink notes_;
  std::optional<double> rate_hz_;
  CsvTable table_;
  CsvColumns columns_;
  LineReader lines_;
  RecordingInfo info_;
  std::vector<std::string_view> cells_;
  bool has_row_ = false;
  std::int64_t count_ = 0;
  double first_elapsed_ = 0;
  std::int64_t first_ns_ = 0;
  std::int64_t last_ns_ = 0;
  bool noted_missing_ = false;
};

}  // namespace

std::unique_ptr<RecordingReader> OpenCsv(const std::string& path, const ReaderOptions& options,
                                         const NoteSink& notes) {
  return std::make_unique<CsvReader>(path, options, notes);
}

}  // namespace evenphase
