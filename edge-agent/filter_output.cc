#include "edge-agent/filter_output.h"

#include <algorithm>
#include <utility>

#include "common/bus/topics.h"
#include "common/runtime/log.h"
#include "common/wire/values.h"

namespace evenphase {

FilterOutput::FilterOutput(std::string stream, Metrics& metrics)
    : stream_(std::move(stream)),
      applied_(metrics.Counter("evenphase_edge_setpoints_applied_total",
                               "Setpoints from which reference currents were computed.")),
      expired_(metrics.Counter("evenphase_edge_setpoints_expired_total",
                               "Times that the filter stopped because no new setpoint came.")),
      active_gauge_(
          metrics.Gauge("evenphase_edge_filter_active", "1 while a setpoint is in force.")),
      rejected_(metrics.Counters("evenphase_edge_setpoints_rejected_total",
                                 "Setpoints refused on arrival, by cause.")) {
  for (const char* cause : {"invalid", "expired", "out_of_order", "fenced"})
    rejected_[{{"cause", cause}}];
}

void FilterOutput::OnSetpoint(const BusMessage& message) {
  v1::Setpoint setpoint;
  if (!message.Parse(setpoint) || setpoint.stream() != stream_ ||
      setpoint.strategy() == v1::STRATEGY_UNSPECIFIED ||
      !v1::Strategy_IsValid(setpoint.strategy())) {
    Reject("invalid");
    return;
  }
  const SetpointGate::Verdict verdict =
      gate_.Offer({.number = setpoint.number(),
                   .issue_unix_ns = setpoint.issue_time_unix_ns(),
                   .expiry_unix_ns = setpoint.expiry_time_unix_ns(),
                   .law = {FromProto(setpoint.strategy()), setpoint.idle_below_volts()},
                   .fence = setpoint.fence()},
                  NowUnixNs());
  switch (verdict) {
    case SetpointGate::Verdict::kAccepted:
      newest_is_unused_ = true;
      last_rejection_.clear();
      break;
    case SetpointGate::Verdict::kInvalid:
      Reject("invalid");
      break;
    case SetpointGate::Verdict::kExpired:
      Reject("expired");
      break;
    case SetpointGate::Verdict::kOutOfOrder:
      Reject("out_of_order");
      break;
    case SetpointGate::Verdict::kFenced:
      Reject("fenced");
      break;
  }
}

void FilterOutput::Reject(const std::string& cause) {
  rejected_[{{"cause", cause}}].Increment();
  if (std::exchange(last_rejection_, cause) == cause) return;
  Log(LogLevel::kWarning, "setpoint rejected",
      {{"stream", stream_},
       {"cause", cause},
       {"remedy", "check the sender, and that the two clocks agree"}});
}

void FilterOutput::SetActive(bool active) {
  if (std::exchange(active_, active) == active) return;
  active_gauge_.Set(active ? 1 : 0);
  if (!active) expired_.Increment();
  Log(active ? LogLevel::kInfo : LogLevel::kWarning,
      active ? "filter started" : "filter stopped: its setpoint expired", {{"stream", stream_}});
}

void FilterOutput::StopIfExpired() {
  if (active_ && !gate_.InForce(NowUnixNs())) SetActive(false);
}

void FilterOutput::OnFrame(const SampleBlock& frame, BusLink& bus) {
  if (std::ranges::count(frame.format.present, false) > 0) return;
  const std::optional<Setpoint> setpoint = gate_.InForce(NowUnixNs());
  SetActive(setpoint.has_value());
  if (!setpoint) return;
  v1::ReferenceFrame reference;
  reference.set_stream(stream_);
  reference.set_epoch(frame.epoch);
  reference.set_first_sample_index(frame.first_index);
  reference.set_setpoint_number(setpoint->number);
  reference.set_strategy(ToProto(setpoint->law.strategy));
  *reference.mutable_currents() = ToFilterCurrents(setpoint->law, frame.samples);
  bus.Publish(Topic(kReferencesTopic, stream_), reference);
  if (std::exchange(newest_is_unused_, false)) applied_.Increment();
}

}  // namespace evenphase
