#pragma once

#include <optional>

#include "evenphase/v1/compensation.pb.h"
#include "services/compensation/engine/assessment.h"

namespace evenphase {

// Both throw InputError unless all six channels are there, whole.
Waveforms CompensableWaveforms(const v1::Waveforms& message);
Assessment AssessWaveforms(const FilterPlan& plan, const Waveforms& waveforms,
                           std::optional<double> frequency_hz);

v1::Assessment ToProto(const Assessment& assessment);
v1::MeasuredCurrents ToMeasured(const Assessment& assessment);

}  // namespace evenphase
