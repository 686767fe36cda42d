#include "services/sequence/engine/wiring/wiring_check.h"

#include <gmock/gmock.h>

#include <algorithm>
#include <cmath>
#include <random>

#include "common/base/text.h"
#include "common/recording/channel_map.h"
#include "common/recording/channel_name.h"
#include "tests/support/signals.h"
#include "tests/support/windows.h"

namespace evenphase {
namespace {

using testing::Contains;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;
using Words = std::vector<std::string>;

// What an instrument's inputs are called, and the phasor that each reads.
struct Inputs {
  Words names;
  std::vector<Complex> values;
};

Inputs FourWire(const PhasePhasors& v, const PhasePhasors& i) {
  return {{"Va", "Vb", "Vc", "Ia", "Ib", "Ic"}, {v[0], v[1], v[2], i[0], i[1], i[2]}};
}
Inputs Aron(const PhasePhasors& v, const PhasePhasors& i) {
  return {{"Vab", "Vcb", "Ia", "Ic"}, {v[0] - v[1], v[2] - v[1], i[0], i[2]}};
}
Inputs OpenDelta(const PhasePhasors& v, const PhasePhasors& i) {
  return {{"Vab", "Vbc", "Ia", "Ib", "Ic"}, {v[0] - v[1], v[1] - v[2], i[0], i[1], i[2]}};
}
Inputs ThreeLines(const PhasePhasors& v, const PhasePhasors& i) {
  return {{"Vab", "Vbc", "Vca", "Ia", "Ib", "Ic"},
          {v[0] - v[1], v[1] - v[2], v[2] - v[0], i[0], i[1], i[2]}};
}

RecordingOptions ParseFlags(std::string flags) {
  for (std::size_t at = 0; (at = flags.find("ratio=")) != std::string::npos;) flags[at + 5] = ' ';
  const std::vector<std::string_view> words = Split(flags, ' ');
  RecordingOptions options;
  for (std::size_t i = 0; i + 1 < words.size(); i += 2) {
    const std::vector<std::string_view> items = Split(words[i + 1], ',');
    const bool voltage = words[i].starts_with("--voltage");
    if (words[i] == "--rotation") {
      options.rotation = items[0];
    } else if (words[i].ends_with("ratio")) {
      std::ranges::transform(items,
                             (voltage ? options.voltage_ratio : options.current_ratio).begin(),
                             [](std::string_view item) { return ParseNumber(item).value(); });
    } else {
      (voltage ? options.voltage : options.current).assign(items.begin(), items.end());
    }
  }
  return options;
}

struct Outcome {
  // "reversed_current ib", with a question mark after one that is not certain.
  Words found;
  std::string flags;
  std::string remedies;
  std::string unchecked;
  Complex power_va;
};

Outcome OutcomeOf(const WiringCheck& check) {
  Outcome outcome = {.unchecked = Join(check.Unchecked(), "\n")};
  for (const WiringFinding& finding : check.Findings()) {
    outcome.found.push_back(finding.kind + " " + finding.channels + (finding.certain ? "" : "?"));
    outcome.remedies += finding.remedy + "\n";
    if (!finding.flags.empty()) outcome.flags = finding.flags;
  }
  return outcome;
}

// Maps the inputs as those of a recording are, and checks three cycles of them.
Outcome Check(const Inputs& inputs, const std::string& flags = "") {
  constexpr int kPoints = 8;
  std::vector<AnalogChannel> channels;
  for (const std::string& name : inputs.names) channels.push_back({.name = name});
  const ChannelMap map = MapChannels("", channels, ParseFlags(flags), [](const std::string&) {});
  Window window = {.format = {.sample_rate_hz = 50 * kPoints,
                              .nominal_volts = 230,
                              .voltages_from_lines = map.voltages_from_lines,
                              .third_current_derived = map.third_current_derived},
                   .duration_seconds = 0.06,
                   .waveforms = {.cycles = 3}};
  std::array<Complex, kChannels> phasors = {};
  for (std::size_t c = 0; c < kChannels; ++c) {
    for (const auto& [input, weight] : map.outputs[c]) {
      phasors[c] += weight * inputs.values[map.inputs[input]];
    }
  }
  const PhasePhasors volts = {phasors[0], phasors[1], phasors[2]};
  const PhasePhasors amperes = {phasors[3], phasors[4], phasors[5]};
  for (int n = 0; n < 3 * kPoints; ++n) {
    window.waveforms.points.push_back(Sinusoids(volts, amperes, 2 * kPi * n / kPoints));
  }
  WiringCheck check(map.connection);
  check.Add({.window = window});
  Outcome outcome = OutcomeOf(check);
  for (std::size_t p = 0; p < kPhases; ++p) outcome.power_va += volts[p] * std::conj(amperes[p]);
  return outcome;
}

// Checks a sampled signal, without being told the connection.
Outcome CheckSignal(const Signal& signal, std::uint32_t quality = 0) {
  SampleBlock block = Synthesize(signal);
  block.quality = quality;
  WiringCheck check;
  for (const Measurement& measurement : MeasureAll({block})) check.Add(measurement);
  return OutcomeOf(check);
}

PhasePhasors Mains() { return Balanced(230); }
PhasePhasors Motor() { return Balanced(10, 20); }

PhasePhasors Times(PhasePhasors phasors, const PhasePhasors& factors) {
  for (std::size_t p = 0; p < kPhases; ++p) phasors[p] *= factors[p];
  return phasors;
}

// The phases as the digits of `order` take them, such as "021".
PhasePhasors Moved(const PhasePhasors& phasors, std::string_view order) {
  return {phasors[order[0] - '0'], phasors[order[1] - '0'], phasors[order[2] - '0']};
}

using Wire = Inputs (*)(const PhasePhasors&, const PhasePhasors&);

// Calls `visit` with every order of both groups and every polarity of each input.
void ForEachMistake(Wire wire, const PhasePhasors& amperes,
                    const std::function<void(const Inputs&, const std::string&)>& visit) {
  // To turn both groups on by a phase only renames the phases.
  for (const std::string voltages : {"012", "021"}) {
    for (const std::string currents : {"012", "021", "102", "120", "201", "210"}) {
      const Inputs right = wire(Moved(Mains(), voltages), Moved(amperes, currents));
      for (unsigned signs = 0; signs < 1U << right.values.size(); ++signs) {
        Inputs inputs = right;
        for (std::size_t i = 0; i < inputs.values.size(); ++i) {
          if (((signs >> i) & 1U) != 0) inputs.values[i] *= -1;
        }
        visit(inputs, Join(Words{voltages, currents, std::to_string(signs)}, " "));
      }
    }
  }
}

TEST(WiringCheckTest, TheFlagsForAnyMistakeGiveACleanCheck) {
  for (const Wire wire : {FourWire, Aron, OpenDelta}) {
    for (const double lag : {-40, 0, 25, 50, 80, 170}) {
      const PhasePhasors amperes = Balanced(10, lag);
      int flagged = 0;
      int all = 0;
      ForEachMistake(wire, amperes, [&](const Inputs& inputs, const std::string& name) {
        const Outcome first = Check(inputs);
        ++all;
        if (first.found.empty()) return;
        ++flagged;
        ASSERT_THAT(Check(inputs, first.flags).found, IsEmpty())
            << inputs.names.size() << " inputs, " << name << " at " << lag << ": " << first.flags;
      });
      EXPECT_GT(flagged, 0.85 * all) << lag;
    }
  }
}

// Clamps that are all moved on by a phase leave a balanced load, so the most that can be asked of
// them is a balanced load again. The direction of the power is never known.
TEST(WiringCheckTest, TheFlagsGiveBackTheLoad) {
  for (const double lag : {10, 20}) {
    ForEachMistake(FourWire, Balanced(10, lag), [&](const Inputs& inputs, const std::string& name) {
      const Outcome after = Check(inputs, Check(inputs).flags);
      const bool rotated =
          IsOneOf(name.substr(0, 3) + name.substr(4, 3), "012120 012201 021102 021210");
      EXPECT_NEAR(std::abs(after.power_va), 6900, 1e-6) << name;
      EXPECT_NEAR(std::remainder(AngleDegrees(after.power_va) - lag, rotated ? 60 : 180), 0, 1e-6)
          << name;
    });
  }
}

TEST(WiringCheckTest, SingleMistakesAreNamedAndUndone) {
  for (const double lag : {-10, 0, 20, 40, 55}) {
    const PhasePhasors v = Mains();
    const PhasePhasors i = Balanced(10, lag);
    const auto negated = [](Inputs inputs, std::size_t input) {
      inputs.values[input] *= -1;
      return inputs;
    };
    for (const auto& [inputs, found] : std::vector<std::pair<Inputs, std::string>>{
             {negated(FourWire(v, i), 0), "reversed_voltage va"},
             {negated(FourWire(v, i), 4), "reversed_current ib"},
             {FourWire(v, Moved(i, "021")), "swapped_currents ib ic"},
             {FourWire(v, Moved(i, "102")), "swapped_currents ia ib"},
             {FourWire(Moved(v, "210"), i), "swapped_voltages va vc"},
             {FourWire(Moved(v, "021"), Moved(i, "021")), "reversed_rotation vb vc ib ic"},
             {negated(Aron(v, i), 0), "reversed_voltage vab"},
             {negated(Aron(v, i), 1), "reversed_voltage vcb"},
             {negated(Aron(v, i), 2), "reversed_current ia"},
             {negated(Aron(v, i), 3), "reversed_current ic"},
             {Aron(v, Moved(i, "210")), "swapped_currents ia ic"},
             {Aron(Moved(v, "210"), i), "swapped_voltages va vc"},
             {negated(OpenDelta(v, i), 1), "reversed_voltage vbc"},
             {negated(ThreeLines(v, i), 2), "reversed_voltage vca?"},
             {ThreeLines(Moved(v, "102"), i), "swapped_voltages va vb"}}) {
      const Outcome outcome = Check(inputs);
      EXPECT_THAT(outcome.found, ElementsAre(found)) << lag;
      EXPECT_LT(std::abs(Check(inputs, outcome.flags).power_va - PolarDegrees(6900, lag)), 1e-6)
          << found << " at " << lag << ": " << outcome.flags;
    }
  }
}

TEST(WiringCheckTest, RotatedClampsAreNeverCertain) {
  const Inputs inputs = FourWire(Mains(), Moved(Motor(), "120"));
  const Outcome outcome = Check(inputs);
  EXPECT_THAT(outcome.found, ElementsAre("rotated_phases ia ib ic?"));
  EXPECT_THAT(outcome.remedies, HasSubstr("ia from phase b to phase a"));
  EXPECT_EQ(outcome.flags, "--voltage Va,Vb,Vc --current Ic,Ia,Ib");
  // At 30° it is a capacitor bank, so the doubt is only noted.
  const Outcome hidden = Check(FourWire(Mains(), Moved(Balanced(10, 30), "201")));
  EXPECT_THAT(hidden.found, IsEmpty());
  EXPECT_THAT(hidden.unchecked, HasSubstr("--current Ib,Ic,Ia"));
}

TEST(WiringCheckTest, TheFlagsReplaceThoseInForce) {
  const Inputs inputs = FourWire(Mains(), Motor());
  for (const char* given : {"--rotation acb", "--current-ratio=1,-1,1", "--current 5,4,6",
                            "--current-ratio=40,40,-40 --rotation acb"}) {
    const std::string flags = Check(inputs, given).flags;
    ASSERT_THAT(flags, HasSubstr("--current Ia,Ib,Ic")) << given;
    const Outcome after = Check(inputs, std::string(given) + " " + flags);
    EXPECT_THAT(after.found, IsEmpty()) << given;
    EXPECT_NEAR(after.power_va.real() / std::abs(ParseFlags(given).current_ratio[0]),
                6900 * std::cos(ToRadians(20)), 1e-6);
  }
}

TEST(WiringCheckTest, SoundWiringRaisesNoAlarm) {
  const PhasePhasors v = Times(Mains(), {1.04, 0.95, PolarDegrees(1, 2)});
  for (const Wire wire : {FourWire, Aron, OpenDelta, ThreeLines}) {
    for (const double lag : {-90, -70, -45, 0, 45, 75, 90, 145, 180, 215}) {
      EXPECT_THAT(Check(wire(Mains(), Balanced(10, lag))).found, IsEmpty()) << lag;
    }
    EXPECT_THAT(Check(wire(v, {})).found, IsEmpty());
    for (std::size_t p = 0; p < kPhases; ++p) {
      for (const double lag : {-30, 0, 45, 85, 180}) {
        PhasePhasors i = {};
        i[p] = (v[p] - v[(p + 1) % kPhases]) * PolarDegrees(0.1, -lag);
        i[(p + 1) % kPhases] = -i[p];
        EXPECT_THAT(Check(wire(v, i)).found, IsEmpty()) << "between two phases at " << lag;
      }
    }
  }
  std::mt19937 random(1);
  const auto admittance = [&](double least_lag, double most_lag) {
    const double size = std::uniform_real_distribution(0.03, 1.0)(random);
    return PolarDegrees(size, -std::uniform_real_distribution(least_lag, most_lag)(random));
  };
  for (int trial = 0; trial < 300; ++trial) {
    PhasePhasors star;
    PhasePhasors solar;
    PhasePhasors delta = {};
    for (std::size_t p = 0; p < kPhases; ++p) {
      star[p] = v[p] * admittance(-30, 75);
      solar[p] = v[p] * admittance(155, 205);
      const Complex line = (v[p] - v[(p + 1) % kPhases]) * admittance(0, 75);
      delta[p] += line;
      delta[(p + 1) % kPhases] -= line;
    }
    for (const Inputs& inputs :
         {FourWire(v, star), FourWire(v, solar), FourWire(v, delta), Aron(v, delta)}) {
      EXPECT_THAT(Check(inputs).found, IsEmpty()) << trial;
    }
  }
}

TEST(WiringCheckTest, UnusualSuppliesRaiseNoAlarm) {
  const PhasePhasors v = Mains();
  const auto shifted = [&](Complex earth) {
    return PhasePhasors{v[0] - earth, v[1] - earth, v[2] - earth};
  };
  EXPECT_THAT(Check(FourWire(shifted(v[0]), Motor())).found, IsEmpty()) << "an earthed corner";
  EXPECT_THAT(Check(FourWire(shifted(-v[1] / 2.0), Motor())).found, IsEmpty()) << "a high leg";
  EXPECT_THAT(Check({{"Va", "Vb", "Ia", "Ib"}, {120, -120, 10, -7}}).found, IsEmpty());
}

TEST(WiringCheckTest, SaysWhatCouldNotBeChecked) {
  EXPECT_EQ(Check(FourWire(Mains(), Motor())).unchecked, "");
  EXPECT_THAT(Check(FourWire(Mains(), {})).unchecked, HasSubstr("no current flows"));
  EXPECT_THAT(Check(FourWire(Mains(), {10, 0, 0})).unchecked, HasSubstr("clamp of ib and ic"));
  EXPECT_THAT(Check(FourWire(Mains(), Balanced(-10))).unchecked, HasSubstr("towards the supply"));
  EXPECT_THAT(Check({{"Va", "Ia"}, {230, -10}}).unchecked, HasSubstr("towards the supply"));
  EXPECT_THAT(Check({{"U1", "U2", "I1", "I2"}, Aron(Mains(), Motor()).values}).unchecked,
              HasSubstr("--wiring aron"));
  EXPECT_THAT(WiringCheck().Unchecked(), ElementsAre(HasSubstr("no cycles are steady")));
}

TEST(WiringCheckTest, GenerationOnOnePhaseIsNotCertainlyAClamp) {
  EXPECT_THAT(Check(FourWire(Mains(), Times(Motor(), {1, -0.4, 0.7}))).found,
              ElementsAre("reversed_current ib?"));
}

TEST(WiringCheckTest, DeadAndDoubledInputs) {
  const PhasePhasors v = Mains();
  const PhasePhasors i = Motor();
  const PhasePhasors no_b = {1, 0.002, 1};
  EXPECT_THAT(Check(FourWire(Times(v, no_b), i)).found, ElementsAre("dead_channel vb"));
  EXPECT_THAT(Check(FourWire(v, Times(i, no_b))).found, ElementsAre("dead_channel ib?"));
  EXPECT_THAT(Check(FourWire(Times(v, no_b), Times(i, {1, 1, -1}))).found,
              ElementsAre("dead_channel vb", "reversed_current ic"));
  EXPECT_THAT(Check(FourWire(Times(v, no_b), Times(i, no_b))).found,
              ElementsAre("dead_channel vb?", "dead_channel ib?"));
  EXPECT_THAT(Check(FourWire(Moved(v, "011"), i)).found, ElementsAre("same_phase vb vc"));
  EXPECT_THAT(Check(FourWire(v, Moved(i, "002"))).found, ElementsAre("same_phase ia ib"));
  Inputs aron = Aron(v, i);
  aron.values[1] = 0;
  EXPECT_THAT(Check(aron).found, ElementsAre("dead_channel vcb?"));
  Inputs lines = ThreeLines(v, i);
  lines.values[1] = 0;
  EXPECT_THAT(Check(lines).found, ElementsAre("dead_channel vbc?"));
}

TEST(WiringCheckTest, OneGroupAlone) {
  const Inputs inputs = FourWire(Times(Moved(Mains(), "021"), {1, -1, 1}), Moved(Motor(), "021"));
  EXPECT_THAT(Check(inputs, "--current none").found,
              ElementsAre("reversed_voltage vb", "reversed_rotation vb vc"));
  EXPECT_THAT(Check(inputs, "--voltage none").found, ElementsAre("reversed_rotation ib ic?"));
}

TEST(WiringCheckTest, AFaultIsNoWiringError) {
  const PhasePhasors faulted = Times(Motor(), {1, -1, 1});
  for (const auto& [from, to] : {std::pair(2.5, 60.0), {14, 55}, {0, 45}}) {
    const auto wave = [&, from = from, to = to](double radians) {
      const bool fault = radians >= 2 * kPi * from && radians < 2 * kPi * to;
      return fault ? Sinusoids(Times(Mains(), {1, 0.02, 1}), faulted, radians)
                   : Sinusoids(Mains(), Motor(), radians);
    };
    EXPECT_THAT(CheckSignal({.wave = wave, .cycles = 60}).found, IsEmpty()) << from;
  }
}

TEST(WiringCheckTest, WhatComesAndGoesIsTheLoad) {
  const auto wave = [](double radians) {
    return Sinusoids(Mains(), Times(Motor(), {1, radians < 2 * kPi * 40 ? -0.4 : 0.4, 1}), radians);
  };
  const Outcome outcome = CheckSignal({.wave = wave, .cycles = 60.5});
  EXPECT_THAT(outcome.found, IsEmpty());
  EXPECT_THAT(outcome.unchecked, HasSubstr("reversed_current of ib shows in only 66 %"));
}

TEST(WiringCheckTest, ShortRecordsAreChecked) {
  const auto wave = [](double radians) {
    return Sinusoids(Mains(), Times(Motor(), {-1, 1, 1}), radians);
  };
  EXPECT_THAT(CheckSignal({.wave = wave, .cycles = 4}).found, ElementsAre("reversed_current ia"));
  EXPECT_THAT(CheckSignal({.wave = wave, .cycles = 1.2}).found,
              ElementsAre("reversed_current ia?"));
}

TEST(WiringCheckTest, NoiseOnIdleClampsIsNoLoad) {
  std::mt19937 random(2);
  const auto wave = [&](double radians) {
    Sample sample = Sinusoids(Mains(), {0.02, 0.02, -0.01}, radians);
    for (std::size_t c = kFirstCurrent; c < kChannels; ++c) {
      sample[c] += std::normal_distribution(0.3, 0.1)(random);
    }
    return sample;
  };
  const Outcome outcome = CheckSignal({.wave = wave, .cycles = 30});
  EXPECT_THAT(outcome.found, IsEmpty());
  EXPECT_THAT(outcome.unchecked, HasSubstr("no current flows"));
}

// The motor on a converter of so many steps to the peak, with `shape` applied to one channel.
Signal Shaped(std::size_t channel, double steps, const std::function<double(double)>& shape) {
  const auto wave = [=](double radians) {
    Sample sample = Sinusoids(Mains(), Motor(), radians);
    const double peak = kSqrt2 * (channel < kFirstCurrent ? 230 : 10);
    sample[channel] = std::round(steps * shape(sample[channel] / peak)) * peak / steps;
    return sample;
  };
  return {.wave = wave, .frequency_hz = 49.9, .cycles = 11};
}

TEST(WiringCheckTest, FlatTopsAreClipping) {
  for (const double steps : {100.0, 2000.0, 1e9}) {
    const auto both = [](double x) { return std::clamp(x, -0.8, 0.8); };
    const auto lower = [](double x) { return std::max(x, -0.85); };
    EXPECT_THAT(CheckSignal(Shaped(1, steps, both)).found, ElementsAre("clipped_channel vb"));
    EXPECT_THAT(CheckSignal(Shaped(5, steps, lower)).found, ElementsAre("clipped_channel ic"));
  }
  const Signal sound = Shaped(0, 2000, [](double x) { return x; });
  EXPECT_THAT(CheckSignal(sound, kQualityClipped).found, Contains(HasSubstr("clipped_channel")));
}

TEST(WiringCheckTest, RoundingAndFlatMainsAreNoClipping) {
  for (const double steps : {12.0, 40.0, 100.0, 2000.0, 1e9}) {
    EXPECT_THAT(CheckSignal(Shaped(3, steps, [](double x) { return x; })).found, IsEmpty());
    // A ninth of the third harmonic makes the flattest top that there is.
    const auto flat = [](double x) { return (4 * x - 4 * x * x * x / 3) / 3; };
    EXPECT_THAT(CheckSignal(Shaped(0, steps, flat)).found, IsEmpty()) << steps;
    const auto cut = [](double x) { return std::clamp(x, -0.96, 0.96); };
    EXPECT_THAT(CheckSignal(Shaped(0, steps, cut)).found, IsEmpty()) << steps;
  }
  const auto blocks = [](double x) { return std::abs(x) < 0.5 ? 0 : std::copysign(1.0, x); };
  EXPECT_THAT(CheckSignal(Shaped(3, 1e9, blocks)).found, IsEmpty());
}

}  // namespace
}  // namespace evenphase
