#include "cli/table_writer.h"

#include <fmt/format.h>

#include <algorithm>
#include <cctype>
#include <cmath>
#include <iostream>
#include <iterator>
#include <utility>

#include "common/base/error.h"
#include "common/base/text.h"

namespace evenphase {
namespace {

void AppendNumber(std::string& line, double number) {
  fmt::format_to(std::back_inserter(line), "{:.12g}", number + 0.0);  // Adding zero drops a -0.
}

// Flags for a script to pass on. Without brackets, bars or other signs they can call nothing.
bool ArePlainFlags(std::string_view text) {
  constexpr std::string_view kSigns = " ,-._=";
  return text.starts_with("--") && std::ranges::all_of(text, [&](unsigned char c) {
           return std::isalnum(c) != 0 || kSigns.find(static_cast<char>(c)) != kSigns.npos;
         });
}

std::string CsvText(std::string text) {
  // A spreadsheet would run a name such as =cmd() as a formula.
  if (text.find_first_of("=+-@\t\r") == 0 && !ParseNumber(text) && !ArePlainFlags(text)) {
    text.insert(0, "'");
  }
  if (text.find_first_of(",\"\r\n") == std::string::npos) return text;
  std::string quoted = "\"";
  for (const char c : text) quoted += c == '"' ? "\"\"" : std::string(1, c);
  return quoted + "\"";
}

std::string Rounded(double number, int decimals) {
  std::string text = fmt::format("{:.{}f}", number, decimals);
  if (text.starts_with('-') && ParseNumber(text) == 0.0) text.erase(0, 1);
  return text;
}

std::size_t CharacterCount(std::string_view text) {
  return std::ranges::count_if(text, [](unsigned char c) { return (c & 0xC0U) != 0x80U; });
}

}  // namespace

void AddOutputFlags(Command& command, OutputOptions& options) {
  command.AddChoice("--format", &options.format, {"table", "csv", "json"},
                    "How to print the result; csv and json carry every column");
  command.AddFlag("--columns", "LIST", &options.columns, "Print these columns only, or \"all\"");
}

TableWriter::TableWriter(std::ostream& out, OutputOptions options)
    : out_(out),
      format_(options.format == "csv"    ? Format::kCsv
              : options.format == "json" ? Format::kJson
                                         : Format::kTable),
      wanted_(std::move(options.columns)) {}

TableWriter& TableWriter::Add(std::string_view column, std::optional<double> number, int decimals) {
  return Put(column, number, decimals, false);
}

TableWriter& TableWriter::Add(std::string_view column, std::string_view text) {
  return Put(column, std::string(text), 0, false);
}

TableWriter& TableWriter::AddDetail(std::string_view column, std::optional<double> number,
                                    int decimals) {
  return Put(column, number, decimals, true);
}

TableWriter& TableWriter::AddDetail(std::string_view column, std::string_view text) {
  return Put(column, std::string(text), 0, true);
}

TableWriter& TableWriter::Put(std::string_view column, Cell cell, int decimals, bool detail) {
  auto* number = std::get_if<std::optional<double>>(&cell);
  if (number != nullptr && *number && !std::isfinite(**number)) number->reset();
  if (shown_.empty()) {
    columns_.push_back({std::string(column), decimals, detail, /*text=*/number == nullptr});
  }
  row_.push_back(std::move(cell));
  return *this;
}

void TableWriter::EndHeader() {
  if (shown_.empty()) WriteHeader();
  row_.clear();
}

void TableWriter::EndRow() {
  if (shown_.empty()) WriteHeader();
  if (row_.size() != columns_.size()) throw std::logic_error("rows of a table differ in length");
  if (format_ == Format::kCsv) WriteCsvRow();
  if (format_ == Format::kJson) WriteJsonRow();
  if (format_ == Format::kTable) HoldTableRow();
  row_.clear();
  ++rows_;
}

void TableWriter::WriteHeader() {
  std::vector<std::string> names;
  names.reserve(columns_.size());
  for (const Column& column : columns_) names.push_back(column.name);
  const bool all = wanted_ == std::vector<std::string>{"all"};
  if (wanted_.empty() || all) {
    for (std::size_t i = 0; i < columns_.size(); ++i) {
      if (all || format_ != Format::kTable || !columns_[i].detail) shown_.push_back(i);
    }
  } else {
    for (const std::string& name : wanted_) {
      const auto found = std::ranges::find(names, name);
      if (found == names.end()) {
        throw InputError({.field = "--columns",
                          .cause = "unknown column " + Quote(name),
                          .remedy = SuggestFrom(name, names)});
      }
      shown_.push_back(found - names.begin());
    }
  }
  std::vector<std::string> header;
  header.reserve(shown_.size());
  for (const std::size_t i : shown_) {
    header.push_back(format_ == Format::kCsv ? CsvText(names[i]) : names[i]);
  }
  if (format_ == Format::kCsv) out_ << Join(header, ",") << '\n';
  if (format_ == Format::kTable) held_.push_back(std::move(header));
}

void TableWriter::WriteCsvRow() {
  std::string line;
  for (const std::size_t i : shown_) {
    if (const auto* text = std::get_if<std::string>(&row_[i])) {
      line += CsvText(*text);
    } else if (const auto& number = std::get<std::optional<double>>(row_[i])) {
      AppendNumber(line, *number);
    }
    line += ',';
  }
  line.back() = '\n';
  out_ << line;
}

void TableWriter::WriteJsonRow() {
  std::string line = rows_ == 0 ? "[\n{" : ",\n{";
  for (const std::size_t i : shown_) {
    line += JsonString(columns_[i].name) + ":";
    if (const auto* text = std::get_if<std::string>(&row_[i])) {
      line += JsonString(*text);
    } else if (const auto& number = std::get<std::optional<double>>(row_[i])) {
      AppendNumber(line, *number);
    } else {
      line += "null";
    }
    line += ',';
  }
  line.back() = '}';
  out_ << line;
}

void TableWriter::HoldTableRow() {
  constexpr std::size_t kMostHeld = 2000;
  std::vector<std::string>& cells = held_.emplace_back();
  for (const std::size_t i : shown_) {
    if (const auto* text = std::get_if<std::string>(&row_[i])) {
      cells.push_back(*text);
      std::ranges::replace_if(cells.back(), [](unsigned char c) { return c < 0x20; }, ' ');
    } else {
      const auto& number = std::get<std::optional<double>>(row_[i]);
      cells.push_back(number ? Rounded(*number, columns_[i].decimals) : "-");
    }
  }
  if (held_.size() >= kMostHeld) WriteHeldRows();
}

void TableWriter::WriteHeldRows() {
  for (const auto& cells : held_) {
    for (std::size_t k = 0; k < cells.size(); ++k) {
      std::size_t& width = columns_[shown_[k]].width;
      width = std::max(width, CharacterCount(cells[k]));
    }
  }
  for (const auto& cells : held_) {
    std::string line;
    for (std::size_t k = 0; k < cells.size(); ++k) {
      const Column& column = columns_[shown_[k]];
      const std::string padding(column.width - CharacterCount(cells[k]), ' ');
      line += (column.text ? cells[k] + padding : padding + cells[k]) + "  ";
    }
    line.erase(line.find_last_not_of(' ') + 1);
    out_ << line << '\n';
  }
  held_.clear();
}

void TableWriter::Flush() {
  WriteHeldRows();
  out_.flush();
}

void TableWriter::Finish() {
  if (format_ == Format::kJson) out_ << (rows_ == 0 ? "[]\n" : "\n]\n");
  Flush();
}

void PrintNote(const std::string& note) { std::cerr << "note: " + note + "\n"; }

}  // namespace evenphase
