#include "common/base/archive.h"

#include <gmock/gmock.h>

#include <bit>
#include <cmath>
#include <limits>
#include <random>

#include "common/base/crc32.h"
#include "tests/support/files.h"

namespace evenphase {
namespace {

using namespace std::string_literals;
using testing::HasSubstr;

constexpr ArchiveFormat kFormat = {.name = "note", .magic = "NOTE", .version = 2};

template <typename Value>
std::string Write(Value value) {
  return Archive::Write(kFormat, [&](Archive& archive) { archive(value); });
}

template <typename Value>
Value Read(const std::string& bytes) {
  Value value{};
  Archive::Read(kFormat, bytes, [&](Archive& archive) { archive(value); });
  return value;
}

template <typename Value>
std::string RefusalOf(const std::string& bytes) {
  return InputErrorOf([&] { Read<Value>(bytes); });
}

std::string Sealed(const std::string& values) {
  std::string bytes = "NOTE\2\0\0\0"s + values;
  const std::uint32_t crc = Crc32(bytes);
  for (unsigned shift = 0; shift < 32; shift += 8) bytes += static_cast<char>(crc >> shift);
  return bytes;
}

TEST(Crc32Test, GivesThePublishedValues) {
  EXPECT_EQ(Crc32(""), 0U);
  EXPECT_EQ(Crc32("123456789"), 0xCBF43926U);
  EXPECT_EQ(Crc32("The quick brown fox jumps over the lazy dog"), 0x414FA339U);
}

TEST(ArchiveTest, AStructIsItsMembersInLittleEndianOrder) {
  struct Note {
    int number = 0;
    std::optional<double> present;
    std::optional<double> absent;
    std::vector<std::string> words;

    bool operator==(const Note&) const = default;
  };
  const Note note = {.number = -2, .present = 1, .words = {"ab", ""}};
  const std::string bytes =
      Sealed("\xFE\xFF\xFF\xFF\xFF\xFF\xFF\xFF"s + "\1\0\0\0\0\0\0\xF0\x3F"s + "\0"s + "\2\2ab\0"s);
  EXPECT_EQ(Write(note), bytes);
  EXPECT_EQ(Read<Note>(bytes), note);
}

TEST(ArchiveTest, RefusesWhatNoWriterMade) {
  EXPECT_THAT(RefusalOf<bool>("some other text"), HasSubstr("note: it is something else"));
  EXPECT_THAT(RefusalOf<bool>("NOTE\2\0\0\0\1sums"s), HasSubstr("checksum"));
  EXPECT_THAT(RefusalOf<bool>("NOTE\3\0\0\0"s), HasSubstr("version 3"));
  EXPECT_THAT(RefusalOf<bool>(Sealed("")), HasSubstr("cut short"));
  EXPECT_THAT(RefusalOf<bool>(Sealed("\1\1")), HasSubstr("after its end"));
  EXPECT_THAT(RefusalOf<bool>(Sealed("\2")), HasSubstr("a flag"));
  EXPECT_THAT(RefusalOf<int>(Write(std::int64_t{INT32_MAX} + 1)), HasSubstr("an integer"));
  EXPECT_THAT(RefusalOf<std::string>(Sealed(std::string(11, '\xFF'))), HasSubstr("a count"));
  EXPECT_THAT(RefusalOf<std::vector<double>>(Sealed("\xFF\xFF\xFF\xFF\x7F")),
              HasSubstr("a length"));
}

using Column = std::vector<std::array<double, 1>>;

void ExpectSameBits(const Column& column) {
  const auto again = Read<Column>(Write(column));
  ASSERT_EQ(again.size(), column.size());
  for (std::size_t n = 0; n < column.size(); ++n) {
    ASSERT_EQ(std::bit_cast<std::uint64_t>(again[n]), std::bit_cast<std::uint64_t>(column[n])) << n;
  }
}

TEST(ArchiveTest, SamplesOfAConverterArePackedWithoutLoss) {
  std::mt19937 random(1);
  std::uniform_real_distribution<double> share(-1, 1);
  for (int round = 0; round < 100; ++round) {
    const double step = share(random) * std::pow(10, 4 * share(random));
    const double peak = 32000 * share(random);
    Column column(1000);
    for (std::size_t n = 0; n < column.size(); ++n) {
      column[n] = {std::lround(peak * std::sin(0.05 * n) + 3 * share(random)) * step};
    }
    ExpectSameBits(column);
    EXPECT_LT(Write(column).size(), 2.1 * column.size()) << "step " << step << ", peak " << peak;
    column[700][0] = std::nextafter(column[700][0], 1e9);
    ExpectSameBits(column);
  }
}

TEST(ArchiveTest, OddNumbersKeepEveryBit) {
  using Limits = std::numeric_limits<double>;
  const std::array odd = {0.0,
                          -0.0,
                          1.0,
                          Limits::denorm_min(),
                          Limits::min(),
                          Limits::max(),
                          -Limits::infinity(),
                          std::nan("77")};
  ExpectSameBits({});
  for (const double one : odd) {
    for (const double other : odd) ExpectSameBits({{one}, {other}, {one}});
  }
}

}  // namespace
}  // namespace evenphase
