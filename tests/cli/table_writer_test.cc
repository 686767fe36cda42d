#include "cli/table_writer.h"

#include <gmock/gmock.h>

#include <cmath>
#include <sstream>

#include "tests/support/files.h"

namespace evenphase {
namespace {

std::string Written(const OutputOptions& options) {
  std::ostringstream out;
  TableWriter table(out, options);
  table.Add("bus", "a,\"b\"")
      .Add("volts", 1000.0 / 3, 1)
      .AddDetail("angle", std::nullopt, 1)
      .EndRow();
  table.Add("bus", "c").Add("volts", std::nan(""), 1).AddDetail("angle", -30, 1).EndRow();
  table.Finish();
  return out.str();
}

TEST(TableWriterTest, CsvHasEveryColumnTwelveDigitsAndNoNan) {
  EXPECT_EQ(Written({"csv"}), "bus,volts,angle\n\"a,\"\"b\"\"\",333.333333333,\nc,,-30\n");
}

TEST(TableWriterTest, CsvDisarmsAFormulaButNotFlags) {
  std::ostringstream out;
  TableWriter table(out, {"csv"});
  for (const char* text : {"=1+A1", "--x+SUM(A1)", "--rotation acb"}) table.Add("x", text).EndRow();
  EXPECT_EQ(out.str(), "x\n'=1+A1\n'--x+SUM(A1)\n--rotation acb\n");
}

TEST(TableWriterTest, TheTableIsAlignedAndLeavesDetailsOut) {
  EXPECT_EQ(Written({"table"}), "bus    volts\na,\"b\"  333.3\nc          -\n");
}

TEST(TableWriterTest, ColumnsCanBeChosenAndAWrongOneGetsASuggestion) {
  EXPECT_EQ(Written({"csv", {"angle", "volts"}}), "angle,volts\n,333.333333333\n-30,\n");
  EXPECT_THAT(InputErrorOf([] { Written({"csv", {"volt"}}); }),
              testing::HasSubstr("did you mean \"volts\""));
}

}  // namespace
}  // namespace evenphase
