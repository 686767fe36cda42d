#include "services/sequence/engine/events/diagnosis.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <string>

#include "tests/services/sequence/engine/events/event_bench.h"

namespace evenphase {
namespace {

using enum EventCause;

// Per unit, at the meter, with phase a as the one that differs from the other two.
struct Fault {
  PhasePhasors volts;
  PhasePhasors amperes;
};

constexpr PhasePhasors kHealthy = {1, kA2, kA};
constexpr Complex kSource(0.01, 0.05);

// The textbook connections of the sequence networks. The fault lies at the end of a line beyond
// the meter, and the source has `zero_ratio` times its impedance in the zero sequence.
Fault Solve(EventCause cause, double zero_ratio, Complex line, double resistance) {
  const Complex z1 = kSource + line;
  const Complex z0 = zero_ratio * kSource + 3.0 * line + 3 * resistance;
  SequencePhasors current;
  if (cause == kThreePhase) {
    current.positive = 1.0 / (z1 + resistance);
  } else if (cause == kPhaseToEarth) {
    current.zero = current.positive = current.negative = 1.0 / (2.0 * z1 + z0);
  } else if (cause == kPhaseToPhase) {
    current.positive = 1.0 / (2.0 * z1 + resistance);
    current.negative = -current.positive;
  } else {
    current.positive = 1.0 / (z1 + z1 * z0 / (z1 + z0));
    current.negative = -current.positive * z0 / (z1 + z0);
    current.zero = -current.positive * z1 / (z1 + z0);
  }
  Fault fault = {.volts = ToPhases({-zero_ratio * kSource * current.zero,
                                    1.0 - kSource * current.positive, -kSource * current.negative}),
                 .amperes = ToPhases(current)};
  for (std::size_t p = 0; p < kPhases; ++p) fault.amperes[p] += kHealthy[p];
  return fault;
}

struct View {
  std::size_t shift = 0;  // The fault's phase a is this one of the meter.
  bool reversed = false;  // The meter's b and c are exchanged.
  bool currents = true;
  bool three_wire = false;
};

// The diagnoses of the fault's events, which must agree, in the fault's own phases.
std::string Diagnose(const Fault& fault, const View& view = {}) {
  Scene scene = {
      .steps = {{0.1037}, {0.2}}, .seconds = 0.3, .frequency_hz = 49.6, .harmonics = 0.02};
  for (std::size_t p = 0; p < kPhases; ++p) {
    scene.steps[0].volts[(p + view.shift) % kPhases] = fault.volts[p] / kHealthy[p];
    scene.steps[0].amperes[(p + view.shift) % kPhases] = fault.amperes[p] / kHealthy[p];
  }
  scene.format.voltages_from_lines = scene.format.third_current_derived = view.three_wire;
  std::fill_n(scene.format.present.begin() + kFirstCurrent, kPhases, view.currents);
  const Scene plain = scene;
  const Sample jump = [&] {
    Scene faulted = plain;
    faulted.steps[0].seconds = 0;
    Sample difference = faulted.At(332);
    for (std::size_t c = 0; c < kChannels; ++c) difference[c] -= plain.At(331)[c];
    return difference;
  }();
  scene.alter = [&](double seconds, Sample& sample) {
    // The offset that keeps a current through an inductance from jumping.
    for (std::size_t c = kFirstCurrent; c < kChannels && seconds > 0.1037; ++c) {
      sample[c] -= jump[c] * std::exp((0.1037 - seconds) / 0.016);
    }
    if (view.reversed) {
      std::swap(sample[1], sample[2]);
      std::swap(sample[4], sample[5]);
    }
    if (!view.three_wire) return;
    const double star = (sample[0] + sample[1] + sample[2]) / 3;
    for (std::size_t p = 0; p < kPhases; ++p) sample[p] -= star;
    sample[4] = -sample[3] - sample[5];
  };
  const std::vector<Event> events = Detect(scene).events;
  if (events.empty()) return "no event";
  Diagnosis diagnosis = events[0].diagnosis;
  for (const Event& event : events) EXPECT_EQ(event.diagnosis, diagnosis);
  if (view.reversed) std::swap(diagnosis.phases[1], diagnosis.phases[2]);
  std::ranges::rotate(diagnosis.phases, diagnosis.phases.begin() + view.shift);
  const std::string earth = !diagnosis.earth ? "?" : *diagnosis.earth ? "earth" : "no earth";
  return std::string(NameOf(diagnosis.cause)) + "," + PhaseLetters(diagnosis.phases) + "," + earth;
}

void ExpectFromEverySide(const Fault& fault, View view, const std::string& expected) {
  for (view.shift = 0; view.shift < kPhases; ++view.shift) {
    for (const bool reversed : {false, true}) {
      view.reversed = reversed;
      EXPECT_EQ(Diagnose(fault, view), expected)
          << "shift " << view.shift << ", reversed " << reversed << ", currents " << view.currents;
    }
  }
}

TEST(DiagnosisTest, NamesTheFourShuntFaultsOnAnyPhaseInEitherRotation) {
  for (const auto& [cause, expected] : {std::pair{kPhaseToEarth, "phase_to_earth,a,earth"},
                                        {kPhaseToPhase, "phase_to_phase,bc,no earth"},
                                        {kTwoPhasesToEarth, "two_phases_to_earth,bc,earth"},
                                        {kThreePhase, "three_phase,abc,?"}}) {
    for (const double zero_ratio : {0.7, 1.0, 3.0}) {
      for (const double resistance : {0.0, 0.05}) {
        SCOPED_TRACE(::testing::Message() << zero_ratio << " " << resistance);
        const Fault fault = Solve(cause, zero_ratio, {0.02, 0.04}, resistance);
        ExpectFromEverySide(fault, {.currents = true}, expected);
        ExpectFromEverySide(fault, {.currents = false}, expected);
        // Upstream of the meter, whose load then follows the voltage.
        ExpectFromEverySide({fault.volts, fault.volts}, {}, expected);
      }
    }
  }
}

TEST(DiagnosisTest, GoesByTheVoltagesAtAWeakEnd) {
  // The line carries an earthed transformer's zero sequence, and its load turns the rest.
  const Fault fault = {Solve(kPhaseToEarth, 1, {0.02, 0.04}, 0).volts,
                       ToPhases({{0, -3}, 1.0 + PolarDegrees(1, -140), {0, -1}})};
  ExpectFromEverySide(fault, {}, "phase_to_earth,a,earth");
}

TEST(DiagnosisTest, TheEndOfAFaultIsNoFault) {
  const StreamFormat format = Scene().format;
  const CyclePhasors healthy = {.volts = ToPhases({0, 230, 0})};
  const CyclePhasors faulted = {.volts = ToPhases({-230, 230, 0})};
  const CyclePhasors ringing = {.volts = ToPhases({PolarDegrees(100, 100), 230, 0})};
  EXPECT_EQ(DiagnoseChange(healthy, faulted, format).cause, kPhaseToEarth);
  EXPECT_EQ(DiagnoseChange(faulted, ringing, format), Diagnosis{});
}

TEST(DiagnosisTest, ThreeWiresTellThePhasesButNotOfEarth) {
  for (const auto& [cause, expected] : {std::pair{kPhaseToEarth, "unknown,a,?"},
                                        {kPhaseToPhase, "phase_to_phase,bc,?"},
                                        {kTwoPhasesToEarth, "phase_to_phase,bc,?"},
                                        {kThreePhase, "three_phase,abc,?"}}) {
    ExpectFromEverySide(Solve(cause, 1, {0.005, 0.01}, 0), {.three_wire = true}, expected);
  }
}

// The star point moves to -E / (1 + RY), with Y the admittance of the whole network to earth.
Fault StarPointShift(Complex resistance_times_admittance) {
  return {ToPhases({-1.0 / (1.0 + resistance_times_admittance), 1, 0}), kHealthy};
}

TEST(DiagnosisTest, FindsAnEarthFaultWithoutFaultCurrent) {
  // Isolated from solid to faint, where another phase has the lowest voltage; then resonant.
  for (const Complex product : {Complex(0, 0), {0, 0.5}, {0, 2}, {0, 4}, {1, 0}, {0.3, -0.6}}) {
    SCOPED_TRACE(product);
    ExpectFromEverySide(StarPointShift(product), {}, "phase_to_earth,a,earth");
  }
  EXPECT_EQ(Diagnose(StarPointShift({1, -3})), "unknown,,earth");
}

TEST(DiagnosisTest, FindsAnOpenConductor) {
  const std::string open = "open_conductor,a,no earth";
  ExpectFromEverySide({{0, kA2, kA}, {0, kA2, kA}}, {}, open);
  // A load without a neutral holds the open phase half way between the other two.
  const Fault delta = {{-0.5, kA2, kA}, {0, (kA2 - kA) / 2.0, (kA - kA2) / 2.0}};
  ExpectFromEverySide(delta, {}, open);
  ExpectFromEverySide(delta, {.three_wire = true}, open);
  ExpectFromEverySide({{1, 0, 0}, {1, 0, 0}}, {}, "open_conductor,bc,no earth");

  const PhasePhasors solid = Solve(kPhaseToEarth, 2, 0, 0).volts;
  ExpectFromEverySide({solid, solid}, {}, "phase_to_earth,a,earth");
}

TEST(DiagnosisTest, FindsAPoleThatOpensAfterTheFault) {
  const auto open_after_fault = [](const PhasePhasors& volts, const PhasePhasors& amperes,
                                   double seconds = 2) {
    // The frequency drifts, so that the angles before the fault are no guide by the end.
    const Scene scene = {
        .steps = {{0.2, {1, 1, 0.4}, {1, 1, 12}}, {1.5, volts, amperes}, {1.5 + seconds}},
        .seconds = 4,
        .hertz_per_second = 0.1};
    const Event event = Detect(scene).events.at(0);
    EXPECT_EQ(event.diagnosis, (Diagnosis{kPhaseToEarth, {false, false, true}, true}));
    return PhaseLetters(event.open_conductors);
  };
  EXPECT_EQ(open_after_fault({1, 1, -0.1}, {1, 1, 0}), "c");
  EXPECT_EQ(open_after_fault({1, 1, 0}, {1, 1, 0}, 0.15), "c");
  // Too brief; all poles; a lost voltage alone; a load that drops out under a fault.
  EXPECT_EQ(open_after_fault({1, 1, 0}, {1, 1, 0}, 0.03), "");
  EXPECT_EQ(open_after_fault(All(0), All(0)), "");
  EXPECT_EQ(open_after_fault({1, 1, 0}, All(1)), "");
  EXPECT_EQ(open_after_fault({0.93, 0.93, 0.5}, {1, 1, 0}), "");
}

TEST(DiagnosisTest, DoesNotGuess) {
  // A voltage alone is lost; one rises; a fault between phases is seen through a transformer.
  EXPECT_EQ(Diagnose({{0, kA2, kA}, kHealthy}), "unknown,a,?");
  EXPECT_EQ(Diagnose({{1.3, kA2, kA}, kHealthy}), "unknown,,?");
  EXPECT_EQ(Diagnose({ToPhases({0, 0.75, -0.25}), kHealthy}), "unknown,a,?");
}

}  // namespace
}  // namespace evenphase
