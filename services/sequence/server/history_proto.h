#pragma once

#include <bitset>
#include <string>
#include <vector>

#include "common/history/event.h"
#include "common/history/interval.h"
#include "evenphase/v1/history.pb.h"

// Conversions of intervals and events. Those from a message throw InputError.
namespace evenphase {

// What a caller wants of each interval. By default it is all.
struct IntervalParts {
  std::bitset<kQuantities> left_out;
  bool spectra = true;
};

// Adds each of the words that spaces separate.
void AddWords(std::string_view text, google::protobuf::RepeatedPtrField<std::string>& words);

// No names mean every quantity.
IntervalParts ChooseParts(const google::protobuf::RepeatedPtrField<std::string>& quantities,
                          bool spectra);

v1::Interval ToProto(const std::string& stream, const Interval& interval,
                     const IntervalParts& parts);
void KeepParts(const IntervalParts& parts, v1::Interval& message);
// Without its waveform.
v1::Event ToProto(const std::string& stream, const Event& event);
// In parts of under 1 MiB.
std::vector<v1::WaveformPart> ToWaveformParts(const Event& event);

// A message holds any number in an enumeration's field.
IntervalKind ToIntervalKind(int value, const std::string& field);
EventKind ToEventKind(int value, const std::string& field);

}  // namespace evenphase
