#include "common/site/site.h"

#include <gmock/gmock.h>

#include "common/site/live_settings.h"
#include "tests/support/files.h"

namespace evenphase {
namespace {

using testing::AllOf;
using testing::ElementsAre;
using testing::HasSubstr;

std::string ErrorOf(const std::string& text) {
  return InputErrorOf([&] { ParseSite(text, "site.toml"); });
}

// `rest` starts on line 4.
std::string ErrorInStream(const std::string& rest) {
  return ErrorOf("version = 1\n[[stream]]\nname = 'main'\n" + rest);
}

TEST(SiteTest, ReadsEveryPart) {
  const Site site = ParseSite(R"(version = 1
[sequence]
grpc_address = "localhost:6001"
[[stream]]
name = "one"
recording = "data/a b.cfg"
voltage = [9, 10, 11]
current = "Ia, Ib, Ic"
current_ratio = [80, -80, 80]
pace = "full-speed"
[[stream]]
name = "two"
[[network]]
name = "net"
file = "/networks/net.toml"
meter = [{ stream = "two", load = "farm" }]
[[compensator]]
stream = "one"
strategy = "mapping"
expiry_s = 2.5
)",
                              "/sites/site.toml");
  EXPECT_EQ(site.sequence.grpc.Text(), "127.0.0.1:6001");
  ASSERT_EQ(site.streams.size(), 2);
  EXPECT_EQ(site.streams[0].recording, "/sites/data/a b.cfg");
  EXPECT_THAT(site.streams[0].recording_options.voltage, ElementsAre("9", "10", "11"));
  EXPECT_THAT(site.streams[0].recording_options.current, ElementsAre("Ia", "Ib", "Ic"));
  EXPECT_THAT(site.streams[0].recording_options.current_ratio, ElementsAre(80, -80, 80));
  EXPECT_TRUE(site.streams[0].full_speed);
  EXPECT_FALSE(site.streams[1].HasSource());
  EXPECT_EQ(site.streams[1].metrics_address.port, 9465);
  EXPECT_EQ(site.networks.at(0).file, "/networks/net.toml");
  EXPECT_EQ(site.networks.at(0).meters.at(0).load, "farm");
  EXPECT_EQ(site.compensators.at(0).strategy, Strategy::kMapping);
  EXPECT_EQ(site.compensators.at(0).expiry_seconds, 2.5);
}

TEST(SiteTest, DefaultPortsAreThoseOfTheContract) {
  const Site site = ParseSite("version = 1", "site.toml");
  EXPECT_THAT((std::vector{site.buses[0].in.port, site.buses[0].out.port, site.sequence.grpc.port,
                           site.loadflow.grpc.port, site.compensation.grpc.port,
                           site.bus_metrics.port, site.sequence.metrics.port,
                           site.loadflow.metrics.port, site.compensation.metrics.port}),
              ElementsAre(5555, 5556, 50051, 50052, 50053, 9460, 9461, 9462, 9463));
}

TEST(SiteTest, AStreamsQualitySettingsLieOverThoseOfTheSite) {
  const Site site = ParseSite(R"(version = 1
quality = { dip_pct = 85, lamp_v = 120, line_to_line = true }
stream = [{ name = "plain" }, { name = "own", quality = { dip_pct = 80, line_to_line = false } }]
)",
                              "site.toml");
  const QualitySettings of_site = {.dip_pct = 85, .line_to_line = true, .lamp_volts = 120};
  EXPECT_EQ(site.QualityOf("plain"), of_site);
  EXPECT_EQ(site.QualityOf("unlisted"), of_site);
  EXPECT_EQ(site.QualityOf("own"), (QualitySettings{.dip_pct = 80, .lamp_volts = 120}));
}

TEST(SiteTest, TheStoreLiesBesideTheFileUnlessItIsPlaced) {
  const auto store = [](const std::string& keys) {
    return ParseSite("version = 1\n[store]\n" + keys, "/sites/site.toml").store;
  };
  EXPECT_EQ(Site().store.location, kNoStore);
  EXPECT_EQ(store("").location, "/sites/evenphase.db");
  EXPECT_TRUE(store("").is_default);
  EXPECT_EQ(store("location = 'db/a.db'").location, "/sites/db/a.db");
  EXPECT_FALSE(store("location = 'evenphase.db'").is_default);
  for (const std::string same :
       {"none", "scratch", "/a.db", "postgresql://u@h/d", "postgres:/u:p@h"})
    EXPECT_EQ(store("location = '" + same + "'").location, same);
  EXPECT_EQ(
      store("keep_3s_days = 'forever'\nkeep_10s_days = 1\nkeep_10min_days = 2\nkeep_2h_days = 3\n"
            "keep_events_days = 4\nkeep_waveforms_days = 0.5")
          .retention,
      (Retention{std::nullopt, 1, 2, 3, 4, 0.5}));
}

TEST(SiteTest, NeedsAVersionThatItKnows) {
  EXPECT_THAT(ErrorOf("[[stream]]\nname = 'main'"), HasSubstr("version"));
  EXPECT_THAT(ErrorOf("version = 2"), AllOf(HasSubstr("site.toml:1"), HasSubstr("version")));
}

TEST(SiteTest, AMistakeNamesItsLineAndTheWayOut) {
  const std::string simulator = "[stream.simulator]\nvoltage_v = 230\n";
  for (const auto& [text, place, words] : std::vector<std::array<std::string, 3>>{
           {"recoding = 'a.cfg'", ":4", R"(did you mean "recording")"},
           {"pace = 'fullspeed'", ":4", R"(did you mean "full-speed")"},
           {"loop = 'yes'", ":4", "true"},
           {"metrics_address = '127.0.0.1:99999'", ":4", "write host:port"},
           {"voltage = [1, 2, 3]", ":4", "applies to a recording"},
           {"recording = 'a.cfg'\ncurrent_ratio = 0", ":5", "a ratio is zero"},
           {"recording = 'a.cfg'\nvoltage_ratio = [1, 2]", ":5", "one for each phase"},
           {"recording = 'a.cfg'\n" + simulator, ":4", "also has a simulator"},
           {"[[stream]]\nname = 'main'", ":5", "used twice"},
           {"[[stream]]\nname = 'a/b'", ":5", "cannot be a name"},
           {"[[compensator]]\nstream = 'mian'", ":5", R"(did you mean "main")"},
           {"[[compensator]]\nstream = 'main'\nstrategy = 'pseudo'\nexpiry_s = nan", ":7",
            "expiry_s"},
           {"[[compensator]]\nstream = 'main'\nstrategy = 'selective'", ":4", "no goal"},
           {"[[compensator]]\nstream = 'main'\nstrategy = 'pq'\ngoals = 'zero'", ":6",
            "only the selective"},
           {"[[compensator]]\nstream = 'main'\nstrategy = 'pq'\npriority = 'zeor'", ":7",
            R"(did you mean "zero")"},
           {"[stream.filter]\nrating_a = -1", ":5", "rating_a"},
           {"filter = { delay_s = 1e-5 }\n" + simulator, ":4", "one sample at least"},
           {"filter = { peak_a = 9 }\nfrequency_hz = 50\nnominal_voltage_v = 230\n"
            "dsp = { device = 'in' }",
            ":4", "cannot be told a rating"},
           {"[stream.quality]\nswell_pct = 120\ndip_pct = 0.9", ":6", "stream.quality.dip_pct"},
           {"[quality]\ndip = 80", ":5", "dip_pct"},
           {"[store]\nlocation = ' '", ":5", "is empty"},
           {"[store]\nkeep_3s_days = 0", ":5", "forever"},
           {"[store]\nkeep_3s_days = '15 days'", ":5", "without quotes"},
           {"[loadflow]\nsilent_after_s = 1", ":5", "unknown key"},
           {simulator + "adc = { bits = 24 }", ":6", "bits"},
           {simulator + "load = [{ kind = 'thyristor', phases = 'a', resistance_ohm = 5 }]", ":6",
            "firing_deg"}}) {
    EXPECT_THAT(ErrorInStream(text), AllOf(HasSubstr("site.toml" + place), HasSubstr(words)));
  }
}

TEST(SiteTest, ReadsALiveInputAndItsCalibration) {
  const Site site = ParseSite(R"(version = 1
[[stream]]
name = "one"
frequency_hz = 60
nominal_voltage_v = 120
current_ratio = [40, -40, 40]
follow_clock = false
channel = [{ name = 2, gain = 1.5, offset = -3, skew_us = 26 }]
iio = { device = "ad7606", rate_hz = 7680 }
)",
                              "site.toml");
  EXPECT_TRUE(site.streams.at(0).HasSource() && site.streams[0].IsEndless());
  const LiveSettings& live = *site.streams[0].live;
  EXPECT_EQ(live.iio.value_or(IioSettings{.uri = ""}).uri, "local:");
  EXPECT_THAT(live.options.current_ratio, ElementsAre(40, -40, 40));
  EXPECT_THAT(live.calibrations, ElementsAre(testing::FieldsAre("2", 1.5, -3, 26e-6)));
  EXPECT_FALSE(live.follow_clock);
}

TEST(SiteTest, AMistakeInALiveInputNamesTheWayOut) {
  const std::string iio = "iio = { device = 'adc' }\n";
  const std::string nominal = "frequency_hz = 50\nnominal_voltage_v = 230\n";
  for (const auto& [text, words] : std::vector<std::array<std::string, 2>>{
           {iio, "needs the nominal frequency"},
           {iio + "frequency_hz = 50", "needs the nominal voltage"},
           {iio + "recording = 'a.cfg'", "also has the input [stream.iio]"},
           {iio + nominal + "loop = true", "sets its own pace"},
           {iio + nominal + "channel = [{ name = 'va', gain = 0 }]", "it is zero"},
           {iio + nominal + "channel = [{ name = 'va', skew_s = 0 }]", "skew_us"},
           {"follow_clock = false", "applies to a live input"}}) {
    EXPECT_THAT(ErrorInStream(text), HasSubstr(words));
  }
  for (const char* uri : {"ip:", "ip::30431", "ip:[]", "usb:", "", "board"}) {
    EXPECT_THAT(ErrorInStream(nominal + "iio = { device = 'adc', uri = '" + uri + "' }"),
                AllOf(HasSubstr("site.toml:6"), HasSubstr("does not say where")));
  }
}

TEST(AddressTest, ReadsTheUsualSpellings) {
  EXPECT_EQ(ParseAddress("tcp://bus.example:5555", {}).Text(), "bus.example:5555");
  EXPECT_EQ(ParseAddress("6000", {}).Text(), "127.0.0.1:6000");
  EXPECT_TRUE(ParseAddress("[::1]:1", {}).IsLoopback());
  EXPECT_FALSE(ParseAddress("127.example:1", {}).IsLoopback());
  for (const char* text : {"", ":80", "host", "host:", "host:0", "::1:80", "host:80/x"}) {
    EXPECT_THAT(InputErrorOf([&] { ParseAddress(text, {}); }), HasSubstr("is not an address"));
  }
}

}  // namespace
}  // namespace evenphase
