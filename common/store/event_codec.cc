#include <algorithm>
#include <limits>

#include "common/history/named.h"
#include "common/store/blob.h"
#include "common/store/codec.h"

namespace evenphase {
namespace {

constexpr std::uint8_t kSummaryVersion = 1;
constexpr std::uint8_t kWaveformVersion = 1;

template <typename Blob, typename EventType>
void SummaryFields(Blob& blob, EventType& event) {
  blob.Fields(event.start_unix_ns, event.start_seconds, event.duration_seconds, event.start_unseen,
              event.end_unseen, event.holds_interruption, event.line_to_line, event.reference_volts,
              event.extreme_volts, event.channel_extreme_volts, event.crossed,
              event.largest_change_volts, event.lasting_change_volts, event.highest_amperes,
              event.diagnosis.phases, event.diagnosis.earth);
  auto& format = event.format;
  blob.Fields(format.sample_rate_hz, format.nominal_frequency_hz, format.nominal_volts,
              format.present, format.voltages_from_lines, format.third_current_derived,
              format.resolution_volts, format.resolution_amperes);
}

// A channel of zeros is left out. The first never is, so that every sample takes up room.
ChannelFlags ChannelsToKeep(const WaveformPiece& piece) {
  ChannelFlags kept = {true};
  for (const Sample& sample : piece.samples) {
    for (std::size_t c = 1; c < kChannels; ++c) kept[c] = kept[c] || sample[c] != 0;
  }
  return kept;
}

float ToSingle(double value) {
  return IsUsable(value) ? static_cast<float>(value) : std::numeric_limits<float>::quiet_NaN();
}

}  // namespace

std::string EncodeSummary(const Event& event) {
  BlobWriter blob(kSummaryVersion);
  SummaryFields(blob, event);
  blob.Field(std::string(NameOf(event.diagnosis.cause)));
  if (event.open_conductors != PhaseFlags{}) blob.Fields(event.open_conductors);
  return std::move(blob).Finish();
}

void DecodeSummary(std::string_view bytes, Event& event) {
  BlobReader blob(bytes, kSummaryVersion);
  SummaryFields(blob, event);
  const auto cause = EnumNamed<EventCause>(kEventCauseNames, blob.Next<std::string>());
  if (!cause) throw BlobError("it holds an unknown cause");
  event.diagnosis.cause = *cause;
  if (!blob.AtEnd()) blob.Fields(event.open_conductors);
  blob.Finish();
}

std::string EncodeWaveform(const std::vector<WaveformPiece>& waveform) {
  BlobWriter blob(kWaveformVersion);
  blob.Count(waveform.size());
  for (const WaveformPiece& piece : waveform) {
    const ChannelFlags kept = ChannelsToKeep(piece);
    blob.Fields(piece.start_unix_ns, kept);
    blob.Count(piece.samples.size());
    for (const Sample& sample : piece.samples) {
      for (std::size_t c = 0; c < kChannels; ++c) {
        if (kept[c]) blob.Field(ToSingle(sample[c]));
      }
    }
  }
  return std::move(blob).Finish();
}

std::vector<WaveformPiece> DecodeWaveform(std::string_view bytes) {
  BlobReader blob(bytes, kWaveformVersion);
  std::vector<WaveformPiece> waveform(blob.Length());
  for (WaveformPiece& piece : waveform) {
    ChannelFlags kept = {};
    blob.Fields(piece.start_unix_ns, kept);
    piece.samples.resize(blob.Length());
    for (Sample& sample : piece.samples) {
      for (std::size_t c = 0; c < kChannels; ++c) {
        if (kept[c]) sample[c] = blob.Next<float>();
      }
    }
  }
  blob.Finish();
  return waveform;
}

}  // namespace evenphase
