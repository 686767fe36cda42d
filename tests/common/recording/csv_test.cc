#include <cmath>
#include <cstdint>
#include <tuple>

#include "common/recording/csv_heading.h"
#include "common/recording/date_time.h"
#include "tests/common/recording/fixtures.h"

namespace evenphase {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;

const std::string kRows = "0,1.5,-2\n0.001,1250.5,3\n0.002,-0.25,4\n";
const std::string kPlain = "time,Va,Ia\n" + kRows;

class CsvTest : public RecordingTest {
 protected:
  Table Read(std::string_view text, const ReaderOptions& options = {}) {
    return ReadTable(WriteCsv(text), options);
  }
  Table ExpectPlain(const std::string& text, const ReaderOptions& options = {}) {
    SCOPED_TRACE(text);
    Table table = Read(text, options);
    EXPECT_THAT(table.seconds, Near({0, 0.001, 0.002}, 3e-7));
    EXPECT_THAT(table.columns, ElementsAre(Near({1.5, 1250.5, -0.25}), Near({-2, 3, 4})));
    return table;
  }
};

TEST_F(CsvTest, TheWayOfSavingChangesNothing) {
  const std::string semicolons = Replaced(kPlain, ",", ";");
  for (const std::string& text : std::vector<std::string>{
           kPlain,
           "\xEF\xBB\xBF" + kPlain,
           Encoded(kPlain, "UTF-16"),
           Encoded(kPlain, "UTF-16BE"),
           Replaced(kPlain, "\n", "\r\n"),
           Replaced(kPlain, "\n", "\r"),
           Replaced(kPlain, "\n", ",\n\n,,,\n"),
           Replaced(kPlain, ",", "\t"),
           Replaced(kPlain, ",", "   "),
           Replaced(kPlain, ",", " , "),
           "sep=;\n" + semicolons,
           Replaced(semicolons, ".", ","),
           Replaced(Replaced(semicolons, ".", ","), "1250", "1.250"),
           Replaced(kPlain, "1250.5", "\"1,250.5\""),
           Replaced(kPlain, "1250.5", "+1.2505E+03"),
           Replaced(kPlain, "-", "\u2212"),
           "Bench test\nModel,X100\nPoints,3\n2024-03-02,,\n\n" + kPlain,
           "# saved by a logger, in three, columns\n" + kPlain + "# end\n",
           "# " + kPlain,
           "\"time\",\"Va\",\"Ia\"\n" + kRows,
           "time,Va,Ia\ns,V,A\n" + kRows,
           "ms,kV,mA\nTime,Va,Ia\n-1,0.0015,-2000\n0,1.2505,3000\n1,-0.00025,4000\n",
           "t,Va,Ia\n# Units,kV,A\n0,0.0015,-2\n0.001,1.2505,3\n0.002,-0.00025,4\n",
           "Time,Va,Ia\n(ms),(kV),(mA)\n-1,0.0015,-2000\n0,1.2505,3000\n1,-0.00025,4000\n",
           "t [µs],Va (kV),Ia_mA\n0,0.0015,-2000\n1000,1.2505,3000\n2000,-0.00025,4000\n",
           "Va,Ia,time_ms\n1.5,-2,7\n1250.5,3,8\n-0.25,4,9",
           "time,Va,state,Ia\n0,1.5,ok,-2\n0.001,1250.5,ok,3\n0.002,-0.25,ok,4\n"}) {
    const Table table = ExpectPlain(text);
    EXPECT_EQ(table.info.channels.at(0).name + table.info.channels.at(1).name, "VaIa") << text;
    EXPECT_FALSE(table.info.start_unix_ns);
  }
}

TEST_F(CsvTest, AUnitThatMayBeARatingIsNoted) {
  ExpectPlain("time,Va_bus_4_kV,Ia\n" + kRows);
  EXPECT_THAT(notes, HasSubstr("the kV in \"Va_bus_4_kV\" is taken as part of a rating"));
}

TEST_F(CsvTest, OscilloscopeSettingsAreNotSamples) {
  const Table counted = ExpectPlain(
      "X,CH1,CH2,Start,Increment,\nSequence,Volt,Volt,-5e-01,1e-03\n"
      "0,1.5,-2,\n1,1250.5,3,\n2,-0.25,4,\n");
  EXPECT_EQ(counted.info.channels[1].name + counted.info.channels[1].unit, "CH2V");
  const Table side = Read(
      "Record Length,4,,-0.002,1.5,\nSource,CH3,,-0.001,2.5,\nVertical Units,A,,0,3.5,\n"
      ",,,0.001,4.5,\n");
  EXPECT_THAT(side.seconds, Near({0, 0.001, 0.002, 0.003}));
  EXPECT_THAT(side.columns, ElementsAre(Near({1.5, 2.5, 3.5, 4.5})));
  EXPECT_EQ(side.info.channels[0].name + side.info.channels[0].unit, "CH3A");
}

TEST_F(CsvTest, DatesGiveTheStartAndRunOverMidnight) {
  const auto with_times = [](const std::string& header, const std::vector<std::string>& times) {
    return header + ",Va,Ia\n" + times[0] + ",1.5,-2\n" + times[1] + ",1250.5,3\n" + times[2] +
           ",-0.25,4\n";
  };
  // 14 March 2024 is day 19796 of Unix time.
  constexpr std::int64_t kStartNs = 19796 * kNanosecondsPerDay - 1'000'000;
  for (const auto& [header, times] : std::vector<std::pair<std::string, std::vector<std::string>>>{
           {"UTC", {"2024-03-13 23:59:59.999", "2024-03-14", "2024-03-14 00:00:00.001"}},
           {"at",
            {"2024-03-14T00:59:59.999+01:00", "2024-03-14T00:00:00Z", "2024-03-14T00:00:00.001Z"}},
           {"at", {"3/13/24 11:59:59.999 PM", "3/14/24 12:00:00 AM", "3/14/24 12:00:00.001 AM"}},
           {"Date,Time",
            {"13.03.2024,23:59:59.999", "14.03.2024,0:00:00", "14-Mar-2024,0:00:00.001"}},
           {"time", {"1710374399.999", "1710374400", "1710374400.001"}}}) {
    EXPECT_EQ(ExpectPlain(with_times(header, times)).info.start_unix_ns, kStartNs) << times[0];
  }
  ExpectPlain(with_times("time", {"23:59:59.999", "00:00:00.000", "00:00:00.001"}));
  ExpectPlain(with_times("at", {"1/2/24 0:0:0", "1/2/24 0:0:0.001", "1/2/24 0:0:0.002"}));
  EXPECT_THAT(notes, HasSubstr("is read with the day first"));
}

TEST_F(CsvTest, TakesARateOrAnEvenFirstColumnForTheTime) {
  const std::string untimed = "Va,Ia\n1.5,-2\n1250.5,3\n-0.25,4\n";
  ExpectPlain(untimed, {.sample_rate_hz = 1000});
  EXPECT_THAT(InputErrorOf([&] { Read(untimed); }),
              HasSubstr("there is no time column; give the samples per second with --rate"));
  EXPECT_THAT(InputErrorOf([&] { Read("n,Va\n0,5\n1,6\n2,4\n"); }), HasSubstr("no time column"));
  ExpectPlain(kRows);
  EXPECT_THAT(notes, HasSubstr("column 1 is taken as the time in seconds"));
  EXPECT_THAT(Read(kPlain, {.sample_rate_hz = 500}).seconds, Near({0, 0.002, 0.004}));
  EXPECT_THAT(notes, HasSubstr("--rate replaces the time column"));
  EXPECT_THAT(InputErrorOf([&] { Read(kPlain, {.sample_rate_hz = 0}); }),
              HasSubstr("--rate: it is not a number above zero"));
}

TEST_F(CsvTest, CellsWithoutAValueBecomeNanWithOneNote) {
  const Table table = Read("time,Va,Ia\n0,1,2\n0.1,NaN,\n0.2,-inf,#N/A\n0.3,5,6\n");
  EXPECT_THAT(table.columns, ElementsAre(Near({1, NAN, NAN, 5}), Near({2, NAN, NAN, 6})));
  EXPECT_THAT(notes, HasSubstr("record.csv:3: column 2 \"Va\": \"NaN\" is the first cell"));
  EXPECT_EQ(std::ranges::count(notes, '\n'), 1);
}

TEST_F(CsvTest, ACutLastRowIsLeftOut) {
  ExpectPlain(kPlain + "0.003,7");
  EXPECT_THAT(notes, HasSubstr(":5: the row has 2 cells, not 3; it is the last"));
}

TEST_F(CsvTest, LongFilesCrossTheBuffersWhole) {
  const std::vector<double> times = EvenTimes(1000, 12'000);
  const std::string text = Replaced(
      CsvOf("time,Va", times, [](double t) { return std::vector{t}; }), "\n", "\r\n# 𝑉𝑉𝑉𝑉𝑉\r\n");
  for (const char* encoding : {"UTF-8", "UTF-16LE"}) {
    EXPECT_EQ(Read(Encoded(text, encoding)).columns.at(0), times);
    EXPECT_THAT(InputErrorOf([&] { Read(Encoded(text + "12,x\r\n", encoding)); }),
                HasSubstr(":24003: column 2"));
  }
}

TEST_F(CsvTest, ErrorsNameThePlaceAndTheCause) {
  for (const auto& [text, message] : std::vector<std::pair<std::string, std::string>>{
           {"", "the file is empty"},
           {"time,Va\n", "no row of numbers"},
           {"time\n0\n1\n", "there is no column of samples"},
           {std::string(3'000'000, '1'), ":1: the line is longer than 1 MiB"},
           {Replaced(kPlain, "1250.5", "12 V"),
            "record.csv:3: column 2 \"Va\": \"12 V\" is not a number; write digits"},
           {Replaced(kPlain, "1.5,-2", "over,over"), ":2: column 2 \"Va\": \"over\" is not a"},
           {Replaced(kPlain, "0,1.5", "#REF!,1.5"),
            ":2: column 1 \"time\": \"#REF!\" is not a time"},
           {Replaced(kPlain, "0.001", ""), ":3: column 1 \"time\": \"\" is not a time"},
           {Replaced(kPlain, "1250.5,", ""), ":3: the row has 2 cells, not 3"},
           {Replaced(kPlain, "1250.5", "1250,5"), ":3: the row has 4 cells, not 3"},
           {"time,Va,Ia\n0,0,1,5,2,5\n0,1,1,5,2,5\n", ":1: the header has 3 columns, and the data"},
           {"time\tVa\n0\t1,250\n1\t2,500\n", "may mark decimals or thousands"},
           {"time,Va,Ia\nticks,V,A\n" + kRows, "column 1: \"ticks\" is not a unit of time"},
           {"RIFF1234AVI LIST", "other than WAV is not a format that is read"},
           {"\xD4\xC3\xB2\xA1", "the capture ends within its header"}}) {
    EXPECT_THAT(InputErrorOf([&, &bytes = text] { Read(bytes); }), HasSubstr(message));
  }
  EXPECT_THAT(InputErrorOf([&] { ReadTable(folder.Path("absent.csv")); }), HasSubstr("be read"));
  EXPECT_THAT(InputErrorOf([&] { ReadTable(folder.Path("")); }), HasSubstr("this is a folder"));
}

TEST(CsvHeadingTest, OnlyWhatIsSurelyAUnitLeavesTheName) {
  for (const auto& [text, name, unit] : {std::tuple("Va (kV)", "Va", "kV"),
                                         {"U1/kV", "U1", "kV"},
                                         {"ib_a", "ib", "a"},
                                         {"Zeit in ms", "Zeit", "ms"},
                                         {"P1 [kW]", "P1", "kW"},
                                         {"L1_A", "L1", "A"},
                                         {"Va [kV peak]", "Va", "kV peak"},
                                         {"Va (kV) bus 1", "Va (kV) bus 1", "kV"},
                                         {"kV_A", "kV_A", "kV"},
                                         {"Va.kV.", "Va.kV.", "kV"},
                                         {"Va-kV", "Va-kV", "kV"},
                                         {"Ia{kA}", "Ia{kA}", "kA"},
                                         {"Va（kV）", "Va（kV）", "kV"},
                                         {"Va [kV-LN]", "Va", "kV-LN"},
                                         {"Ua-110-kV", "Ua-110-kV", ""},
                                         {"Ua 0.4 kV", "Ua 0.4 kV", ""},
                                         {"Bus 110 kV Ua", "Bus 110 kV Ua", ""},
                                         {"Current (A)", "Current (A)", ""},
                                         {"Voltage_A", "Voltage_A", ""},
                                         {"V_S", "V_S", ""},
                                         {"Bus Ua", "Bus Ua", ""},
                                         {"Ua 110 kV", "Ua 110 kV", ""},
                                         {"Ua MV", "Ua MV", ""}}) {
    const Heading heading = ParseHeading(text);
    EXPECT_EQ(heading.name, name);
    EXPECT_EQ(heading.unit, unit) << text;
  }
}

TEST(CsvHeadingTest, WrittenHeadingsKeepWhatANameAloneWouldLose) {
  const std::vector<AnalogChannel> channels = {{.name = "Va", .phase = "A", .unit = "V"},
                                               {.name = "Va", .unit = "V"},
                                               {.name = "Vb_kV", .unit = "V"},
                                               {.name = "CH4", .phase = "C", .unit = "A"},
                                               {.name = ""},
                                               {.name = "Vc", .unit = "pu"}};
  EXPECT_THAT(ChannelHeadings(channels),
              ElementsAre("Va", "Va #2", "Vb_kV (V)", "Ic CH4 (A)", "channel 5", "Vc (pu)"));
}

}  // namespace
}  // namespace evenphase
