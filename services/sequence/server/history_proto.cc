#include "services/sequence/server/history_proto.h"

#include <algorithm>
#include <span>

#include "common/base/error.h"
#include "common/base/text.h"
#include "common/wire/values.h"
#include "services/sequence/engine/run_clock.h"

namespace evenphase {
namespace {

static_assert(kIntervalKindNames.size() == v1::IntervalKind_MAX);
static_assert(kEventKindNames.size() == v1::EventKind_MAX);
static_assert(kEventCauseNames.size() == v1::EventCause_ARRAYSIZE);

void Fill(const std::vector<Statistic>& statistics, v1::StatisticList& list) {
  for (const Statistic& statistic : statistics) {
    list.add_value(statistic.value);
    list.add_lowest(statistic.lowest);
    list.add_highest(statistic.highest);
  }
}

void FillValues(const Interval& interval, const IntervalParts& parts, v1::Interval& message) {
  for (std::size_t q = 0; q < kQuantities; ++q) {
    const std::optional<Statistic>& statistic = interval.quantities[q];
    if (!statistic || parts.left_out[q]) continue;
    v1::Statistic& out =
        (*message.mutable_quantities())[std::string(InfoOf(static_cast<Quantity>(q)).name)];
    out.set_value(statistic->value);
    out.set_lowest(statistic->lowest);
    out.set_highest(statistic->highest);
  }
  for (std::size_t c = 0; parts.spectra && c < kSpectrumNames.size(); ++c) {
    const SpectrumStatistics& spectrum = interval.spectra[c];
    if (spectrum.harmonics.empty()) continue;
    v1::Spectrum& out = (*message.mutable_spectra())[std::string(kSpectrumNames[c])];
    Fill(spectrum.harmonics, *out.mutable_harmonics());
    Fill(spectrum.interharmonics, *out.mutable_interharmonics());
  }
}

v1::Samples ToSamples(std::span<const Sample> samples, const StreamFormat& format) {
  v1::Samples message;
  *message.mutable_format() = ToProto(format);
  const std::array channels = {message.mutable_va_volts(),   message.mutable_vb_volts(),
                               message.mutable_vc_volts(),   message.mutable_ia_amperes(),
                               message.mutable_ib_amperes(), message.mutable_ic_amperes()};
  for (std::size_t c = 0; c < kChannels; ++c) {
    if (!format.present[c]) continue;
    for (const Sample& sample : samples) channels[c]->Add(sample[c]);
  }
  return message;
}

v1::Diagnosis ToProto(const Diagnosis& diagnosis) {
  v1::Diagnosis message;
  message.set_cause(static_cast<v1::EventCause>(diagnosis.cause));
  message.set_phases(PhaseLetters(diagnosis.phases));
  if (diagnosis.earth) message.set_earth(*diagnosis.earth);
  return message;
}

// The enumerations of the messages count from 1, after "unspecified".
template <typename Kind>
Kind ToKind(int value, std::size_t count, const std::string& field, const std::string& example) {
  if (value < 1 || value > static_cast<int>(count)) {
    throw InputError({.field = field,
                      .cause = "it is not set or not known",
                      .remedy = "use one such as " + example});
  }
  return static_cast<Kind>(value - 1);
}

}  // namespace

void AddWords(std::string_view text, google::protobuf::RepeatedPtrField<std::string>& words) {
  for (const std::string_view word : Split(text, ' ')) {
    if (!word.empty()) words.Add(std::string(word));
  }
}

IntervalParts ChooseParts(const google::protobuf::RepeatedPtrField<std::string>& quantities,
                          bool spectra) {
  IntervalParts parts = {.spectra = spectra};
  if (!quantities.empty()) parts.left_out.set();
  for (const std::string& name : quantities) {
    if (const std::optional<Quantity> quantity = QuantityNamed(name)) {
      parts.left_out.reset(static_cast<std::size_t>(*quantity));
      continue;
    }
    std::vector<std::string> known(kQuantities);
    for (std::size_t q = 0; q < kQuantities; ++q) known[q] = InfoOf(static_cast<Quantity>(q)).name;
    throw InputError({.field = "quantities",
                      .cause = "there is no quantity " + Quote(name),
                      .remedy = SuggestFrom(name, known)});
  }
  return parts;
}

v1::Interval ToProto(const std::string& stream, const Interval& interval,
                     const IntervalParts& parts) {
  v1::Interval message;
  message.set_stream(stream);
  message.set_kind(static_cast<v1::IntervalKind>(static_cast<int>(interval.kind) + 1));
  message.set_start_time_unix_ns(interval.start_unix_ns);
  message.set_end_time_unix_ns(interval.end_unix_ns);
  message.set_start_seconds(interval.start_seconds);
  message.set_covered_seconds(interval.covered_seconds);
  message.set_complete(interval.complete);
  message.set_disturbed(interval.disturbed);
  message.set_flagged(interval.IsFlagged());
  AddWords(interval.remarks, *message.mutable_remarks());
  message.set_nominal_frequency_hz(interval.nominal_frequency_hz);
  if (interval.nominal_volts) message.set_nominal_volts(*interval.nominal_volts);
  message.set_line_to_line(interval.line_to_line);
  FillValues(interval, parts, message);
  return message;
}

void KeepParts(const IntervalParts& parts, v1::Interval& message) {
  for (std::size_t q = 0; q < kQuantities; ++q) {
    if (parts.left_out[q])
      message.mutable_quantities()->erase(std::string(InfoOf(static_cast<Quantity>(q)).name));
  }
  if (!parts.spectra) message.clear_spectra();
}

v1::Event ToProto(const std::string& stream, const Event& event) {
  v1::Event message;
  message.set_stream(stream);
  message.set_kind(static_cast<v1::EventKind>(static_cast<int>(event.kind) + 1));
  message.set_start_time_unix_ns(event.start_unix_ns);
  message.set_start_seconds(event.start_seconds);
  message.set_duration_seconds(event.duration_seconds);
  message.set_start_unseen(event.start_unseen);
  message.set_end_unseen(event.end_unseen);
  message.set_holds_interruption(event.holds_interruption);
  message.set_line_to_line(event.line_to_line);
  if (event.reference_volts) message.set_reference_volts(*event.reference_volts);
  if (event.extreme_volts) message.set_extreme_volts(*event.extreme_volts);
  for (std::size_t p = 0; p < kPhases; ++p) {
    const std::string name(
        kSpectrumNames[(event.line_to_line ? kFirstLineSpectrum : kFirstVoltage) + p]);
    if (const auto volts = event.channel_extreme_volts[p])
      (*message.mutable_channel_extreme_volts())[name] = *volts;
  }
  AddWords(CrossedChannels(event), *message.mutable_crossed_channels());
  if (event.largest_change_volts) message.set_largest_change_volts(*event.largest_change_volts);
  if (event.lasting_change_volts) message.set_lasting_change_volts(*event.lasting_change_volts);
  if (event.highest_amperes) message.set_highest_amperes(*event.highest_amperes);
  *message.mutable_diagnosis() = ToProto(event.diagnosis);
  message.set_open_conductors(PhaseLetters(event.open_conductors));
  *message.mutable_format() = ToProto(event.format);
  return message;
}

std::vector<v1::WaveformPart> ToWaveformParts(const Event& event) {
  constexpr std::size_t kSamplesInAPart = 20000;
  std::vector<v1::WaveformPart> parts;
  for (const WaveformPiece& piece : event.waveform) {
    const RunClock clock = {.format = event.format, .start_unix_ns = piece.start_unix_ns};
    for (std::size_t first = 0; first < piece.samples.size(); first += kSamplesInAPart) {
      const std::size_t count = std::min(kSamplesInAPart, piece.samples.size() - first);
      v1::WaveformPart& part = parts.emplace_back();
      part.set_start_time_unix_ns(clock.UnixNsAt(static_cast<double>(first)));
      part.set_follows_gap(first == 0 && parts.size() > 1);
      *part.mutable_samples() =
          ToSamples(std::span(piece.samples).subspan(first, count), event.format);
    }
  }
  return parts;
}

IntervalKind ToIntervalKind(int value, const std::string& field) {
  return ToKind<IntervalKind>(value, kIntervalKindNames.size(), field, "INTERVAL_KIND_TEN_MINUTES");
}

EventKind ToEventKind(int value, const std::string& field) {
  return ToKind<EventKind>(value, kEventKindNames.size(), field, "EVENT_KIND_DIP");
}

}  // namespace evenphase
