#include "common/recording/csv_columns.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "common/base/text.h"
#include "common/recording/channel_name.h"
#include "common/recording/csv_cells.h"
#include "common/recording/csv_heading.h"
#include "common/recording/units.h"

namespace evenphase {
namespace {

// What the first rows show of one column.
struct Column {
  std::size_t index = 0;
  Heading heading;
  std::vector<double> numbers;
  std::size_t dates = 0;
  std::size_t clocks = 0;
  std::size_t words = 0;
};

Column Survey(const CsvTable& table, std::size_t index, const Heading& heading) {
  Column column = {.index = index, .heading = heading};
  if (!IsMissingCell(table.units[index])) column.heading.unit = table.units[index];
  for (const auto& row : table.first_rows) {
    const std::string& cell = row[index];
    if (const auto number = ParseCell(cell, table.decimal_mark == ',' ? ',' : '.')) {
      column.numbers.push_back(*number);
    } else if (const auto moment = ParseDateTime(cell, DateOrder::kDayFirst)) {
      column.dates += moment->date_ns ? 1 : 0;
      column.clocks += moment->clock_ns ? 1 : 0;
    } else if (!IsMissingCell(cell) && cell.find_first_of("0123456789") > 1) {
      ++column.words;
    }
  }
  return column;
}

// The usual step of a column that rises evenly, as times do.
std::optional<double> EvenStep(const std::vector<double>& numbers) {
  if (numbers.size() < 2) return std::nullopt;
  std::vector<double> steps;
  for (std::size_t i = 1; i < numbers.size(); ++i) steps.push_back(numbers[i] - numbers[i - 1]);
  std::ranges::sort(steps);
  const double median = steps[steps.size() / 2];
  const std::size_t tail = steps.size() / 10;
  if (median <= 0 || steps[steps.size() - 1 - tail] - steps[tail] > median / 2) return std::nullopt;
  return median;
}

// Seconds for each unit, if the heading says that the column is a time.
std::optional<double> TimeFactor(const std::string& path, const Column& column) {
  const std::vector<std::string> words = NameWords(column.heading.name);
  std::optional<Unit> unit = ParseUnit(column.heading.unit);
  if (unit && unit->base != "s") return std::nullopt;
  bool named = false;
  bool hinted = unit.has_value();
  for (const std::string& word : words) {
    named = named || IsOneOf(word,
                             "time times timestamp datetime elapsed zeit tempo tiempo temps "
                             "tid tijd czas время 时间");
    const std::optional<Unit> own = ParseUnit(word.starts_with('t') ? word.substr(1) : word);
    if (own && own->base == "s" && !unit) unit = own;
    hinted = hinted || unit || IsOneOf(word, "t ts millis micros");
    if (word == "millis" || word == "micros") unit = Unit{"s", word == "millis" ? 1e-3 : 1e-6};
  }
  // "T" and "S" also name phases and temperatures, which do not keep rising.
  const bool rises = column.numbers.size() > 1 && column.numbers.back() > column.numbers.front() &&
                     (column.index == 0 || std::ranges::is_sorted(column.numbers));
  const bool likely = hinted && rises && (EvenStep(column.numbers) || words.size() <= 1);
  if (!named && !likely) return std::nullopt;
  if (!unit && IsOneOf(column.heading.unit, "min h")) {
    return column.heading.unit == "h" ? 3600 : 60;
  }
  if (!unit && !column.heading.unit.empty()) {
    throw InputError({.file = path,
                      .field = fmt::format("column {}", column.index + 1),
                      .cause = Quote(column.heading.unit) + " is not a unit of time",
                      .remedy = "write s, ms, us or ns"});
  }
  return unit ? unit->factor : 1;
}

bool IsUnnamedTime(const Column& column, const ReaderOptions& options) {
  const std::optional<double> step = EvenStep(column.numbers);
  // Steps of one count the rows, and say nothing of time.
  if (!step || *step == 1 || ParseUnit(column.heading.unit) ||
      InterpretChannel({.name = column.heading.name}).quantity != ChannelQuantity::kUnknown) {
    return false;
  }
  return !options.sample_rate_hz || std::abs(*step * *options.sample_rate_hz - 1) < 0.05;
}

DateOrder FindDateOrder(const std::string& path, const CsvTable& table, std::size_t index,
                        const NoteSink& notes) {
  const std::string& cell = table.first_rows[0][index];
  const auto day_first = ParseDateTime(cell, DateOrder::kDayFirst);
  const auto month_first = ParseDateTime(cell, DateOrder::kMonthFirst);
  if (!day_first || !month_first || day_first->date_ns == month_first->date_ns ||
      cell.find('/') == std::string::npos) {
    return DateOrder::kDayFirst;
  }
  const bool american = cell.ends_with('M') || cell.ends_with('m');
  notes(fmt::format("{}: the date {} is read with the {} first; write it as year-month-day if not",
                    path, Quote(cell), american ? "month" : "day"));
  return american ? DateOrder::kMonthFirst : DateOrder::kDayFirst;
}

void AddChannel(const CsvTable& table, const Column& column, CsvColumns& columns) {
  AnalogChannel channel = {.name = column.heading.name,
                           .heading = table.headings[column.index],
                           .unit = column.heading.unit};
  double factor = 1;
  if (const auto unit = ParseUnit(channel.unit); unit && unit->base != "s") {
    channel.unit = unit->base;
    factor = unit->factor;
  }
  columns.channels.push_back(std::move(channel));
  columns.channel_columns.push_back({column.index, factor});
}

// In "Va_bus_4_kV" the 4 may as well number the bus.
void NoteRating(const std::string& path, const std::vector<Column>& channels,
                const NoteSink& notes) {
  for (const Column& column : channels) {
    const std::string unit = RatingUnit(column.heading.name);
    if (unit.empty() || !column.heading.unit.empty()) continue;
    notes(fmt::format(
        "{0}: the {1} in {2} is taken as part of a rating, and the values as plain V or A; if it "
        "is their unit, end the heading in ({1})",
        path, unit, Quote(column.heading.name)));
    return;
  }
}

}  // namespace

CsvColumns AssignColumns(const std::string& path, const CsvTable& table,
                         const ReaderOptions& options, const NoteSink& notes) {
  CsvColumns columns;
  std::vector<Column> others;
  const std::vector<Heading> headings = ParseHeadings(table.headings);
  for (std::size_t index = table.first_column; index < table.headings.size(); ++index) {
    Column column = Survey(table, index, headings[index]);
    if (std::max(column.dates, column.clocks) > column.numbers.size()) {
      if (column.dates > 0 && !columns.date) columns.date = index;
      if (column.clocks > 0 && !columns.clock) columns.clock = index;
    } else if (column.numbers.empty() && column.words > 1) {
      notes(fmt::format("{}: column {} {} holds text and is not a channel", path, index + 1,
                        Quote(table.headings[index])));
    } else if (const auto factor = TimeFactor(path, column)) {
      if (!columns.elapsed) columns.elapsed = {index, table.seconds_per_count.value_or(*factor)};
    } else if (!column.numbers.empty() || !table.headings[index].empty() ||
               index + 1 < table.headings.size()) {
      others.push_back(std::move(column));
    }
  }
  if (!columns.elapsed && !columns.clock && !others.empty() && IsUnnamedTime(others[0], options)) {
    columns.elapsed = {others[0].index, 1};
    notes(fmt::format("{}: column {} is taken as the time in seconds", path, others[0].index + 1));
    others.erase(others.begin());
  }
  const bool timed = columns.elapsed || columns.clock;
  if (!timed && !options.sample_rate_hz) {
    throw InputError(
        {.file = path,
         .cause = "there is no time column",
         .remedy = "give the samples per second with --rate, or name the column time_s"});
  }
  if (timed && options.sample_rate_hz) notes(path + ": --rate replaces the time column");
  if (columns.date) columns.date_order = FindDateOrder(path, table, *columns.date, notes);
  NoteRating(path, others, notes);
  for (const Column& column : others) AddChannel(table, column, columns);
  if (columns.channels.empty()) {
    throw InputError({.file = path,
                      .cause = "there is no column of samples",
                      .remedy = "give a column for each voltage and current"});
  }
  return columns;
}

}  // namespace evenphase
