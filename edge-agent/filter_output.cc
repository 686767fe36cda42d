#include "edge-agent/filter_output.h"

#include <algorithm>
#include <utility>

#include "common/bus/topics.h"
#include "common/runtime/log.h"
#include "common/site/live_settings.h"
#include "common/wire/plan_codec.h"
#include "common/wire/values.h"
#include "edge-agent/simulator/simulator.h"

namespace evenphase {
namespace {

// In the order of SetpointGate::Verdict, and then the one that is not the gate's.
constexpr std::array<std::string_view, 8> kRejections = {
    "", "invalid", "expired", "out_of_order", "fenced", "earlier_run", "disarmed", "unsupported"};

void Append(const PhaseValues& amperes, v1::FilterCurrents& currents) {
  currents.add_a_amperes(amperes[0]);
  currents.add_b_amperes(amperes[1]);
  currents.add_c_amperes(amperes[2]);
}

std::optional<FilterPlan> PlanOf(const v1::Setpoint& message) {
  v1::FilterPlan plan = message.plan();
  if (message.has_plan() && plan.strategy() != message.strategy()) return std::nullopt;
  plan.set_strategy(message.strategy());
  try {
    FilterPlan valid = FromProto(plan);
    valid.law.idle_below_volts = message.idle_below_volts();
    return valid;
  } catch (const InputError&) {
    return std::nullopt;
  }
}

bool CanFollow(FilterPlan plan, const FilterSettings& filter) {
  try {
    plan.law.idle_below_volts = 0;  // The gate judges it.
    Validate(WithinFilter(plan, filter));
    return true;
  } catch (const InputError&) {
    return false;
  }
}

}  // namespace

FilterOutput::FilterOutput(const StreamSettings& stream, Metrics& metrics)
    : stream_(stream.name),
      settings_(stream.filter),
      firmware_computes_(stream.live && stream.live->dsp &&
                         stream.live->dsp->send == DspSettings::Send::kSetpoints),
      applied_(metrics.Counter("evenphase_edge_setpoints_applied_total",
                               "Setpoints from which reference currents were computed.")),
      expired_(metrics.Counter("evenphase_edge_setpoints_expired_total",
                               "Times that the filter stopped because no new setpoint came.")),
      limited_(metrics.Counter("evenphase_edge_filter_limited_samples_total",
                               "References that scaling left over a limit, and that were cut.")),
      active_gauge_(
          metrics.Gauge("evenphase_edge_filter_active", "1 while a setpoint is in force.")),
      held_gauge_(metrics.Gauge("evenphase_edge_filter_held",
                                "1 while bad samples or a low voltage keep the filter at zero.")),
      rejected_(metrics.Counters("evenphase_edge_setpoints_rejected_total",
                                 "Setpoints refused on arrival, by cause.")),
      stops_(metrics.Counters("evenphase_edge_filter_stops_total",
                              "Times that the filter ramped to zero, by cause.")) {
  for (const std::string_view cause : kRejections) {
    if (!cause.empty()) rejected_[{{"cause", std::string(cause)}}];
  }
  for (const char* cause : {"expired", "withdrawn"}) stops_[{{"cause", cause}}];
  for (const std::string_view cause : kFilterFaultNames) stops_[{{"cause", std::string(cause)}}];
  if (!stream.simulator || stream.recording) return;
  simulated_format_ = SimulatedFormat(*stream.simulator);
  settings_.delay_seconds =
      std::min(std::max(settings_.delay_seconds, 1 / simulated_format_->sample_rate_hz),
               kLongestFilterDelaySeconds);
  drive_.emplace(settings_, *simulated_format_);
}

std::optional<FilterLoop> FilterOutput::Loop() {
  if (!simulated_format_) return std::nullopt;
  const double lasting_samples = 2 + settings_.delay_seconds * simulated_format_->sample_rate_hz;
  return FilterLoop{settings_.delay_seconds, settings_.bandwidth_hz,
                    [this, lasting_samples](const Sample& sample, std::uint32_t quality,
                                            const PhaseValues& injected_amperes) {
                      if (!is_driven_ || !drive_) return PhaseValues{};
                      const PhaseValues amperes = drive_->Step(sample, quality);
                      Append(amperes, *reference_.mutable_currents());
                      Append(injected_amperes, *reference_.mutable_injection()->mutable_currents());
                      const bool is_quiet = drive_->IsOff() && injected_amperes == PhaseValues{};
                      quiet_samples_needed_ =
                          is_quiet ? quiet_samples_needed_ - 1 : lasting_samples;
                      return amperes;
                    }};
}

void FilterOutput::OnSetpoint(const BusMessage& message) {
  v1::Setpoint setpoint;
  const std::string_view cause =
      message.Parse(setpoint) && setpoint.stream() == stream_ ? Judge(setpoint) : "invalid";
  if (!cause.empty()) {
    Reject(cause);
  } else if (!setpoint.withdrawn()) {
    newest_is_unused_ = true;
    last_rejection_ = {};
  } else if (!InForce()) {
    SetActive(false, "withdrawn");
  }
}

std::string_view FilterOutput::Judge(const v1::Setpoint& message) {
  Setpoint setpoint = {.number = message.number(),
                       .issue_unix_ns = message.issue_time_unix_ns(),
                       .expiry_unix_ns = message.expiry_time_unix_ns(),
                       .fence = message.fence(),
                       .epoch = message.epoch(),
                       .arming = message.armed_time_unix_ns()};
  const std::int64_t now_ns = NowUnixNs();
  if (message.withdrawn())
    return kRejections[static_cast<std::size_t>(gate_.Withdraw(setpoint, now_ns))];
  const std::optional<FilterPlan> plan = PlanOf(message);
  if (!plan) return "invalid";
  if (!CanFollow(*plan, settings_) || (firmware_computes_ && !FitsFirmware(*plan)))
    return "unsupported";
  setpoint.plan = *plan;
  // Dated anew each time, as the clock may have been set since.
  const std::int64_t start_ns = now_ns - ToNanoseconds(SecondsSince(start_));
  return kRejections[static_cast<std::size_t>(gate_.Offer(setpoint, now_ns, start_ns))];
}

void FilterOutput::Reject(std::string_view cause) {
  rejected_[{{"cause", std::string(cause)}}].Increment();
  if (std::exchange(last_rejection_, cause) == cause) return;
  const std::string_view remedy =
      cause == "unsupported"
          ? "choose a plan that fits the filter's wires; firmware that takes setpoints knows only "
            "mapping and pseudo, on four wires and without a rating"
      : cause == "disarmed" ? "arm the compensator again, if it is to run"
                            : "check the sender, and that the two clocks agree";
  Log(LogLevel::kWarning, "setpoint rejected",
      {{"stream", stream_}, {"cause", cause}, {"remedy", remedy}});
}

void FilterOutput::SetActive(bool active, std::string_view cause) {
  if (std::exchange(active_, active) == active) return;
  active_gauge_.Set(active ? 1 : 0);
  if (active) {
    Log(LogLevel::kInfo, "filter started", {{"stream", stream_}});
    return;
  }
  held_gauge_.Set(0);
  stops_[{{"cause", std::string(cause)}}].Increment();
  if (cause == "expired") {
    expired_.Increment();
    Log(LogLevel::kWarning, "filter stopped: its setpoint expired", {{"stream", stream_}});
  } else {
    Log(LogLevel::kInfo, "filter stopped: its setpoint was withdrawn", {{"stream", stream_}});
  }
}

void FilterOutput::StopIfExpired() {
  if (active_ && !InForce()) SetActive(false);
}

void FilterOutput::BeginFrame() {
  if (!drive_) return;
  const std::optional<Setpoint> setpoint = InForce();
  SetActive(setpoint.has_value());
  drive_->Follow(setpoint ? std::optional(setpoint->plan) : std::nullopt);
  is_driven_ = !drive_->IsOff() || quiet_samples_needed_ > 0;
  reference_.clear_currents();
  reference_.clear_injection();
  if (!setpoint) return;
  reference_.set_setpoint_number(setpoint->number);
  reference_.set_strategy(ToProto(setpoint->plan.law.strategy));
  if (std::exchange(newest_is_unused_, false)) applied_.Increment();
}

void FilterOutput::Drive(const SampleBlock& frame) {
  if (!drive_ || drive_->format() != frame.format) drive_.emplace(settings_, frame.format);
  const bool was_off = drive_->IsOff();
  BeginFrame();
  if (!is_driven_) return;
  const bool follows = was_off || (frame.epoch == epoch_ && frame.first_index == next_index_);
  std::uint32_t gap = follows ? 0 : kQualityOverrun;
  for (const Sample& sample : frame.samples) {
    Append(drive_->Step(sample, frame.quality | std::exchange(gap, 0)),
           *reference_.mutable_currents());
  }
}

void FilterOutput::AddInjection(const SampleBlock& frame) {
  if (!injecting_since_ || frame.epoch != epoch_) injecting_since_ = frame.first_index;
  v1::Injection& injection = *reference_.mutable_injection();
  injection.set_since_sample_index(*injecting_since_);
  injection.set_ends(quiet_samples_needed_ <= 0);
  injection.set_epoch_start_seconds(frame.epoch_start_seconds);
  injection.set_sample_rate_hz(frame.format.sample_rate_hz);
  if (injection.ends()) injecting_since_.reset();
}

void FilterOutput::OnFrame(const SampleBlock& frame, BusLink& bus) {
  gate_.NoteEpoch(frame.epoch);
  if (std::ranges::count(frame.format.present, false) > 0) return;
  if (!simulated_format_) Drive(frame);
  if (is_driven_ && drive_) {
    if (simulated_format_) AddInjection(frame);
    const DriveNews news = drive_->TakeNews();
    Count(news);
    held_gauge_.Set(active_ && drive_->IsHeld() ? 1 : 0);
    reference_.set_stream(stream_);
    reference_.set_epoch(frame.epoch);
    reference_.set_first_sample_index(frame.first_index);
    reference_.set_settled(news.settled);
    reference_.mutable_currents()->set_idle_samples(news.idle_samples);
    bus.Publish(Topic(kReferencesTopic, stream_), reference_);
  }
  epoch_ = frame.epoch;
  next_index_ = frame.first_index + std::ssize(frame.samples);
}

void FilterOutput::Count(const DriveNews& news) {
  constexpr double kLogEverySeconds = 10;
  limited_.Increment(news.limited_samples);
  for (std::size_t fault = 0; fault < news.stops.size(); ++fault) {
    if (news.stops[fault] == 0) continue;
    stops_[{{"cause", std::string(kFilterFaultNames[fault])}}].Increment(news.stops[fault]);
    if (SecondsSince(last_fault_logged_) < kLogEverySeconds) continue;
    last_fault_logged_ = Now();
    // Each pass of a looped recording begins with a gap.
    Log(static_cast<FilterFault>(fault) == FilterFault::kGap ? LogLevel::kInfo : LogLevel::kWarning,
        "filter held at zero until the samples are good",
        {{"stream", stream_}, {"cause", kFilterFaultNames[fault]}});
  }
}

}  // namespace evenphase
