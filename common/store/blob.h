#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <stdexcept>
#include <string>
#include <string_view>

// A blob is a byte for its version, its fields, and the CRC-32 of both. Fixed-size numbers are
// little-endian. The writer and the reader have the same calls, so that one function template can
// give the order of the fields to both.
namespace evenphase {

class BlobError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

class BlobWriter {
 public:
  explicit BlobWriter(std::uint8_t version) : bytes_(1, static_cast<char>(version)) {}

  void Count(std::uint64_t count);  // LEB128.
  void Field(std::int64_t value);   // Zigzag, then LEB128.
  void Field(bool value) { Count(value ? 1 : 0); }
  void Field(double value);  // Throws BlobError unless it is finite.
  void Field(float value);
  void Field(const std::string& text);

  template <typename Value>
  void Field(const std::optional<Value>& value) {
    Field(value.has_value());
    if (value) Field(*value);
  }
  template <typename Value, std::size_t Size>
  void Field(const std::array<Value, Size>& values) {
    for (const Value& value : values) Field(value);
  }
  template <typename... Values>
  void Fields(const Values&... values) {
    (Field(values), ...);
  }

  std::string Finish() &&;

 private:
  void Fixed(std::uint64_t bits, std::size_t size);

  std::string bytes_;
};

// Every call throws BlobError for bytes that no writer made.
class BlobReader {
 public:
  BlobReader(std::string_view blob, std::uint8_t latest_version);

  std::uint64_t Count();
  // A count of things that follow, each of a byte or more.
  std::size_t Length(std::size_t at_most = SIZE_MAX);
  void Field(std::int64_t& value);
  void Field(bool& value) { value = Count() != 0; }
  void Field(double& value);
  void Field(float& value);
  void Field(std::string& text);

  template <typename Value>
  void Field(std::optional<Value>& value) {
    if (Count() != 0) Field(value.emplace());
  }
  template <typename Value, std::size_t Size>
  void Field(std::array<Value, Size>& values) {
    for (Value& value : values) Field(value);
  }
  template <typename... Values>
  void Fields(Values&... values) {
    (Field(values), ...);
  }
  template <typename Value>
  Value Next() {
    Value value{};
    Field(value);
    return value;
  }

  bool AtEnd() const { return rest_.empty(); }
  void Finish() const;

 private:
  std::uint64_t Fixed(std::size_t size);

  std::string_view rest_;
};

}  // namespace evenphase
