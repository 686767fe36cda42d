#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "common/history/event.h"
#include "common/history/interval.h"

// The blobs of docs/store.md. A layout that has been released never changes: a new one takes the
// next version, and its decoder goes on reading the old. All of these throw BlobError.
namespace evenphase {

// All but the kind and the spectra, exactly.
std::string EncodeSummary(const Interval& interval);
void DecodeSummary(std::string_view bytes, Interval& interval);

// Exact, but for three-second intervals, which are most of a store. Theirs are rounded, by less
// than half a millionth of the channel's largest subgroup.
std::string EncodeSpectra(const Interval& interval);
void DecodeSpectra(std::string_view bytes, Interval& interval);

// All but the kind and the waveform, exactly.
std::string EncodeSummary(const Event& event);
void DecodeSummary(std::string_view bytes, Event& event);

// In single precision. A sample that is not usable becomes NaN.
std::string EncodeWaveform(const std::vector<WaveformPiece>& waveform);
std::vector<WaveformPiece> DecodeWaveform(std::string_view bytes);

}  // namespace evenphase
