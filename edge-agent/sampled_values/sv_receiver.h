#pragma once

#include <cstdint>
#include <memory>
#include <optional>

#include "common/recording/sv_sequencer.h"
#include "common/recording/sv_streams.h"
#include "common/site/sampled_values_settings.h"
#include "edge-agent/live/live_input.h"

namespace evenphase {

// Turns packets into the blocks of one stream. The first second of them only tells which streams
// there are, and their rates.
class SvReceiver {
 public:
  SvReceiver(SampledValuesSettings settings, InputHooks hooks);

  // `packet` has a time. Throws InputError if no single stream fits the settings, or if the
  // stream's rate changes.
  void Add(const Packet& packet);
  // Nothing has arrived up to this time.
  void Idle(std::int64_t now_unix_ns);
  // False until some milliseconds of samples are in order.
  bool Take(RawBlock& block);

 private:
  void Choose();
  void ReportTally();
  void Date(const SvOrderedSample& first, RawBlock& block);

  SampledValuesSettings settings_;
  InputHooks hooks_;
  SvFrame frame_;
  std::int64_t frames_ = 0;
  SvStreamSurvey survey_;
  std::optional<std::int64_t> survey_start_ns_;

  SvStream stream_;
  SvTiming timing_;
  SvRateWatch rate_watch_;
  std::optional<SvSequencer> sequencer_;
  std::shared_ptr<const InputFormat> format_;
  SvRemarks remarks_;
  SvTally reported_;
  std::int64_t last_arrival_ns_ = 0;
  bool idle_ = false;
  bool synchronised_ = false;

  std::optional<std::int64_t> run_;
  std::optional<std::int64_t> first_index_;
  // The UTC time of index 0, while the sender is synchronised.
  std::optional<std::int64_t> origin_ns_;
};

}  // namespace evenphase
