#pragma once

#include "evenphase/v1/measurement.pb.h"
#include "services/sequence/engine/measurement.h"

namespace evenphase {

// With the window's waveforms, as the bus carries it.
v1::Measurement ToProto(const Measurement& measurement);

// Leaves the harmonic subgroups of the measured channels as the only spectra.
void RemoveFurtherSpectra(v1::Measurement& measurement);

// Readies a measurement for a caller: adds the waveforms of the current parts, or removes all.
void ChooseWaveforms(v1::Measurement& measurement, bool include);

v1::SequenceComponents ToProto(const SequenceMeasurement& sequence);
v1::MagnitudeUnbalance ToProto(const MagnitudeUnbalance& unbalance);

}  // namespace evenphase
