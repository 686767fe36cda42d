#include "services/compensation/server/assessment_proto.h"

#include <algorithm>

#include "common/base/error.h"
#include "common/wire/plan_codec.h"
#include "common/wire/values.h"

namespace evenphase {
namespace {

v1::CurrentSet ToProto(const CurrentSet& set) {
  v1::CurrentSet message;
  const std::array conductors = {message.mutable_a(), message.mutable_b(), message.mutable_c(),
                                 message.mutable_neutral()};
  for (std::size_t c = 0; c < kConductors; ++c) {
    conductors[c]->set_rms_amperes(set.conductors[c].rms_amperes);
    conductors[c]->set_peak_amperes(set.conductors[c].peak_amperes);
    if (set.conductors[c].thd_ratio) conductors[c]->set_thd_ratio(*set.conductors[c].thd_ratio);
  }
  if (!set.has_neutral) message.clear_neutral();
  if (set.negative_ratio) message.set_negative_ratio(*set.negative_ratio);
  return message;
}

v1::FilterRating ToProto(const FilterRating& rating) {
  v1::FilterRating message;
  message.set_phase_rms_amperes(rating.phase_rms_amperes);
  message.set_phase_peak_amperes(rating.phase_peak_amperes);
  message.set_neutral_rms_amperes(rating.neutral_rms_amperes);
  message.set_neutral_peak_amperes(rating.neutral_peak_amperes);
  message.set_phase_rms_volts(rating.phase_rms_volts);
  message.set_apparent_va(rating.ApparentVa());
  return message;
}

[[noreturn]] void RefuseValues() {
  throw InputError({.field = "waveforms",
                    .cause = "a value is NaN or absurdly large",
                    .remedy = "give whole cycles without gaps"});
}

}  // namespace

Waveforms CompensableWaveforms(const v1::Waveforms& message) {
  ChannelFlags present;
  Waveforms waveforms = FromProto(message, present);
  RequireCompensable(present);
  for (const Sample& point : waveforms.points) {
    if (!std::ranges::all_of(point, IsUsable)) RefuseValues();
  }
  return waveforms;
}

Assessment AssessWaveforms(const FilterPlan& plan, const Waveforms& waveforms,
                           std::optional<double> frequency_hz) {
  const std::optional<Assessment> assessment = Assess(plan, waveforms, frequency_hz);
  if (!assessment) RefuseValues();
  return *assessment;
}

v1::Assessment ToProto(const Assessment& assessment) {
  v1::Assessment result;
  *result.mutable_load() = ToProto(assessment.load);
  *result.mutable_source() = ToProto(assessment.source);
  *result.mutable_filter() = ToProto(assessment.filter);
  *result.mutable_rating() = ToProto(assessment.rating);
  result.set_idle_ratio(assessment.idle_ratio);
  for (std::size_t part = 0; part < kFilterParts; ++part) {
    v1::PartShare& share = *result.add_shares();
    share.set_part(ToProto(static_cast<FilterPart>(part)));
    share.set_wanted_amperes(assessment.parts[part].wanted_amperes);
    share.set_uncorrected_amperes(assessment.parts[part].uncorrected_amperes);
  }
  return result;
}

v1::MeasuredCurrents ToMeasured(const Assessment& assessment) {
  v1::MeasuredCurrents result;
  *result.mutable_load() = ToProto(assessment.load);
  *result.mutable_source() = ToProto(assessment.source);
  *result.mutable_filter() = ToProto(assessment.filter);
  return result;
}

}  // namespace evenphase
