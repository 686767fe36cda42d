#include "edge-agent/stream_source.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "edge-agent/simulator/simulator.h"

namespace evenphase {

StreamSource::StreamSource(StreamSettings settings, const NoteSink& notes,
                           std::optional<FilterLoop> loop)
    : settings_(std::move(settings)), filter_loop_(std::move(loop)) {
  Open(notes);
}

void StreamSource::Open(const NoteSink& notes) {
  source_ = settings_.recording
                ? OpenRecordingSource(*settings_.recording, settings_.recording_options, notes)
                : std::make_unique<Simulator>(settings_.simulator.value(), filter_loop_);
  source_epoch_.reset();
}

void StreamSource::Start(std::int64_t start_unix_ns) {
  // Counting from the start's microsecond keeps the epochs of two runs of the agent apart.
  epoch_ = epoch_ == 0 ? static_cast<std::uint64_t>(start_unix_ns / 1000) : epoch_ + 1;
  epoch_first_index_ = block_.first_index + static_cast<std::int64_t>(sent_);
  start_unix_ns_ = start_unix_ns;
}

std::optional<Sample> StreamSource::steps() const {
  return settings_.recording ? std::nullopt : ConverterSteps(settings_.simulator.value());
}

bool StreamSource::ReadBlock() {
  if (!source_->Read(block_)) {
    if (!settings_.loop) return false;
    Open([](const std::string&) {});  // The first pass has said it all.
    if (!source_->Read(block_)) return false;
  }
  sent_ = 0;
  if (std::exchange(source_epoch_, block_.epoch) != block_.epoch) {
    ++epoch_;
    epoch_first_index_ = 0;
    shift_seconds_ = std::max(shift_seconds_, elapsed_seconds_ - block_.SecondsAt(0));
  }
  return true;
}

bool StreamSource::Read(SampleBlock& frame) {
  if (sent_ >= block_.samples.size() && !ReadBlock()) return false;
  const auto cycle = static_cast<std::size_t>(
      std::ceil(block_.format.sample_rate_hz / block_.format.nominal_frequency_hz));
  const std::size_t end = std::min(block_.samples.size(), sent_ + cycle);
  frame = {
      .format = block_.format,
      .epoch = epoch_,
      .first_index = block_.first_index + static_cast<std::int64_t>(sent_) - epoch_first_index_,
      .epoch_start_seconds = block_.epoch_start_seconds +
                             static_cast<double>(epoch_first_index_) / block_.format.sample_rate_hz,
      .first_time_unix_ns =
          start_unix_ns_ + std::llround(1e9 * (shift_seconds_ + block_.SecondsAt(sent_))),
      .quality = block_.quality,
      .samples = {block_.samples.data() + sent_, block_.samples.data() + end}};
  sent_ = end;
  elapsed_seconds_ = shift_seconds_ + block_.SecondsAt(end);
  return true;
}

}  // namespace evenphase
