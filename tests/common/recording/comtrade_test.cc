#include <fmt/core.h>

#include <cmath>
#include <cstdint>
#include <limits>
#include <tuple>

#include "common/recording/date_time.h"
#include "tests/common/recording/fixtures.h"

namespace evenphase {
namespace {

using testing::HasSubstr;

const std::string kConfig =
    "Station,Relay,1999\n3,2A,1D\n"
    "1,Va,A,Bay,kV,0.5,1,0,-32767,32767,1,1,P\n"
    "2,Ia,A,Bay,A,0.25,0,20,-32767,32767,400,5,S\n"
    "1,Trip,,,0\n50\n1\n1000,3\n"
    "02/03/2024,00:00:01.500000\n02/03/2024,00:00:01.600000\nASCII\n1\n";
const std::string kData = "1,0,10,1,0\n2,1000,-1,2,0\n3,2000,30,-3,1\n";
// 2 March 2024 is day 19784 of Unix time.
constexpr std::int64_t kStartNs = 19784 * kNanosecondsPerDay + 1'500'000'000;

template <typename T>
std::string Bytes(T value) {
  return {reinterpret_cast<const char*>(&value), sizeof value};
}

template <typename T>
std::string Record(std::uint32_t number, std::uint32_t ticks, T va, T ia) {
  return Bytes(number) + Bytes(ticks) + Bytes(va) + Bytes(ia) + Bytes<std::uint16_t>(0);
}

template <typename T>
std::string Records() {
  return Record<T>(1, 0, 10, 1) + Record<T>(2, 1000, -1, 2) + Record<T>(3, 2000, 30, -3);
}

std::string Binary(const std::string& config) { return Replaced(config, "ASCII", "BINARY"); }

class ComtradeTest : public RecordingTest {
 protected:
  Table Read(std::string_view config, std::string_view data) {
    return ReadTable(WriteComtrade(config, data));
  }
  std::string ErrorOf(std::string_view config, std::string_view data) {
    return InputErrorOf([&] { Read(config, data); });
  }
  std::vector<double> Times(const std::string& rates, const std::vector<std::string>& stamps) {
    std::string data;
    for (std::size_t i = 0; i < stamps.size(); ++i) {
      data += fmt::format("{},{},0,0,0\n", i + 1, stamps[i]);
    }
    return Read(Replaced(kConfig, "1\n1000,3", rates), data).seconds;
  }
  static void ExpectValues(const Table& table) {
    EXPECT_THAT(table.seconds, Near({0, 0.001, 0.002}));
    EXPECT_THAT(table.columns.at(0), Near({6000, 500, 16000}));
    EXPECT_THAT(table.columns.at(1), Near({20, 40, -60}));
  }
};

TEST_F(ComtradeTest, GivesPrimaryValuesAndTheHeader) {
  const Table table = Read(kConfig, kData);
  ExpectValues(table);
  const AnalogChannel& current = table.info.channels[1];
  EXPECT_EQ(current.name + current.phase + current.circuit + current.unit, "IaABayA");
  EXPECT_DOUBLE_EQ(current.skew_seconds, 20e-6);
  EXPECT_EQ(table.info.start_unix_ns, kStartNs);
  EXPECT_EQ(table.info.nominal_frequency_hz, 50);
  EXPECT_EQ(notes, "");
}

TEST_F(ComtradeTest, ReadsEveryDataTypeAsAPairAndAsOneFile) {
  for (const auto& [type, data] :
       {std::pair("ascii", kData), std::pair("BINARY", Records<std::int16_t>()),
        std::pair("Binary32", Records<std::int32_t>()), std::pair("FLOAT32", Records<float>())}) {
    SCOPED_TRACE(type);
    const std::string config = Replaced(Replaced(kConfig, "ASCII", type), "1999", "2013");
    ExpectValues(Read(config, data));
    ExpectValues(ReadTable(folder.Write(
        "record.CFF", fmt::format("--- file type: CFG ---\r\n{}--- file type: HDR ---\r\n1,2\r\n"
                                  "--- file type: DAT {}: {} ---\r\n{}\r\n",
                                  config, type, data.size(), data))));
    EXPECT_EQ(notes, "");
  }
}

TEST_F(ComtradeTest, Reads1991WithItsMonthFirstAndNoRatios) {
  const Table table = Read(
      "Station,7\n3,2A,1D\n1,Va,A,,V,500,1000,,-9999.0,9999.0\n2,Ia,A,,A,20,0,0,-9999,9999\n"
      "1,Trip,0\n60\n1\n1000,000003\n03/02/24,0:0:1.5\n03/02/24,0:0:1.6\nASCII\n\x1A",
      kData + "\x1A");
  ExpectValues(table);
  EXPECT_EQ(table.info.start_unix_ns, kStartNs);
}

TEST_F(ComtradeTest, HarmlessDifferencesChangeNothing) {
  for (const auto& [from, to] : std::vector<std::pair<std::string, std::string>>{
           {"1999", "1997"},
           {"1999", "2001"},
           {"\n", "\r\n"},
           {"\n", "\r"},
           {"\n", "\r\r\n"},
           {",", " , "},
           {"Station,Relay,1999", "\xEF\xBB\xBFStation,Relay,1999"},
           {"\n50\n", "\n\n"},
           {",S", ",s"},
           {"kV,", "кВ,"},
           {"kV,0.5,1", "volt,500,1000"},
           {"A,0.25", "mA,250"},
           {"kV,", "kV(pri),"},
           {"Va,A,Bay,kV", "VA(kV),A,Bay,"},
           {"1,Va,", "1,Va, bus 2,"},
           {"ASCII\n1\n", "ASCII"},
           {"1\n1000,3", "3\n1000,3\n1000,3\n0,0"}}) {
    SCOPED_TRACE(to);
    const Table table = Read(Replaced(kConfig, from, to), kData);
    ExpectValues(table);
    EXPECT_EQ(table.info.start_unix_ns, kStartNs);
  }
}

TEST_F(ComtradeTest, DecodesNamesAndUnits) {
  for (const auto& [encoding, name, unit] : {std::tuple("GBK", "母线电压", "kV"),
                                             {"CP1251", "Ua ввод", "кВ"},
                                             {"CP1251", "Ua", "кВ"},
                                             {"CP1251", "Uв", "kV"},
                                             {"CP866", "Ua ввод", "кВ"},
                                             {"LATIN1", "Tensão", "kV"},
                                             {"UTF-16", "Ua ввод", "кВ"},
                                             {"UTF-16BE", "Tensão", "kV"}}) {
    SCOPED_TRACE(encoding);
    const std::string config = Replaced(Replaced(kConfig, "Va", name), "kV", unit);
    const Table table = Read(Encoded(config, encoding), kData);
    ExpectValues(table);
    EXPECT_EQ(table.info.channels[0].name, name);
  }
}

TEST_F(ComtradeTest, FindsTheOtherHalfInAnyLetterCase) {
  const std::string config = folder.Write("Fault 1.CFG", kConfig);
  EXPECT_THAT(InputErrorOf([&] { ReadTable(config); }), HasSubstr("no \"Fault 1.dat\" beside it"));
  const std::string data = folder.Write("FAULT 1.Dat", kData);
  ExpectValues(ReadTable(config));
  ExpectValues(ReadTable(data));
  EXPECT_THAT(InputErrorOf([&] { ReadTable(folder.Write("lone.dat", kData)); }),
              HasSubstr("no \"lone.cfg\" beside it"));
}

TEST_F(ComtradeTest, StartTimeFollowsTheZoneAndAnImpossibleMonth) {
  EXPECT_EQ(Read(kConfig + "+10t,+11\n0,0\n", kData).info.start_unix_ns,
            kStartNs - 36'000'000'000'000);
  EXPECT_EQ(Read(kConfig + "CET,CET\n0,0\n", kData).info.start_unix_ns, kStartNs);
  EXPECT_THAT(notes, HasSubstr("the time code \"CET\" is no offset"));
  EXPECT_EQ(Read(kConfig + "-5h30,x\n0,0\n", kData).info.start_unix_ns,
            kStartNs + 19'800 * kNanosecondsPerSecond);
  EXPECT_EQ(Read(Replaced(kConfig, "02/03", "03/22"), kData).info.start_unix_ns,
            kStartNs + 20 * kNanosecondsPerDay);
  EXPECT_FALSE(Read(Replaced(kConfig, "02/03/2024", "00/00/0000"), kData).info.start_unix_ns);
  EXPECT_THAT(notes, HasSubstr(":9: the start time cannot be read"));
}

TEST_F(ComtradeTest, TimestampsAloneTakeTheirUnitAndMultiplier) {
  const std::string config = Replaced(kConfig, "1\n1000,3", "0\n0,3");
  EXPECT_THAT(Read(Replaced(config, "ASCII\n1", "ASCII\n2.5"), kData).seconds,
              Near({0, 0.0025, 0.005}));
  EXPECT_THAT(Read(Replaced(config, ".500000", ".500000000"), kData).seconds,
              Near({0, 1e-6, 2e-6}, 1e-15));
  EXPECT_THAT(Times("0", {"4294966296", "0", "1000"}), Near({0, 0.001, 0.002}));
  const std::string path = WriteComtrade(config, "1,,10,1,0\n2,,-1,2,0\n3,,30,-3,1\n");
  EXPECT_THAT(InputErrorOf([&] { ReadTable(path); }), HasSubstr(":1: sample 1 has no timestamp"));
  ExpectValues(ReadTable(path, {.sample_rate_hz = 1000}));
}

TEST_F(ComtradeTest, TheRateRulesOverBlankRoundedAndWrappedTimestamps) {
  const std::vector<double> expected = EvenTimes(1200, 4);
  for (const std::vector<std::string>& stamps : {std::vector<std::string>{"", "", "", ""},
                                                 {"0", "0", "0", "0"},
                                                 {"0", "833", "1666", "2499"},
                                                 {"64000", "64833", "131", "964"}}) {
    EXPECT_THAT(Times("1\n1200,4", stamps), Near(expected));
    EXPECT_EQ(notes, "");
  }
  EXPECT_THAT(Times("1\n960,4", {"0", "1000", "3000", "4000"}), Near(EvenTimes(960, 4)));
  EXPECT_THAT(Times("1\n1200,4", {"0", "5000", "10000", "15000"}), Near(expected));
  EXPECT_THAT(notes, HasSubstr("3 of the timestamps disagree with the declared rate"));
}

TEST_F(ComtradeTest, TimestampsOfFiveSignificantDigitsMakeNoGaps) {
  std::vector<std::string> stamps;
  for (const double seconds : EvenTimes(4800, 960, 9.9)) {
    stamps.push_back(fmt::format("{:.5g}", seconds * 1e6));
  }
  EXPECT_THAT(Times("1\n4800,960", stamps), Near(EvenTimes(4800, 960)));
  EXPECT_THAT(Times("1\n1000,4", {"99998000", "99999000", "100000000", "100010000"}),
              Near({0, 0.001, 0.002, 0.012}));
}

TEST_F(ComtradeTest, TimestampsOrSampleNumbersShowGaps) {
  EXPECT_THAT(Times("1\n1000,6", {"0", "1000", "3000", "4000", "500", "1500"}),
              Near({0, 0.001, 0.003, 0.004, 0.0005, 0.0015}));
  EXPECT_THAT(Read(kConfig, "1,,0,0,0\n2,,0,0,0\n7,,0,0,0\n").seconds, Near({0, 0.001, 0.006}));
}

TEST_F(ComtradeTest, TimestampsTellWhichRateSpansAChange) {
  const std::string rates = "2\n1000,2\n100,4";
  EXPECT_THAT(Times(rates, {"", "", "", ""}), Near({0, 0.001, 0.002, 0.012}));
  EXPECT_THAT(Times(rates, {"0", "1000", "2000", "12000"}), Near({0, 0.001, 0.002, 0.012}));
  EXPECT_THAT(Times(rates, {"0", "1000", "11000", "21000"}), Near({0, 0.001, 0.011, 0.021}));
}

TEST_F(ComtradeTest, ReadsTheSamplesThatAreThere) {
  ExpectValues(Read(Replaced(kConfig, "1000,3", "1000,2"), kData));
  EXPECT_THAT(notes, HasSubstr("2 samples are declared, and 3 were found"));
  ExpectValues(Read(Replaced(kConfig, "1000,3", "1000,4000000000"), kData + "4,3000,1"));
  EXPECT_THAT(notes, HasSubstr(":4: the last record is cut short"));
  const std::string records = Records<std::int16_t>();
  ExpectValues(Read(Binary(kConfig), records + records.substr(0, 9)));
  EXPECT_THAT(notes, HasSubstr("the last record is cut short"));
  ExpectValues(Read(Binary(kConfig), records + std::string(50, '\0')));
  EXPECT_THAT(notes, HasSubstr("what follows sample 3 is not numbered as samples"));
  ExpectValues(Read(Binary(kConfig), records + std::string(50, '\x1A')));
  EXPECT_EQ(notes, "");
}

TEST_F(ComtradeTest, MissingValueMarkersBecomeNan) {
  EXPECT_THAT(Read(kConfig, "1,0,99999,1,0\n2,1000,,2,0\n3,2000,999999,3,1\n").columns[0],
              Near({NAN, NAN, NAN}));
  EXPECT_THAT(notes, HasSubstr(":1: sample 1 of \"Va\" is the first that is marked as missing"));
  const std::string wide = Replaced(kConfig, ",32767", ",500000");
  EXPECT_EQ(Read(wide, "1,0,0,99999,0\n").columns[1][0], 20 * 99999);
  for (const auto& [type, data] :
       {std::pair("BINARY", Record<std::int16_t>(1, 0, -32768, 1)),
        std::pair("BINARY32", Record<std::int32_t>(1, 0, INT32_MIN, 1)),
        std::pair("FLOAT32", Record<float>(1, 0, std::numeric_limits<float>::lowest(), 1))}) {
    const Table table = Read(Replaced(kConfig, "ASCII", type), data);
    EXPECT_THAT(table.columns[0], Near({NAN}));
    EXPECT_THAT(table.columns[1], Near({20}));
  }
}

TEST_F(ComtradeTest, APeakScaledToTheMarkerIsAValue) {
  const std::string config = Replaced(kConfig, "-32767,32767", "0,99999");
  EXPECT_THAT(Read(config, "1,0,0,99000,0\n2,1000,0,99999,0\n").columns[1],
              Near({20 * 99000, 20 * 99999}));
  EXPECT_THAT(Read(config, "1,0,0,50000,0\n2,1000,0,99999,0\n").columns[1],
              Near({20 * 50000, NAN}));
  const std::string coarse = Replaced(config, "1000,3", "600,2");  // cos 30 degrees is 0.866.
  EXPECT_EQ(Read(coarse, "1,,0,86600,0\n2,,0,99999,0\n").columns[1][1], 20 * 99999);
  EXPECT_THAT(notes, HasSubstr("lies on the declared limit"));
}

TEST_F(ComtradeTest, AConverterThatSaturatesAtTheMarkerGivesAValue) {
  const auto second = [this](const std::string& lowest, std::int16_t first) {
    const std::string data =
        Record<std::int16_t>(1, 0, 0, first) + Record<std::int16_t>(2, 1000, 0, -32768);
    return Read(Binary(Replaced(kConfig, "-32767", lowest)), data).columns[1][1];
  };
  EXPECT_EQ(second("-32768", -32000), 20 * -32768);
  EXPECT_TRUE(std::isnan(second("-32768", -100)));
  EXPECT_TRUE(std::isnan(second("-32767", -32000)));
}

TEST_F(ComtradeTest, TimestampsThatRunAtAnotherRateAreNoted) {
  const auto notes_for = [this](const std::string& rates, double step_us) {
    std::vector<std::string> stamps(1000);
    for (int n = 0; n < 1000; ++n) stamps[n] = fmt::format("{:.0f}", n * step_us);
    Times(rates, stamps);
    return notes;
  };
  EXPECT_THAT(notes_for("1\n1200,1000", 1000), HasSubstr("the timestamps run at 1000 S/s"));
  EXPECT_THAT(notes_for("1\n1200,1000", 1e6 / 1199), HasSubstr("give --rate 1199"));
  EXPECT_EQ(notes_for("1\n1200,1000", 1e6 / 1200), "");
  EXPECT_EQ(notes_for("1\n1200,1000", 833), "");
}

TEST_F(ComtradeTest, ARateBesideACountOfZeroRulesOnlyWithoutTimestamps) {
  EXPECT_THAT(Times("0\n1000,3", {"0", "1200", "2400"}), Near({0, 0.0012, 0.0024}));
  EXPECT_THAT(Times("0\n1000,3", {"", "", ""}), Near({0, 0.001, 0.002}));
}

TEST_F(ComtradeTest, SecondaryValuesWithoutARatioAreNoted) {
  EXPECT_THAT(Read(Replaced(kConfig, "400,5", "0,0"), kData).columns[1], Near({0.25, 0.5, -0.75}));
  EXPECT_THAT(notes, HasSubstr(":4: \"Ia\" holds secondary values but has no transformer ratio"));
}

TEST_F(ComtradeTest, ABadConfigurationNamesItsLineAndCause) {
  for (const auto& [from, to, message] :
       {std::tuple("3,2A,1D", "1,0A,1D", ":2: the record has status channels only"),
        {"3,2A,1D", "3,4000000000A,1D", ":2: the number of analog channels is \"4000000000\""},
        {"3,2A,1D", "3,3A,0D", ":5: an analog channel has 10 or 13 fields, not 5"},
        {"3,2A,1D", "2,2A,0D", ":5: the line frequency is due here"},
        {"0.5,1", "0,5,1", ":3: an analog channel has 10 or 13 fields, not 14"},
        {"0.5", "half", ":3: the multiplier is \"half\", not a number"},
        {"1\n1000,3", "2\n1000,3\n500,2", ":9: this is not a sample rate and a last sample"},
        {"ASCII", "BINARY64", ":11: unknown data file type \"BINARY64\""},
        {"ASCII\n1\n", "", ":10: the configuration ends before the data file type"}}) {
    EXPECT_THAT(ErrorOf(Replaced(kConfig, from, to), kData), HasSubstr(message));
  }
}

TEST_F(ComtradeTest, BadDataNamesItsLineAndCause) {
  EXPECT_THAT(ErrorOf(kConfig, ""), HasSubstr("there are no samples"));
  EXPECT_THAT(ErrorOf("", kData), HasSubstr("record.cfg: the file is empty"));
  EXPECT_THAT(ErrorOf(kConfig, Replaced(kData, ",", ";")),
              HasSubstr("separate the fields by commas"));
  EXPECT_THAT(ErrorOf(kConfig, Replaced(kData, "-1", "x")),
              HasSubstr("record.dat:2: field 3: \"x\" is not a number"));
  EXPECT_THAT(ErrorOf(kConfig, Replaced(kData, "-1,", "")),
              HasSubstr("record.dat:2: the record has 4 fields, not 5"));
  EXPECT_THAT(ErrorOf(Binary(kConfig), Records<float>()),
              HasSubstr("does not consist of numbered records of 14 bytes"));
  EXPECT_THAT(InputErrorOf([&] { ReadTable(folder.Write("record.cff", kConfig)); }),
              HasSubstr("no line \"--- file type: DAT ---\" starts the data"));
  EXPECT_THAT(InputErrorOf([&] { ReadTable(folder.Write("record.cff", "")); }),
              HasSubstr("the file is empty"));
}

}  // namespace
}  // namespace evenphase
