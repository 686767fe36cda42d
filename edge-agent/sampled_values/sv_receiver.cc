#include "edge-agent/sampled_values/sv_receiver.h"

#include <fmt/core.h>

#include <cmath>
#include <utility>

#include "common/recording/date_time.h"
#include "common/signal/samples.h"

namespace evenphase {
namespace {

constexpr std::int64_t kIdleNs = 100'000'000;
constexpr int kBlocksPerSecond = 200;

}  // namespace

SvReceiver::SvReceiver(SampledValuesSettings settings, InputHooks hooks)
    : settings_(std::move(settings)), hooks_(std::move(hooks)), remarks_(hooks_.note) {}

void SvReceiver::Add(const Packet& packet) {
  const SvVerdict verdict = DecodeSvFrame(packet, frame_);
  if (verdict == SvVerdict::kMalformed) hooks_.discarded("malformed", 1);
  const std::int64_t time_ns = packet.time_unix_ns.value();
  if (!sequencer_) {
    if (verdict != SvVerdict::kDecoded) return;
    survey_.Add(frame_, time_ns);
    if (!survey_start_ns_ || time_ns < *survey_start_ns_) survey_start_ns_ = time_ns;
    if (time_ns - *survey_start_ns_ > kSvSurveyNs) Choose();
    return;
  }
  ++frames_;
  for (const SvAsdu& asdu : frame_.asdus) {
    if (!stream_.Holds(frame_, asdu)) continue;
    if (const auto rate_hz = rate_watch_.OtherRateHz(timing_, asdu, frames_, time_ns)) {
      throw InputError({.field = "stream.sampled_values",
                        .cause = fmt::format("the rate of {} changed from {} to {} S/s",
                                             stream_.Describe(), timing_.rate_hz, *rate_hz),
                        .remedy = "disregard its last 3 s, and correct any `rate_hz`"});
    }
    remarks_.CheckSender(frame_, asdu);
    synchronised_ = asdu.synchronised.value_or(false) && timing_.modulus == timing_.rate_hz;
    last_arrival_ns_ = time_ns;
    idle_ = false;
    sequencer_->Add(asdu.sample, frames_, time_ns);
  }
  Idle(time_ns);  // Other streams may go on when this one stops.
}

void SvReceiver::Choose() {
  stream_ = survey_.Choose(settings_.sv_stream, {.field = "stream.sampled_values.sv_stream"},
                           hooks_.note);
  const std::optional<SvTiming> timing = stream_.rate.Timing(settings_.rate_hz);
  if (!timing) {
    throw InputError({.field = "stream.sampled_values.rate_hz",
                      .cause = "the counter of " + stream_.Describe() + " does not tell its rate",
                      .remedy = "give the samples per second, such as 4000"});
  }
  timing_ = *timing;
  hooks_.note(
      fmt::format("receiving Sampled Values {} at {} S/s", stream_.Describe(), timing_.rate_hz));
  if (!timing_.doubt.empty()) hooks_.note(timing_.doubt);
  // A channel that is invalid now may be switched in later, so it stays in the stream.
  format_ = std::make_shared<InputFormat>(InputFormat{
      .channels = SvChannels(), .sample_rate_hz = static_cast<double>(timing_.rate_hz)});
  sequencer_.emplace(timing_, SvSequencer::Pace::kLive);
  survey_ = {};
  idle_ = true;
}

void SvReceiver::Idle(std::int64_t now_unix_ns) {
  if (!sequencer_) return;
  if (!idle_ && now_unix_ns - last_arrival_ns_ > kIdleNs) {
    idle_ = true;
    sequencer_->Flush();
  }
  ReportTally();
}

void SvReceiver::ReportTally() {
  const SvTally& tally = sequencer_->tally();
  if (tally.duplicates > reported_.duplicates)
    hooks_.discarded("duplicate", tally.duplicates - reported_.duplicates);
  if (tally.discarded > reported_.discarded)
    hooks_.discarded("misplaced", tally.discarded - reported_.discarded);
  reported_ = tally;
}

void SvReceiver::Date(const SvOrderedSample& first, RawBlock& block) {
  // Over half a second, so that two clocks that differ by just that do not flip the second.
  constexpr std::int64_t kFarthestNs = 750'000'000;
  block.restarted = std::exchange(run_, first.run).value_or(first.run) != first.run;
  if (block.restarted || !synchronised_) origin_ns_.reset();
  block.first_time_unix_ns.reset();
  if (!synchronised_) return;
  const std::int64_t rate_hz = timing_.rate_hz;
  const std::int64_t offset_ns = first.index / rate_hz * kNanosecondsPerSecond +
                                 std::llround(1e9 * (first.index % rate_hz) / rate_hz);
  const std::int64_t arrival_ns = first.time_ns.value();
  if (!origin_ns_ || std::abs(*origin_ns_ + offset_ns - arrival_ns) > kFarthestNs) {
    if (origin_ns_) block.quality |= kQualityClockStep;
    origin_ns_ = SvSampleTimeNs(timing_, first.sample.count, arrival_ns) - offset_ns;
  }
  block.first_time_unix_ns = *origin_ns_ + offset_ns;
}

bool SvReceiver::Take(RawBlock& block) {
  if (!sequencer_) return false;
  std::deque<SvOrderedSample>& ready = sequencer_->ready();
  if (ready.empty() || (!idle_ && std::ssize(ready) * kBlocksPerSecond < timing_.rate_hz))
    return false;
  const SvOrderedSample first = ready.front();
  const bool suspect = first.sample.IsSuspect();
  block.format = format_;
  block.first_index = first.index;
  block.quality = suspect || stream_.simulated ? kQualitySuspect : 0;
  block.values.clear();
  block.clipped.clear();
  Date(first, block);
  if (!first_index_) first_index_ = first.index;
  for (std::int64_t index = first.index; !ready.empty(); ++index, ready.pop_front()) {
    const SvOrderedSample& row = ready.front();
    if (row.index != index || row.run != first.run || row.sample.IsSuspect() != suspect) break;
    for (std::size_t c = 0; c < kSvChannels; ++c) {
      if (row.sample.IsClipped(c)) block.clipped.push_back(block.values.size());
      block.values.push_back(row.sample.Value(c));
      remarks_.CheckQuality(row.sample, c,
                            static_cast<double>(index - *first_index_) / timing_.rate_hz);
    }
  }
  return true;
}

}  // namespace evenphase
