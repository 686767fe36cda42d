#include "services/sequence/server/stream_dates.h"

#include "common/runtime/clock.h"
#include "common/runtime/log.h"
#include "common/wire/window_checks.h"

namespace evenphase {
namespace {

// As doubles, which cannot overflow.
double SecondsBetween(std::int64_t from_unix_ns, std::int64_t to_unix_ns) {
  return (static_cast<double>(to_unix_ns) - static_cast<double>(from_unix_ns)) / 1e9;
}

}  // namespace

bool StreamDates::Continues(const SampleBlock& block) const {
  return run_ && run_->is_open && block.epoch == run_->epoch &&
         block.first_index == run_->next_index &&
         block.format.sample_rate_hz == run_->sample_rate_hz;
}

bool StreamDates::StepsBack(const SampleBlock& block) const {
  constexpr double kLeastStepSeconds = 0.01;
  return run_ && !Continues(block) &&
         SecondsBetween(block.first_time_unix_ns, run_->EndUnixNs()) > kLeastStepSeconds;
}

void StreamDates::Add(const SampleBlock& block) {
  constexpr double kMostDriftSeconds = 0.5;
  constexpr double kMostAheadSeconds = 60;
  const std::int64_t unix_ns = block.first_time_unix_ns;
  if (IsUndated(unix_ns)) {
    WarnOnce("samples undated", "their history is dated 1970", "set the sender's clock");
  } else if (StepsBack(block)) {
    WarnOnce("time stepped back", "the history now covers some time twice",
             "check the sender's clock, and replay a recording under another stream name");
  } else if (Continues(block) &&
             std::abs(SecondsBetween(run_->EndUnixNs(), unix_ns)) > kMostDriftSeconds) {
    WarnOnce(
        "time drifts",
        "the dates of the frames depart from the count of their samples, which dates the results",
        "check the sample rate, or start a new epoch when the two part");
  } else if (SecondsBetween(NowUnixNs(), unix_ns) > kMostAheadSeconds) {
    WarnOnce("time is ahead", "the history is dated in the future",
             "check the clocks, and use --store scratch for a stream at full speed");
  }
  if (!Continues(block)) {
    run_ = {.epoch = block.epoch,
            .first_index = block.first_index,
            .start_unix_ns = unix_ns,
            .sample_rate_hz = block.format.sample_rate_hz,
            .is_open = true};
  }
  run_->next_index = block.first_index + std::ssize(block.samples);
}

void StreamDates::WarnOnce(std::string_view event, std::string_view cause,
                           std::string_view remedy) {
  if (!warned_.insert(event).second) return;
  Log(LogLevel::kWarning, event, {{"stream", stream_}, {"cause", cause}, {"remedy", remedy}});
}

}  // namespace evenphase
