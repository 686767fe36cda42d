#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <vector>

#include "common/history/quality_settings.h"
#include "common/signal/waveforms.h"
#include "services/sequence/engine/current_coordinates.h"
#include "services/sequence/engine/effective_power.h"
#include "services/sequence/engine/magnitude_unbalance.h"
#include "services/sequence/engine/remarks.h"

namespace evenphase {

// Whole cycles cut from a stream.
struct Window {
  StreamFormat format;
  std::uint64_t epoch = 0;
  double start_seconds = 0;  // From the recording's first sample.
  std::int64_t start_unix_ns = 0;
  double duration_seconds = 0;
  // How far it runs past the 10-minute tick at which the next window starts.
  double overlap_seconds = 0;
  std::optional<double> frequency_hz;
  Remarks remarks;
  Waveforms waveforms;
  // The stream's own samples within the window. Unlike the waveforms they do not overshoot a step.
  std::vector<Sample> recorded;
};

// In volts or amperes.
struct ChannelMeasurement {
  double rms = 0;
  // The fundamental. Angles count from the first live channel in the order va, vb, vc, ia, ib, ic.
  std::optional<Complex> phasor;
  // IEC 61000-4-7, up to the window's highest order.
  std::optional<double> thd_ratio;
  // Subgroups from order 1.
  std::vector<double> harmonic_rms;
  // The middle bin of each. Its angle is that of a cosine, at the instant when the fundamental that
  // angles count from peaks. Empty without a fundamental.
  std::vector<Complex> harmonic_phasors;
  // Centred subgroups: [h] lies between orders h and h + 1. Empty in a window of under ten cycles.
  std::vector<double> interharmonic_rms;
  // Of a phase current: the harmonics over the demand current, and UL 1561's K-factor.
  std::optional<double> tdd_ratio;
  std::optional<double> k_factor;
};

// Power is positive into the load.
struct PhasePower {
  double active_watts = 0;
  double apparent_va = 0;
  // P + jQ of the fundamental alone, which is what a load flow takes.
  std::optional<Complex> fundamental_va;
  std::optional<CurrentCoordinates> coordinates;
};

struct PhaseMeasurement {
  std::optional<ChannelMeasurement> voltage;
  std::optional<ChannelMeasurement> current;
  std::optional<PhasePower> power;
};

// Symmetrical components of the fundamental, and the complex unbalance factors.
struct SequenceMeasurement {
  Complex positive;
  Complex negative;
  std::optional<Complex> zero;
  std::optional<Complex> negative_factor;
  std::optional<Complex> zero_factor;
};

SequenceMeasurement MeasureSequence(const PhasePhasors& phasors);

// Every number is finite. What cannot be computed is absent, and the window's remarks say why.
struct Measurement {
  Window window;
  std::array<PhaseMeasurement, kPhases> phases;
  // RMS of ab, bc and ca.
  std::array<std::optional<double>, kPhases> line_volts;
  std::optional<SequenceMeasurement> voltage_sequence;
  std::optional<SequenceMeasurement> current_sequence;
  std::optional<MagnitudeUnbalance> magnitude_unbalance;
  // The sum of the three currents, sample by sample, so it includes the triplen harmonics.
  std::optional<ChannelMeasurement> neutral_current;
  // Sums over the phases, absent unless every phase of the stream has both its channels.
  std::optional<double> active_watts;
  std::optional<double> reactive_vars;
  std::optional<double> fundamental_vars;
  std::optional<EffectivePower> effective_power;
  // The spectra of ab, bc and ca, where the supply is judged line to line.
  std::array<std::optional<ChannelMeasurement>, kPhases> line_voltages;

  // A QualityMeter adds the rest.
  // A dip, a swell or an interruption touches the window.
  bool disturbed = false;
  // The highest Pinst of the voltages that the supply is judged by.
  std::array<std::optional<double>, kPhases> highest_pinst;
};

// `channel` counts as in kSpectrumNames.
const std::optional<ChannelMeasurement>& ChannelOf(const Measurement& measurement,
                                                   std::size_t channel);

// An RMS value under these counts as zero.
double DeadBelowVolts(const StreamFormat& format);
double DeadBelowAmperes(const StreamFormat& format);

Measurement MeasureWindow(Window window, const QualitySettings& settings = {});

}  // namespace evenphase
