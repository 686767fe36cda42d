#include <fmt/core.h>
#include <gmock/gmock.h>

#include <cmath>

#include "common/base/text.h"
#include "common/recording/channel_map.h"
#include "common/site/site.h"
#include "services/sequence/engine/wiring/wiring_check.h"
#include "tests/support/files.h"
#include "tests/support/signals.h"
#include "tests/support/windows.h"

namespace evenphase {
namespace {

// The supply and the load in symmetrical components. No line voltage shows the zero sequence.
constexpr SequencePhasors kVolts = {.zero = {20, 30}, .positive = 230, .negative = {3, -4}};
constexpr SequencePhasors kAmperes = {.positive = {40, -30}, .negative = {-6, 8}};
constexpr double kFifthAmperes = 7;
constexpr double kRateHz = 3200;
constexpr int kRows = 700;

// "vcb" or "ia" at one sample.
double ValueOf(std::string_view role, int row) {
  const double radians = 2 * kPi * 49.8 * row / kRateHz;
  const std::size_t phase = role[1] - 'a';
  if (role[0] == 'i') {
    return ValueAt(ToPhases(kAmperes)[phase], radians) +
           ValueAt(kFifthAmperes, 5 * (radians - 2 * kPi * static_cast<double>(phase) / 3));
  }
  const PhasePhasors volts = ToPhases(kVolts);
  return ValueAt(volts[phase] - volts[role[2] - 'a'], radians);
}

class ThreeWireTest : public testing::Test {
 protected:
  static std::string Values(std::string_view roles, int row) {
    std::string text;
    for (const std::string_view role : Split(roles, ',')) {
      text += fmt::format(",{:.9f}", ValueOf(role, row));
    }
    return text + "\n";
  }

  std::string WriteCsv(std::string_view names, std::string_view roles) const {
    std::string text = fmt::format("time,{}\n", names);
    for (int row = 0; row < kRows; ++row) {
      text += fmt::format("{}{}", row / kRateHz, Values(roles, row));
    }
    return folder.Write("record.csv", text);
  }

  // The names say nothing, so the phase fields must.
  std::string WriteComtrade(std::string_view roles) const {
    std::string config = "Station,Meter,1999\n4,4A,0D\n";
    int number = 0;
    for (const std::string_view role : Split(roles, ',')) {
      config += fmt::format("{},input,{},,{},1,0,0,-999,999,1,1,P\n", ++number, role.substr(1),
                            role[0] == 'v' ? 'V' : 'A');
    }
    config += fmt::format("50\n1\n{},{}\n01/02/2024,10:00:00\n01/02/2024,10:00:00\nASCII\n1\n",
                          kRateHz, kRows);
    std::string data;
    for (int row = 0; row < kRows; ++row) data += fmt::format("{},{}", row + 1, Values(roles, row));
    folder.Write("record.dat", data);
    return folder.Write("record.cfg", config);
  }

  static void ExpectClosedForms(const std::string& path, const RecordingOptions& options = {}) {
    SampleBlock block;
    ASSERT_TRUE(OpenRecordingSource(path, options, nullptr)->Read(block));
    const Measurement result = MeasureFirst(block);
    const auto expect = [](std::optional<double> got, double wanted, const char* what) {
      EXPECT_NEAR(got.value_or(0), wanted, 2e-5 * std::abs(wanted)) << what;
    };
    const PhasePhasors volts = ToPhases(kVolts);
    for (std::size_t p = 0; p < kPhases; ++p) {
      expect(result.line_volts[p], std::abs(volts[p] - volts[(p + 1) % kPhases]), "line");
      expect(result.phases[p].current.value().rms,
             std::hypot(std::abs(ToPhases(kAmperes)[p]), kFifthAmperes), "current");
    }
    const SequenceMeasurement& voltage = result.voltage_sequence.value();
    const SequenceMeasurement& current = result.current_sequence.value();
    expect(std::abs(voltage.negative_factor.value()), 5.0 / 230, "u2");
    expect(std::abs(current.negative_factor.value()), 10.0 / 50, "i2");
    // 3 (V1 I1* + V2 I2*)
    expect(result.active_watts, 3 * (9200 - 50), "P");
    expect(result.reactive_vars, 3 * 6900, "Q");
    expect(result.fundamental_vars, 3 * 6900, "Q1");

    // On three wires Ve² = V1² + V2², and Ie² likewise.
    const EffectivePower& power = result.effective_power.value();
    const double ve = std::hypot(230, 5);
    const double ie1 = std::hypot(50, 10);
    expect(power.volts, ve, "Ve");
    expect(power.amperes, std::hypot(ie1, kFifthAmperes), "Ie");
    expect(power.apparent_va, 3 * ve * std::hypot(ie1, kFifthAmperes), "Se");
    expect(power.current_distortion_va, 3 * ve * kFifthAmperes, "DeI");
    expect(power.unbalance_va, 3 * std::sqrt(std::pow(ve * ie1, 2) - std::pow(230 * 50, 2)), "SU1");
    expect(power.positive_power_factor, 0.8, "PF1+");

    EXPECT_FALSE(voltage.zero || voltage.zero_factor || current.zero || current.zero_factor);
    EXPECT_FALSE(result.neutral_current);
    WiringCheck check(ConnectionOf(path, options));
    check.Add(result);
    EXPECT_TRUE(check.Findings().empty());
    EXPECT_THAT(check.Unchecked(), testing::IsEmpty());
  }

  ScratchFolder folder;
};

TEST_F(ThreeWireTest, AnyPairIsInferredFromItsNamesOrPhaseFields) {
  for (const char* roles : {"vab,vcb,ia,ic", "vab,vbc,ia,ic", "vac,vbc,ia,ib", "vba,vca,ib,ic",
                            "vca,vab,ic,ib", "vab,vac,ia,ic", "ic,ia,vbc,vca"}) {
    SCOPED_TRACE(roles);
    ExpectClosedForms(WriteCsv(roles, roles));
    ExpectClosedForms(WriteComtrade(roles));
  }
  for (const char* names : {"U12,U32,I1,I3", "Urs,Uts,Ir,It", "Uuv,Uwv,Iu,Iw", "Vry,Vby,Ir,Ib",
                            "U L1-L2 (V),U L3-L2 (V),I L1 (A),I L3 (A)"}) {
    SCOPED_TRACE(names);
    ExpectClosedForms(WriteCsv(names, "vab,vcb,ia,ic"));
  }
}

TEST_F(ThreeWireTest, FlagsSayWhatUnnamedChannelsAre) {
  const auto with = [](const char* wiring) {
    return RecordingOptions{.voltage = {"1", "2"}, .current = {"3", "4"}, .wiring = wiring};
  };
  const std::string names = "CH1,CH2,CH3,CH4";
  ExpectClosedForms(WriteCsv(names, "vab,vcb,ia,ic"), with("aron"));
  ExpectClosedForms(WriteCsv(names, "vab,vbc,ia,ic"), with("line-to-line"));
  ExpectClosedForms(WriteCsv(names, "vac,vbc,ia,ib"),
                    {.voltage = {"vac=1", "vbc=CH2"}, .current = {"ia=3", "ib=4"}});
}

// A two-wattmeter instrument numbers its elements, which are not the phases.
TEST_F(ThreeWireTest, NumberedElementsAreNotPhases) {
  ExpectClosedForms(WriteCsv("U1,U2,I1,I2", "vab,vcb,ia,ic"), {.wiring = "aron"});
  ExpectClosedForms(WriteCsv("U1,U3,I1,I3", "vab,vcb,ia,ic"), {.wiring = "aron"});
  ExpectClosedForms(WriteCsv("U1,U2,Ia,Ib", "vab,vcb,ia,ib"), {.wiring = "aron"});
  ExpectClosedForms(WriteCsv("U12,U32,I1,I2", "vab,vcb,ia,ib"));
}

TEST_F(ThreeWireTest, ASiteFileSaysTheSame) {
  const std::string path = WriteCsv("CH1,CH2,CH3,CH4", "vab,vcb,ia,ic");
  for (const char* keys : {"voltage = [1, 2]\ncurrent = [3, 4]\nwiring = 'aron'",
                           "voltage = 'vab=1,vbc=2'\ncurrent = ['ic=CH4', 'ia=CH3']\n"
                           "voltage_ratio = [1, -1, 1]"}) {
    const Site site = ParseSite(
        fmt::format("version = 1\n[[stream]]\nname = 'main'\nrecording = '{}'\n{}", path, keys),
        folder.Path("site.toml"));
    ExpectClosedForms(path, site.streams.at(0).recording_options);
  }
}

}  // namespace
}  // namespace evenphase
