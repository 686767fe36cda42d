#include "common/recording/channel_map.h"

#include <tuple>

#include "common/base/text.h"
#include "tests/common/recording/fixtures.h"

namespace evenphase {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;

class ChannelMapTest : public testing::Test {
 protected:
  // Channels are separated by commas, and each is name|unit|phase|circuit.
  ChannelMap Map(std::string_view list, const RecordingOptions& options = {}) {
    std::vector<AnalogChannel> channels;
    for (const std::string_view item : Split(list, ',')) {
      std::vector<std::string_view> parts = Split(item, '|');
      parts.resize(4);
      channels.push_back({.name = std::string(parts[0]),
                          .phase = std::string(parts[2]),
                          .circuit = std::string(parts[3]),
                          .unit = std::string(parts[1])});
    }
    notes.clear();
    return MapChannels("record", channels, options, [this](auto& note) { notes += note + "\n"; });
  }

  // The position that feeds each of va to ic: "-" for none, and "*" for several.
  std::string Positions(std::string_view list, const RecordingOptions& options = {}) {
    const ChannelMap map = Map(list, options);
    std::vector<std::string> positions;
    positions.reserve(map.outputs.size());
    for (const auto& terms : map.outputs) {
      positions.push_back(terms.empty()      ? "-"
                          : terms.size() > 1 ? "*"
                                             : std::to_string(map.inputs[terms[0].input] + 1));
    }
    return Join(positions, " ");
  }

  std::string notes;
};

TEST_F(ChannelMapTest, KnowsTheUsualNames) {
  for (const char* list :
       {"Va,Vb,Vc,Ia,Ib,Ic,In,3U0",
        "UL1,UL2,UL3,IL1,IL2,IL3",
        "U1,U2,U3,I1,I2,I3,I4,U4",
        "VR,VS,VT,IR,IS,IT",
        "VR,VY,VB,IR,IY,IB",
        "Vu,Vv,Vw,Iu,Iv,Iw",
        "VAN,VBN,VCN,IAW,IBW,ICW",
        "V_red,V_yellow,V_blue,I_red,I_yellow,I_blue",
        "Uа,Uв,Uс,Iа,Iв,Iс",
        "U L1-N,U L2-N,U L3-N,I L1,I L2,I L3",
        "V1N,V2N,V3N,Current 1,Current 2,Current 3",
        "Phase A Voltage,Phase B Voltage,Phase C Voltage,CurrentA,CurrentB,CurrentC",
        "A相电压,B相电压,C相电压,A相电流,B相电流,C相电流",
        "F5-VA,F6-VB,F7-VC,F1-IA,F2-IB,F3-IC",
        "2-VGERA,3-VGERB,4-VGERC,5-IGERAT,6-IGERBT,7-IGERCT,8-IFAULT,9-VFAULT",
        "L1|V,L2|V,L3|V,L1|A,L2|A,L3|A",
        "x|V|A,y|V|B,z|V|C,p|A|R,q|A|S,o|A|T",
        "Bus A voltage|V|A,Bus A voltage|V|B,Bus A voltage|V|C,I_A|A|A,I_B|A|A,I_C|A|A",
        "Vabc:1,Vabc:2,Vabc:3,Iabc(1),Iabc(2),Iabc(3)",
        "Ea,Eb,Ec,FEED1IA,FEED1IB,FEED1IC",
        "NODEA|V,NODEB|V,NODEC|V,NODEA-LOADA|A,NODEB-LOADB|A,NODEC-LOADC|A",
        "Va,Vb,Vc,Ia,Ib,Ic,Ea,Eb,Ec,SUMA|A,SUMB|A,SUMC|A",
        "VAY,VBY,VCY,IAW,IBW,ICW",
        "U_AN,U_BN,U_CN,I_AN,I_BN,I_CN",
        "PhV.phsA|V,PhV.phsB|V,PhV.phsC|V,A.phsA|A,A.phsB|A,A.phsC|A",
        "Va_B,Vb_B,Vc_B,Ia_B,Ib_B,Ic_B",
        "UL1_2,UL2_2,UL3_2,IL1_2,IL2_2,IL3_2",
        "Ua|V|1,Ub|V|1,Uc|V|1,I1|A|7|1,I2|A|8|2,I3|A|9|3",
        "Va,Vb,Vc,Ia,Ib,Ic,Vab,Vbc,Vca,I0,I1,I2,Ia rms,Ib rms,Ic rms",
        "VA,VB,VC,J1 -IA,J1 -IB,J1 -IC,J1 Ia,J1 Ia Angle,J1 Ib,J1 Ib Angle,J1 Ic,J1 Ic Angle",
        "Va,Vb,Vc,Ia,Ib,Ic,I diff A,I diff B,I diff C,IL1|pu,IL2|pu,IL3|pu"}) {
    EXPECT_EQ(Positions(list), "1 2 3 4 5 6") << list;
  }
  EXPECT_EQ(Positions("Ic,Vc,Ia,Va,Ib,Vb"), "4 6 2 3 5 1");
  EXPECT_EQ(notes,
            "inferred --voltage 4,6,2 (\"Va\", \"Vb\", \"Vc\") and --current 3,5,1 "
            "(\"Ia\", \"Ib\", \"Ic\")\n");
}

TEST_F(ChannelMapTest, PairsSetsByCircuitOrWords) {
  EXPECT_EQ(Positions("LV Ia,LV Ib,LV Ic,HV Ia,HV Ib,HV Ic,HV bus Va,HV bus Vb,HV bus Vc"),
            "7 8 9 4 5 6");
  EXPECT_EQ(Positions("Ia|||x,Ib|||x,Ic|||x,Ia|||y,Ib|||y,Ic|||y,Va|||y,Vb|||y,Vc|||y"),
            "7 8 9 4 5 6");
  const char* const bays = "Va1,Vb1,Vc1,Va2,Vb2,Vc2,Ia1,Ib1,Ic1,Ia2,Ib2,Ic2";
  EXPECT_THAT(InputErrorOf([&] { Map(bays); }),
              HasSubstr("several sets of channels fit; give --voltage 1,2,3 (\"Va1\", \"Vb1\", "
                        "\"Vc1\") or --voltage 4,5,6"));
  EXPECT_EQ(Positions(bays, {.voltage = {"va2", "5", "Vc2"}}), "4 5 6 10 11 12");
}

TEST_F(ChannelMapTest, GoesOnWithoutAnAmbiguousGroupWhenTheOtherIsGiven) {
  const char* const list = "Va,Vb,Vc,Ia1,Ib1,Ic1,Ia2,Ib2,Ic2";
  EXPECT_EQ(Positions(list, {.voltage = {"1", "2", "3"}}), "1 2 3 - - -");
  EXPECT_THAT(notes, HasSubstr("or --current 7,8,9"));
  EXPECT_EQ(Positions(list, {.current = {"none"}}), "1 2 3 - - -");
  EXPECT_THAT(InputErrorOf([&] { Map(list, {.voltage = {"none"}}); }), HasSubstr("several sets"));
}

TEST_F(ChannelMapTest, PartialRecordsKeepTheirPhases) {
  EXPECT_EQ(Positions("voltage,current"), "1 - - 2 - -");
  for (const char* list : {"v,i", "Vs,IL", "v(t),i(t)", "vin,iout", "vsrc,iload"}) {
    EXPECT_EQ(Positions(list), "1 - - 2 - -") << list;
  }
  EXPECT_EQ(Positions("VS,IR,IS,IT"), "- 1 - 2 3 4");
  EXPECT_EQ(Positions("Vb,Ia"), "- 1 - 2 - -");
  EXPECT_THAT(notes, HasSubstr("different phases give no power"));
  EXPECT_EQ(Positions("Va,CH2|V,Vc"), "1 - 3 - - -");
  EXPECT_THAT(notes, HasSubstr("fewer than three voltages are inferred; to use 2 \"CH2\" as well"));
  EXPECT_EQ(Positions("Va,CH2"), "1 - - - - -");
  EXPECT_THAT(notes,
              HasSubstr("no current is recognised; if it is among 2 \"CH2\", give --current"));
  EXPECT_EQ(Positions("Vb,Ib"), "- 1 - - 2 -");
  EXPECT_EQ(Positions("UL3,current"), "- - 1 - - 2");
  EXPECT_EQ(Positions("Ia,Ib,Ic"), "- - - 1 2 3");
  EXPECT_EQ(Positions("Va,Vc,Ia,Ic"), "1 - 2 3 - 4");
  EXPECT_EQ(Positions("Va,Vb,Vc,field current"), "1 2 3 - - -");
  EXPECT_THAT(notes, HasSubstr("no phases can be told for 4 \"field current\""));
  EXPECT_EQ(Positions("Vab"), "1 - - - - -");
  EXPECT_THAT(notes, HasSubstr("one line-to-line voltage gives no phase voltages"));
}

TEST_F(ChannelMapTest, LineVoltagesGiveThePhasesAboutTheirStarPoint) {
  constexpr double kVa = 7;
  constexpr double kVb = -2;
  constexpr double kVc = -5;
  const RecordingOptions first_two = {.voltage = {"1", "2"}};
  for (const auto& [list, options, values] :
       std::vector<std::tuple<std::string, RecordingOptions, Sample>>{
           {"Vab,Vbc,Vca", {}, {kVa - kVb, kVb - kVc, kVc - kVa}},
           {"U12,U23,U13", {}, {kVa - kVb, kVb - kVc, kVa - kVc}},
           {"U L1-L2,U L2-L3", {}, {kVa - kVb, kVb - kVc}},
           {"x|V|AB,y|V|CA", {}, {kVa - kVb, kVc - kVa}},
           {"U21,U32", {}, {kVb - kVa, kVc - kVb}},
           {"Vab,Vcb", {}, {kVa - kVb, kVc - kVb}},
           {"Vbc,Vac", first_two, {kVb - kVc, kVa - kVc}},
           {"x,y", first_two, {kVa - kVb, kVb - kVc}},
           {"U1,U2", {.wiring = "aron"}, {kVa - kVb, kVc - kVb}},
           {"U1,U2,U3", {.wiring = "line-to-line"}, {kVa - kVb, kVb - kVc, kVc - kVa}}}) {
    const ChannelMap map = Map(list, options);
    const Sample sample = map.Apply(values);
    EXPECT_THAT(std::vector(sample.begin(), sample.end()), Near({kVa, kVb, kVc, 0, 0, 0})) << list;
    EXPECT_TRUE(map.voltages_from_lines);
    EXPECT_THAT(notes, HasSubstr("line to line"));
  }
  EXPECT_EQ(Positions("Vab,Vbc,Vca", {.wiring = "four-wire"}), "1 2 3 - - -");
  EXPECT_THAT(notes, HasSubstr("though their names say line to line"));
}

TEST_F(ChannelMapTest, AThirdCurrentIsDerivedOnThreeWiresOnly) {
  const ChannelMap map = Map("Vab,Vcb,Ia,Ic");
  EXPECT_TRUE(map.third_current_derived);
  EXPECT_THAT(Currents(map.Apply({0, 0, 3, 4})), ElementsAre(3, -7, 4));
  EXPECT_EQ(Positions("Vab,Vbc,Ia,Ib"), "* * * 3 4 *");
  EXPECT_EQ(Positions("w,x,y,z", {.voltage = {"1", "2"}, .current = {"3", "4"}}), "* * * 3 * 4");
  EXPECT_THAT(notes, HasSubstr("taking \"y\" as ia, \"z\" as ic"));
  EXPECT_EQ(Positions("Vab,Vbc,Ia,Ic,In"), "* * * 3 - 4");
  EXPECT_EQ(Positions("Va,Vb,Vc,Ia,Ic"), "1 2 3 4 - 5");
  EXPECT_THAT(notes, HasSubstr("ib is not recorded; if there is no neutral, --wiring three-wire"));
  EXPECT_EQ(Positions("Va,Vb,Vc,Ia,Ic", {.wiring = "three-wire"}), "1 2 3 4 * 5");
}

TEST_F(ChannelMapTest, AProbeInVoltsMayBeACurrent) {
  EXPECT_EQ(Positions("CH1|V,CH2|V", {.voltage = {"CH1"}, .current = {"CH2"}}), "1 - - 2 - -");
  EXPECT_THAT(notes, HasSubstr("channel 2 \"CH2\" is in \"V\"; its values are taken as A"));
}

TEST_F(ChannelMapTest, PositionsThatTakeInANeighbourAreNoted) {
  const char* const list = "row,Va,Vb,Vc,Ia,Ib,Ic,In|A";
  Map(list, {.voltage = {"1", "2", "3"}});
  EXPECT_THAT(notes, HasSubstr("--voltage: channel 1 \"row\" is not named as a phase voltage"));
  Map(list, {.voltage = {"3", "4", "5"}, .current = {"6", "7", "8"}});
  EXPECT_THAT(notes, HasSubstr("--voltage: channel 5 \"Ia\" is not named as a phase voltage"));
  EXPECT_THAT(notes, HasSubstr("--current: channel 8 \"In\" is not named as a phase current"));
  Map("x,y,z,Ia,Ib,Ic", {.voltage = {"1", "2", "3"}, .current = {"4", "5", "6"}});
  EXPECT_EQ(notes, "");
}

TEST_F(ChannelMapTest, BadChoicesSayWhatToGive) {
  for (const auto& [options, message] : std::vector<std::pair<RecordingOptions, std::string>>{
           {{.voltage = {"0"}}, "--voltage: there is no analog channel 0; count from 1 to 6"},
           {{.voltage = {"Vbcc"}}, "no channel is named \"Vbcc\"; did you mean \"Vbc\"?"},
           {{.voltage = {"1", ""}}, "a channel name is empty"},
           {{.current = {"x"}}, "several channels have that name: 5 \"x\", 6 \"x\""},
           {{.voltage = {"1", "Va"}}, "channel 1 \"Va\" is given twice"},
           {{.voltage = {"1", "2", "3", "5"}}, "4 channels are given"},
           {{.voltage = {"Ia"}}, "check whether the two flags are swapped"},
           {{.voltage = {"1", "2", "3"}}, "not those of one set of line-to-line voltages"},
           {{.voltage = {"1"}, .wiring = "aron"}, "aron takes two voltages, not 1"},
           {{.wiring = "three-wires"}, "did you mean \"three-wire\"?"}}) {
    EXPECT_THAT(InputErrorOf([&, &given = options] { Map("Va,Vbc,Vc,Ia|A,x,x", given); }),
                HasSubstr(message));
  }
  EXPECT_THAT(
      InputErrorOf([&] { Map(",,"); }),
      HasSubstr("recognised among 1, 2, 3; give their names or positions, as in --voltage"));
}

TEST_F(ChannelMapTest, FewerCurrentsFollowTheLabelsOfTheVoltages) {
  EXPECT_EQ(Positions("Vr,Vy,Vb,Ib"), "1 2 3 - - 4");
  EXPECT_EQ(Positions("Vb,Ir,Iy,Ib"), "- - 1 2 3 4");
  EXPECT_EQ(Positions("Va,Vb,Vc,Ia,Ib", {.voltage = {"Vb", "Vc", "Va"}}), "2 3 1 5 - 4");
  EXPECT_EQ(Positions("Vab,Vcb,Ia,Ic"), "* * * 3 * 4");
}

TEST_F(ChannelMapTest, ReversedRotationExchangesBAndCAfterTheWiring) {
  // va, vb and vc are 7, -2 and -5.
  const Sample sample = Map("Vab,Vbc,Ia,Ic", {.rotation = "acb"}).Apply({9, 3, 3, 4});
  EXPECT_THAT(std::vector(sample.begin(), sample.end()), Near({7, -5, -2, 3, 4, -7}));
  EXPECT_EQ(Positions("Va,Vb,Vc,Ia,Ib,Ic", {.rotation = "abc"}), "1 2 3 4 5 6");
}

TEST_F(ChannelMapTest, ARatioScalesItsOwnChannelBeforeAnySum) {
  const RecordingOptions options = {.voltage_ratio = {9, 1, -3}, .current_ratio = {3, 1, -4}};
  const Sample sample = Map("Vab,Vcb,Ia,Ic", options).Apply({1, 1, 1, -1});
  EXPECT_THAT(std::vector(sample.begin(), sample.end()), Near({7, -2, -5, 3, -7, 4}));
}

TEST_F(ChannelMapTest, DoubtsAboutTheWiringAreSaid) {
  EXPECT_THAT(InputErrorOf([&] { Map("va,vb,ia,ib", {.wiring = "three-wire"}); }),
              HasSubstr("their names do not say between which"));
  Map("va,vb,ia,ib");
  EXPECT_THAT(notes, testing::Not(HasSubstr("three-wire")));
  Map("VA|V|AB,VB|V|BC,VC|V|CA");
  EXPECT_THAT(notes, HasSubstr("though its phase field says \"AB\""));
}

TEST_F(ChannelMapTest, AnUnknownUnitIsNamedAsTheCause) {
  EXPECT_EQ(Positions("Va|kW,Vb|kW,Vc|kW,Ia,Ib,Ic"), "- - - 4 5 6");
  EXPECT_THAT(notes, HasSubstr("are left out, as \"kW\" is no known unit of voltage"));
}

TEST_F(ChannelMapTest, RolesOutrankNames) {
  EXPECT_EQ(Positions("Va,Vb,Vc,Ia,Ic", {.current = {"ic=Ia", "IA = 5"}}), "1 2 3 5 - 4");
  EXPECT_EQ(Positions("Va,Vb,Ia", {.voltage = {"vc=1", "va=2"}, .current = {"ic=3"}}),
            "2 - 1 - - 3");
  EXPECT_EQ(Positions("va=x,Ia", {.voltage = {"va=x"}}), "1 - - 2 - -");
  for (const auto& [voltage, message] :
       std::vector<std::pair<std::vector<std::string>, std::string>>{
           {{"vab=1", "2"}, "\"2\" does not start with a role"},
           {{"ia=1"}, "does not start with a role"},
           {{"vaa=1"}, "does not start with a role"},
           {{"vab=1", "vba=2"}, "repeats the role"},
           {{"vab=1", "vc=2"}, "are mixed"},
           {{"va="}, "a channel name is empty"}}) {
    EXPECT_THAT(InputErrorOf([&, &words = voltage] { Map("x,y", {.voltage = words}); }),
                HasSubstr(message));
  }
}

}  // namespace
}  // namespace evenphase
