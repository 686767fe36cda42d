#include "common/wire/values.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "common/base/error.h"
#include "common/signal/spectrum.h"
#include "common/wire/limits.h"

namespace evenphase {
namespace {

// Samples and Waveforms name their channels alike.
template <typename Message>
std::vector<Sample> Interleave(const Message& message, std::size_t most, ChannelFlags& present) {
  const std::array channels = {&message.va_volts(),   &message.vb_volts(),   &message.vc_volts(),
                               &message.ia_amperes(), &message.ib_amperes(), &message.ic_amperes()};
  std::vector<Sample> samples;
  for (std::size_t c = 0; c < kChannels; ++c) {
    present[c] = !channels[c]->empty();
    if (!present[c]) continue;
    if (std::cmp_greater(channels[c]->size(), most)) {
      throw TooManySamples(
          {.field = std::string(kChannelNames[c]),
           .cause = fmt::format("it has {} values, and the limit is {}", channels[c]->size(), most),
           .remedy = "send a shorter stretch or a lower rate, or use the command line"});
    }
    if (samples.empty()) samples.resize(channels[c]->size());
    if (std::ssize(samples) != channels[c]->size()) {
      throw InputError({.field = std::string(kChannelNames[c]),
                        .cause = fmt::format("it has {} values, and the channels before it have {}",
                                             channels[c]->size(), samples.size()),
                        .remedy = "give every channel the same length, or leave it empty"});
    }
    for (int n = 0; n < channels[c]->size(); ++n) samples[n][c] = (*channels[c])[n];
  }
  return samples;
}

// The time of a Fourier transform grows with its length times the largest prime factor of that.
void RequireQuickTransform(std::size_t points) {
  constexpr std::size_t kAnyLengthUpTo = 4096;
  constexpr std::size_t kLargestFactor = 127;
  if (points <= kAnyLengthUpTo) return;
  std::size_t rest = points;
  for (std::size_t factor = 2; factor <= kLargestFactor; ++factor) {
    while (rest % factor == 0) rest /= factor;
  }
  if (rest == 1) return;
  throw TooManySamples(
      {.field = "waveforms",
       .cause = fmt::format(
           "{} points have a prime factor over {}, and the limit for such a number is {}", points,
           kLargestFactor, kAnyLengthUpTo),
       .remedy = "resample to a round number of points a cycle, or send fewer cycles"});
}

}  // namespace

v1::Phasor ToPhasor(Complex phasor) {
  v1::Phasor message;
  message.set_rms(std::abs(phasor));
  message.set_angle_degrees(AngleDegrees(phasor));
  return message;
}

Complex FromProto(const v1::Phasor& phasor) {
  constexpr double kLargest = 1e100;
  if (!(phasor.rms() >= 0 && phasor.rms() < kLargest &&
        std::abs(phasor.angle_degrees()) < kLargest)) {
    throw InputError({.field = "phasor",
                      .cause = "its size is negative, or its size or angle is not a finite number",
                      .remedy = "give an RMS value and an angle in degrees"});
  }
  return PolarDegrees(phasor.rms(), phasor.angle_degrees());
}

v1::UnbalanceFactor ToFactor(Complex factor) {
  v1::UnbalanceFactor message;
  message.set_ratio(std::abs(factor));
  message.set_angle_degrees(AngleDegrees(factor));
  return message;
}

v1::StreamFormat ToProto(const StreamFormat& format) {
  v1::StreamFormat message;
  message.set_sample_rate_hz(format.sample_rate_hz);
  message.set_nominal_frequency_hz(format.nominal_frequency_hz);
  if (format.nominal_volts) message.set_nominal_volts(*format.nominal_volts);
  message.set_voltages_from_lines(format.voltages_from_lines);
  message.set_third_current_derived(format.third_current_derived);
  message.set_resolution_volts(format.resolution_volts);
  message.set_resolution_amperes(format.resolution_amperes);
  return message;
}

StreamFormat FromProto(const v1::StreamFormat& format) {
  return {.sample_rate_hz = format.sample_rate_hz(),
          .nominal_frequency_hz = format.nominal_frequency_hz(),
          .nominal_volts =
              format.has_nominal_volts() ? std::optional(format.nominal_volts()) : std::nullopt,
          .voltages_from_lines = format.voltages_from_lines(),
          .third_current_derived = format.third_current_derived(),
          .resolution_volts = format.resolution_volts(),
          .resolution_amperes = format.resolution_amperes()};
}

SampleBlock FromProto(const v1::Samples& samples) {
  SampleBlock block = {.format = FromProto(samples.format())};
  block.samples = Interleave(samples, kMostSamplesInCall, block.format.present);
  Validate(block.format);
  return block;
}

v1::Waveforms ToProto(const Waveforms& waveforms, const ChannelFlags& present) {
  v1::Waveforms message;
  message.set_cycles(waveforms.cycles);
  message.set_highest_order(waveforms.highest_order);
  const std::array channels = {message.mutable_va_volts(),   message.mutable_vb_volts(),
                               message.mutable_vc_volts(),   message.mutable_ia_amperes(),
                               message.mutable_ib_amperes(), message.mutable_ic_amperes()};
  for (std::size_t c = 0; c < kChannels; ++c) {
    if (!present[c]) continue;
    channels[c]->Reserve(static_cast<int>(waveforms.points.size()));
    for (const Sample& point : waveforms.points) channels[c]->Add(static_cast<float>(point[c]));
  }
  return message;
}

Waveforms FromProto(const v1::Waveforms& waveforms, ChannelFlags& present) {
  Waveforms result = {.cycles = waveforms.cycles(),
                      .points = Interleave(waveforms, kMostWaveformPoints, present)};
  const auto points = static_cast<double>(result.points.size());
  if (result.cycles < 1 || result.points.size() % 2 != 0 ||
      points < kFewestSamplesPerCycle * result.cycles) {
    throw InputError(
        {.field = "waveforms",
         .cause = fmt::format("{} points cannot be {} whole cycles", result.points.size(),
                              result.cycles),
         .remedy = "set `cycles`, and give an even number of points, at least six a cycle"});
  }
  RequireQuickTransform(result.points.size());
  result.highest_order = HighestOrder(points / result.cycles);
  if (waveforms.highest_order() > 0)
    result.highest_order = std::min(result.highest_order, waveforms.highest_order());
  return result;
}

v1::Strategy ToProto(Strategy strategy) {
  return static_cast<v1::Strategy>(static_cast<int>(strategy) + 1);
}

Strategy FromProto(v1::Strategy strategy) {
  if (strategy == v1::STRATEGY_UNSPECIFIED || !v1::Strategy_IsValid(strategy)) {
    throw InputError({.field = "strategy",
                      .cause = "it is not set or not known",
                      .remedy = "use one of setpoint.proto, such as STRATEGY_PSEUDO"});
  }
  return static_cast<Strategy>(strategy - 1);
}

v1::FilterCurrents ToFilterCurrents(const FilterLaw& law, std::span<const Sample> samples) {
  v1::FilterCurrents currents;
  for (const Sample& sample : samples) {
    const std::optional<PhaseValues> reference =
        FilterReference(law, Voltages(sample), Currents(sample));
    if (!reference) currents.set_idle_samples(currents.idle_samples() + 1);
    const PhaseValues amperes = reference.value_or(PhaseValues{});
    currents.add_a_amperes(amperes[0]);
    currents.add_b_amperes(amperes[1]);
    currents.add_c_amperes(amperes[2]);
  }
  return currents;
}

}  // namespace evenphase
