#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "common/signal/samples.h"
#include "evenphase/v1/samples.pb.h"

namespace evenphase {

// Neither packing loses anything. With `steps`, the converter's resolution on each channel, the
// samples must be whole steps and go as 16-bit counts; without, they go as doubles.
v1::SampleFrame PackFrame(const SampleBlock& block, const std::optional<Sample>& steps);

// Throws InputError for a time so far from 1970 that counting on from it could overflow.
void RequireUsableTime(std::int64_t unix_ns, const std::string& field);

// Throws InputError for a frame that contradicts itself or cannot be analysed.
SampleBlock UnpackFrame(const v1::SampleFrame& frame);

}  // namespace evenphase
