#include "edge-agent/live/conditioner.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <string>

#include "common/base/text.h"
#include "common/signal/interpolation.h"

namespace evenphase {
namespace {

std::size_t FindChannel(const std::vector<AnalogChannel>& channels, const std::string& word) {
  std::vector<std::string> names;
  for (std::size_t c = 0; c < channels.size(); ++c) {
    const AnalogChannel& channel = channels[c];
    const std::string position = std::to_string(c + 1);
    for (const std::string& name : {position, channel.name, channel.heading}) {
      if (!name.empty() && ToLower(name) == ToLower(word)) return c;
    }
    const std::string& name = channel.name.empty() ? channel.heading : channel.name;
    names.push_back(name.empty() ? position : name);
  }
  throw InputError({.field = "stream.channel",
                    .cause = "the input has no channel " + Quote(word),
                    .remedy = SuggestFrom(word, names)});
}

// One for each of the input's channels.
std::vector<ChannelCalibration> CalibrationsOf(const LiveSettings& settings,
                                               const InputFormat& input) {
  std::vector<ChannelCalibration> calibrations(input.channels.size());
  for (const ChannelCalibration& given : settings.calibrations) {
    ChannelCalibration& calibration = calibrations[FindChannel(input.channels, given.name)];
    if (!calibration.name.empty()) {
      throw InputError({.field = "stream.channel",
                        .cause = "channel " + Quote(given.name) + " is calibrated twice",
                        .remedy = "merge its two tables"});
    }
    calibration = given;
  }
  return calibrations;
}

}  // namespace

Conditioner::Conditioner(const LiveSettings& settings, const InputFormat& input,
                         const NoteSink& notes)
    : map_(MapChannels(settings.InputName(), input.channels, settings.options, notes)),
      columns_(input.channels.size()),
      format_{.sample_rate_hz = input.sample_rate_hz,
              .nominal_frequency_hz = settings.options.nominal_frequency_hz.value_or(0),
              .nominal_volts = settings.options.nominal_volts,
              .voltages_from_lines = map_.voltages_from_lines,
              .third_current_derived = map_.third_current_derived} {
  for (std::size_t c = 0; c < kChannels; ++c) format_.present[c] = !map_.outputs[c].empty();
  Validate(format_);
  const std::vector<ChannelCalibration> calibrations = CalibrationsOf(settings, input);
  for (const std::size_t column : map_.inputs) {
    const ChannelCalibration& calibration = calibrations[column];
    const double skew =
        (calibration.skew_seconds + input.channels[column].skew_seconds) * input.sample_rate_hz;
    inputs_.push_back({column, calibration.gain, calibration.offset, skew});
    rows_before_ = std::max<std::int64_t>(rows_before_, std::llround(std::ceil(skew)));
    rows_after_ = std::max<std::int64_t>(rows_after_, std::llround(std::ceil(-skew)));
  }
  format_.resolution_volts = Resolution(input, kFirstVoltage);
  format_.resolution_amperes = Resolution(input, kFirstCurrent);
}

// The finest of the three phases, as for a recording.
double Conditioner::Resolution(const InputFormat& input, std::size_t first_channel) const {
  std::vector<double> steps;
  for (const auto& terms : std::span(map_.outputs).subspan(first_channel, kPhases)) {
    for (const ChannelMap::Term& term : terms) {
      const Input& used = inputs_[term.input];
      steps.push_back(std::abs(term.weight * used.gain) * input.channels[used.column].resolution);
    }
  }
  return steps.empty() ? 0 : std::ranges::min(steps);
}

MarkedSamples Conditioner::Push(const RawBlock& block) {
  if (!next_index_) {
    rows_ = {.first_index = block.first_index};
    next_index_ = block.first_index + rows_before_;
  }
  const std::size_t first = rows_.samples.size();
  for (std::size_t at = 0; at + columns_ <= block.values.size(); at += columns_) {
    Sample row = {};
    for (std::size_t i = 0; i < inputs_.size(); ++i) {
      const Input& input = inputs_[i];
      const double value = block.values[at + input.column];
      row[i] = IsUsable(value) ? (value - input.offset) * input.gain
                               : std::numeric_limits<double>::quiet_NaN();
    }
    rows_.Add(row, block.quality & (kQualityClipped | kQualitySuspect));
  }
  for (const std::size_t place : block.clipped) {
    if (std::ranges::count(inputs_, place % columns_, &Input::column) > 0)
      rows_.quality.at(first + place / columns_) |= kQualityClipped;
  }
  return Align(rows_before_ + rows_after_ > 0 ? kInterpolationReach : 0);
}

MarkedSamples Conditioner::End() {
  MarkedSamples rest = Align(0);
  next_index_.reset();
  return rest;
}

MarkedSamples Conditioner::Align(std::int64_t reach) {
  if (!next_index_) return {};
  std::int64_t& index = *next_index_;
  MarkedSamples aligned = {.first_index = index};
  for (; index + rows_after_ + reach < rows_.EndIndex(); ++index) {
    const std::int64_t row = index - rows_.first_index;
    Sample values = rows_.samples[row];
    for (std::size_t i = 0; i < inputs_.size(); ++i) {
      const double skew = inputs_[i].skew_samples;
      if (skew != 0) values[i] = Interpolate(rows_.samples, static_cast<double>(row) - skew)[i];
    }
    aligned.Add(map_.Apply(values), rows_.QualityOf(index - rows_before_, index + rows_after_));
  }
  rows_.DropBefore(index - rows_before_ - kInterpolationReach);
  return aligned;
}

}  // namespace evenphase
