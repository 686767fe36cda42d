#include "common/wire/frame_codec.h"

#include <fmt/core.h>

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstring>
#include <string>
#include <type_traits>

#include "common/base/error.h"
#include "common/wire/limits.h"
#include "common/wire/values.h"

namespace evenphase {
namespace {

static_assert(std::endian::native == std::endian::little, "frames are copied without swapping");

std::size_t IndexOf(const v1::PackedChannel& channel) { return channel.channel() - v1::CHANNEL_VA; }

[[noreturn]] void Reject(const std::string& field, const std::string& cause) {
  throw InputError(
      {.field = field, .cause = cause, .remedy = "send frames as samples.proto describes"});
}

void RequireWithinLimits(const StreamFormat& format, std::size_t count) {
  const double per_cycle = format.sample_rate_hz / format.nominal_frequency_hz;
  if (per_cycle > kMostLiveSamplesPerCycle) {
    throw TooManySamples(
        {.field = "sample rate",
         .cause =
             fmt::format("it gives {:g} samples a cycle, and the limit of a live stream is {:g}",
                         per_cycle, kMostLiveSamplesPerCycle),
         .remedy = "sample more slowly, or use `evenphase analyze` on a recording"});
  }
  const auto most =
      std::min(kMostSamplesInFrame, static_cast<std::size_t>(kMostCyclesInFrame * per_cycle));
  if (count <= most) return;
  throw TooManySamples(
      {.field = "data",
       .cause = fmt::format("it has {} samples, and the limit at this rate is {}", count, most),
       .remedy = "send shorter frames"});
}

template <typename Packed>
void PackAs(const SampleBlock& block, v1::SampleFrame& frame) {
  std::string& data = *frame.mutable_data();
  data.resize(block.samples.size() * frame.channels().size() * sizeof(Packed));
  char* next = data.data();
  for (const Sample& sample : block.samples) {
    for (const v1::PackedChannel& channel : frame.channels()) {
      const double value = sample[IndexOf(channel)] / channel.scale();
      const auto packed =
          static_cast<Packed>(std::is_integral_v<Packed> ? std::round(value) : value);
      std::memcpy(next, &packed, sizeof(packed));
      next += sizeof(packed);
    }
  }
}

template <typename Packed>
void UnpackAs(const v1::SampleFrame& frame, SampleBlock& block) {
  const std::size_t stride = frame.channels().size() * sizeof(Packed);
  if (frame.data().size() % stride != 0) Reject("data", "it ends within a sample");
  const std::size_t count = frame.data().size() / stride;
  RequireWithinLimits(block.format, count);
  block.samples.resize(count);
  const char* next = frame.data().data();
  for (Sample& sample : block.samples) {
    for (const v1::PackedChannel& channel : frame.channels()) {
      Packed packed;
      std::memcpy(&packed, next, sizeof(packed));
      next += sizeof(packed);
      sample[IndexOf(channel)] = packed * channel.scale();
    }
  }
}

}  // namespace

v1::SampleFrame PackFrame(const SampleBlock& block, const std::optional<Sample>& steps) {
  v1::SampleFrame frame;
  frame.set_epoch(block.epoch);
  frame.set_first_sample_index(block.first_index);
  frame.set_first_sample_time_unix_ns(block.first_time_unix_ns);
  frame.set_epoch_start_seconds(block.epoch_start_seconds);
  frame.set_quality(block.quality);
  *frame.mutable_format() = ToProto(block.format);
  for (std::size_t c = 0; c < kChannels; ++c) {
    if (!block.format.present[c]) continue;
    v1::PackedChannel& channel = *frame.add_channels();
    channel.set_channel(static_cast<v1::Channel>(v1::CHANNEL_VA + c));
    channel.set_scale(steps ? (*steps)[c] : 1);
  }
  if (steps) {
    frame.set_encoding(v1::SAMPLE_ENCODING_INT16);
    PackAs<std::int16_t>(block, frame);
  } else {
    frame.set_encoding(v1::SAMPLE_ENCODING_FLOAT64);
    PackAs<double>(block, frame);
  }
  return frame;
}

void RequireUsableTime(std::int64_t unix_ns, const std::string& field) {
  constexpr std::int64_t kFarthestUnixNs = 9'000'000'000'000'000'000;
  if (unix_ns >= -kFarthestUnixNs && unix_ns <= kFarthestUnixNs) return;
  throw InputError(
      {.field = field, .cause = "it is out of range", .remedy = "give nanoseconds since 1970"});
}

SampleBlock UnpackFrame(const v1::SampleFrame& frame) {
  constexpr std::int64_t kHighestIndex = std::uint64_t{1} << 52U;  // Exact as a double.
  SampleBlock block = {.format = FromProto(frame.format()),
                       .epoch = frame.epoch(),
                       .first_index = frame.first_sample_index(),
                       .epoch_start_seconds = frame.epoch_start_seconds(),
                       .first_time_unix_ns = frame.first_sample_time_unix_ns(),
                       .quality = frame.quality()};
  if (block.first_index < 0 || block.first_index > kHighestIndex)
    Reject("first_sample_index", "it is out of range");
  RequireUsableTime(block.first_time_unix_ns, "first_sample_time_unix_ns");
  constexpr double kFarthestSeconds = 1e12;
  if (!(std::abs(block.epoch_start_seconds) <= kFarthestSeconds))
    Reject("epoch_start_seconds", "it is not finite, or out of range");
  for (const v1::PackedChannel& channel : frame.channels()) {
    if (channel.channel() < v1::CHANNEL_VA || channel.channel() > v1::CHANNEL_IC ||
        block.format.present[IndexOf(channel)]) {
      Reject("channels", "a channel is unknown or listed twice");
    }
    if (!std::isnormal(channel.scale())) Reject("channels.scale", "it is zero or not finite");
    block.format.present[IndexOf(channel)] = true;
  }
  Validate(block.format);
  switch (frame.encoding()) {
    case v1::SAMPLE_ENCODING_INT16:
      UnpackAs<std::int16_t>(frame, block);
      break;
    case v1::SAMPLE_ENCODING_FLOAT32:
      UnpackAs<float>(frame, block);
      break;
    case v1::SAMPLE_ENCODING_FLOAT64:
      UnpackAs<double>(frame, block);
      break;
    default:
      Reject("encoding", "it is not set or not known");
  }
  return block;
}

}  // namespace evenphase
