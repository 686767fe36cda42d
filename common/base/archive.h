#pragma once

#include <array>
#include <complex>
#include <cstdint>
#include <deque>
#include <functional>
#include <optional>
#include <set>
#include <span>
#include <string>
#include <string_view>
#include <type_traits>
#include <utility>
#include <vector>

#include "common/base/struct_members.h"

namespace evenphase {

struct ArchiveFormat {
  std::string_view name;  // For errors.
  std::string_view magic;
  std::uint32_t version = 0;  // No other is read.
};

// Turns values into bytes and back, bit for bit, and the same on every machine. One function lists
// the values for both directions. The bytes are the magic, the version, the values and a CRC-32.
//
// It takes numbers, enums, strings, the usual containers, and plain structs with all their members.
// A class needs `void Transfer(Archive&)`, which should start by binding every member,
//   auto& [table, sum, count] = *this;
//   archive(sum, count);
// so that a new member does not compile until someone has decided whether it is saved.
//
// Values without a default constructor are read in place: their owner must have made them already.
class Archive {
 public:
  using List = std::function<void(Archive&)>;

  // Changes no value.
  static std::string Write(const ArchiveFormat& format, const List& list);
  // Throws InputError for bytes that are damaged, or of another format or version. The memory that
  // it takes is in proportion to their number.
  static void Read(const ArchiveFormat& format, std::string_view bytes, const List& list);

  bool reading() const { return reading_; }

  template <typename... Values>
  void operator()(Values&... values) {
    (Field(values), ...);
  }
  // Takes one byte for each seven bits that are in use, where other integers take eight bytes.
  void Count(std::uint64_t& count);
  // The count of things that follow, each of a byte or more. `size` is what is written.
  std::size_t Length(std::size_t size);
  // Of a length that the reader knows. Samples of a converter take a byte or two each.
  void Series(std::span<double> values);
  // Refuses the bytes that are being read, unless this holds.
  void Require(bool holds, std::string_view what) const {
    if (reading_ && !holds) Refuse(std::string(what) + " is out of range");
  }
  [[noreturn]] void Refuse(const std::string& cause) const;

 private:
  Archive(const ArchiveFormat& format, bool reading) : format_(format), reading_(reading) {}

  std::string_view Take(std::size_t size);
  void Fixed(std::uint64_t& bits, std::size_t size);
  void Doubles(std::span<double> values);
  void Multiples(std::span<double> values, double step);

  void Field(bool& value);
  void Field(double& value) { Doubles({&value, 1}); }
  void Field(std::complex<double>& value);
  void Field(std::string& text);

  template <typename Value>
  void Field(Value& value) {
    if constexpr (std::is_enum_v<Value>) {
      auto number = static_cast<std::underlying_type_t<Value>>(value);
      Field(number);
      if (reading_) value = static_cast<Value>(number);
    } else if constexpr (std::is_integral_v<Value>) {
      auto bits = static_cast<std::uint64_t>(value);
      Fixed(bits, sizeof(bits));
      if (reading_) value = static_cast<Value>(bits);
      Require(static_cast<std::uint64_t>(value) == bits, "an integer");
    } else if constexpr (std::is_aggregate_v<Value>) {
      VisitMembers(value, *this);
    } else {
      value.Transfer(*this);
    }
  }

  template <typename Value, std::size_t Size>
  void Field(std::array<Value, Size>& values) {
    for (Value& value : values) Field(value);
  }

  template <typename Value>
  void Field(std::optional<Value>& value) {
    bool present = value.has_value();
    Field(present);
    if constexpr (std::is_default_constructible_v<Value>) {
      if (reading_) value.reset();
      if (reading_ && present) value.emplace();
    }
    Require(present == value.has_value(), "the number of parts");
    if (value) Field(*value);
  }

  template <typename Value>
  void Field(std::vector<Value>& values) {
    Sequence(values);
  }
  template <typename Value>
  void Field(std::deque<Value>& values) {
    Sequence(values);
  }
  template <typename Value>
  void Field(std::set<Value>& values) {
    std::vector<Value> list(values.begin(), values.end());
    Field(list);
    if (reading_) values = {list.begin(), list.end()};
  }

  // Rows of samples go column by column, because a column is one signal.
  template <std::size_t Columns>
  void Field(std::vector<std::array<double, Columns>>& rows) {
    std::vector<double> column(Length(rows.size()));
    if (reading_) rows.resize(column.size());
    for (std::size_t c = 0; c < Columns; ++c) {
      for (std::size_t n = 0; !reading_ && n < rows.size(); ++n) column[n] = rows[n][c];
      Series(column);
      for (std::size_t n = 0; reading_ && n < rows.size(); ++n) rows[n][c] = column[n];
    }
  }

  template <typename Values>
  void Sequence(Values& values) {
    const std::size_t size = Length(values.size());
    if constexpr (std::is_default_constructible_v<typename Values::value_type>) {
      if (reading_) {
        // One at a time, so that a wrong size runs out of bytes before it runs out of memory.
        values.clear();
        while (values.size() < size) Field(values.emplace_back());
        return;
      }
    }
    Require(size == values.size(), "the number of parts");
    for (auto& value : values) Field(value);
  }

  ArchiveFormat format_;
  bool reading_;
  std::string written_;
  std::string_view unread_;
};

}  // namespace evenphase
