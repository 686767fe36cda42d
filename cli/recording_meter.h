#pragma once

#include <functional>
#include <string>

#include "common/recording/recording_source.h"
#include "services/sequence/engine/quality_meter.h"

namespace evenphase {

// Events, half-cycle values, flicker and frequency come from all the samples, so most of what
// limits a window says nothing about them.
enum class NotesOn { kWindows, kSamples };

// Runs a recording through a QualityMeter. Prints what was inferred or left out, the remarks of its
// windows, and sure errors of wiring. `on_block` sees each block before the meter does. Throws
// InputError for bad settings, and if there is no window at all.
void MeterRecording(const std::string& path, const RecordingOptions& options,
                    const QualitySettings& settings, QualityMeter::Sinks sinks,
                    const std::function<void(const SampleBlock&)>& on_block = {},
                    NotesOn notes = NotesOn::kWindows);

}  // namespace evenphase
