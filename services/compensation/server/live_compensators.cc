#include "services/compensation/server/live_compensators.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "common/bus/topics.h"
#include "common/runtime/log.h"
#include "common/wire/plan_codec.h"
#include "common/wire/values.h"
#include "common/wire/window_checks.h"
#include "services/compensation/server/assessment_proto.h"

namespace evenphase {

namespace {

v1::Setpoint DatedSetpoint(const CompensatorSettings& settings, const v1::CompensatorState& state) {
  v1::Setpoint setpoint;
  setpoint.set_stream(settings.stream);
  setpoint.set_issue_time_unix_ns(NowUnixNs());
  setpoint.set_expiry_time_unix_ns(setpoint.issue_time_unix_ns() +
                                   ToNanoseconds(settings.expiry_seconds));
  setpoint.set_armed_time_unix_ns(state.armed_time_unix_ns());
  return setpoint;
}

v1::PredictFilterRequest PowersOf(const std::string& stream, const Waveforms& waveforms,
                                  const Assessment& assessment) {
  v1::PredictFilterRequest request;
  request.set_stream(stream);
  const PhasePhasors volts = FundamentalsOf(waveforms, kFirstVoltage);
  for (std::size_t p = 0; p < kPhases; ++p) {
    for (const auto& [power, set] : {std::pair{request.add_phases_before(), &assessment.load},
                                     {request.add_phases(), &assessment.source}}) {
      const Complex power_va = volts[p] * std::conj(set->fundamental_amperes[p]);
      power->set_active_watts(power_va.real());
      power->set_reactive_vars(power_va.imag());
    }
  }
  return request;
}

}  // namespace

LiveCompensators::LiveCompensators(const Site& site, Ownership& ownership, ControlDesk& desk,
                                   NetworkForecast& forecast, Metrics& metrics,
                                   Feed<v1::CompensationReport>& feed)
    : ownership_(ownership),
      desk_(desk),
      forecast_(forecast),
      feed_(feed),
      setpoints_(metrics.Counters("evenphase_compensation_setpoints_total",
                                  "Setpoints sent to the edge.")),
      armed_(metrics.Gauges("evenphase_compensation_armed",
                            "1 while a compensator is armed, and 0 while it is advisory.")),
      gauges_(metrics) {
  for (const CompensatorSettings& one : site.compensators) {
    Compensator& compensator = compensators_[one.stream];
    compensator.settings = one;
    compensator.filter = std::ranges::find(site.streams, one.stream, &StreamSettings::name)->filter;
    compensator.meters_a_load =
        std::ranges::any_of(site.networks, [&](const NetworkSettings& network) {
          return std::ranges::count(network.meters, one.stream, &MeterSettings::stream) > 0;
        });
    setpoints_[{{"stream", one.stream}}];
    ownership_.Want(one.stream);
  }
}

// A replica owns everything until it hears of another.
std::vector<std::string> LiveCompensators::Topics() const {
  if (compensators_.empty()) return {};
  std::vector<std::string> topics = {ownership_.topic(), std::string(kDisarmsTopic)};
  for (const auto& entry : compensators_) topics.push_back(Topic(kMeasurementsTopic, entry.first));
  return topics;
}

void LiveCompensators::OnMessage(const BusMessage& message, BusLink& /*bus*/) {
  if (message.topic == ownership_.topic()) {
    ownership_.OnClaim(message);
  } else if (message.topic.starts_with(kReportsTopic)) {
    Mirror(ParseStreamMessage<v1::CompensationReport>(message));
  } else if (message.topic.starts_with(kDisarmsTopic)) {
    desk_.Hear(ParseStreamMessage<v1::Disarming>(message));
  } else if (message.topic.starts_with(kReferencesTopic)) {
    const auto frame = ParseStreamMessage<v1::ReferenceFrame>(message);
    compensators_.at(frame.stream()).injection.Add(frame);
  } else {
    auto measurement = ParseStreamMessage<v1::Measurement>(message);
    Compensator& compensator = compensators_.at(measurement.stream());
    if (!compensator.unanswered) compensator.unanswered_since = Now();
    compensator.unanswered = std::move(measurement);
  }
}

void LiveCompensators::OnIdle(BusLink& bus) {
  if (compensators_.empty()) return;
  for (const HoldChange& change : ownership_.Step(bus)) Apply(change, bus);
  FollowDesk(bus);
  for (auto& [stream, compensator] : compensators_) {
    // A window can overtake the reference that follows its last frame.
    constexpr double kLongestWaitSeconds = 0.08;
    if (compensator.unanswered &&
        SecondsSince(compensator.unanswered_since) < kLongestWaitSeconds &&
        compensator.injection.CoverOf(*compensator.unanswered) == InjectionTrace::Cover::kNotYet) {
      continue;
    }
    const auto measurement = std::exchange(compensator.unanswered, std::nullopt);
    if (measurement && compensator.is_owned) Answer(compensator, *measurement, bus);
    MarkIfStale(compensator);
  }
}

void LiveCompensators::OnStop(BusLink& bus) {
  if (compensators_.empty()) return;
  FollowDesk(bus);
  ownership_.Leave(bus);
}

// The store has all the state, and the next owner starts with the next window.
void LiveCompensators::Apply(const HoldChange& change, BusLink& bus) {
  if (change.hold == Hold::kYielding) ownership_.Release(change.name);
  Compensator& compensator = compensators_.at(change.name);
  compensator.is_owned = change.hold == Hold::kActing || change.hold == Hold::kLeased;
  compensator.fence = change.fence;
  const std::string measurements = Topic(kMeasurementsTopic, change.name);
  const std::string reports = Topic(kReportsTopic, change.name);
  bus.Subscribe(compensator.is_owned ? measurements : reports);
  bus.Unsubscribe(compensator.is_owned ? reports : measurements);
  if (compensator.is_owned) {
    bus.Subscribe(Topic(kReferencesTopic, change.name));
    return;
  }
  bus.Unsubscribe(Topic(kReferencesTopic, change.name));
  compensator.injection = {};
  gauges_.Forget(change.name);
}

void LiveCompensators::Mirror(v1::CompensationReport report) {
  Compensator& compensator = compensators_.at(report.stream());
  // It may have waited in a queue, as while this replica was frozen.
  const std::int64_t now_ns = NowUnixNs();
  const std::int64_t issued_ns = std::clamp<std::int64_t>(report.time_unix_ns(), 0, now_ns);
  compensator.answered = Now() - std::chrono::nanoseconds(now_ns - issued_ns);
  if (compensator.IsOverdue()) {
    compensator.answered.reset();
    report.set_stale(true);
    report.clear_network();
  }
  feed_.Publish(compensator.settings.stream, std::move(report));
}

bool LiveCompensators::Compensator::IsOverdue() const {
  constexpr double kLeastSilenceSeconds = 2;
  return answered &&
         SecondsSince(*answered) > std::max(kLeastSilenceSeconds, settings.expiry_seconds);
}

// Every replica does this by itself, as the owner may be the one that has stopped.
void LiveCompensators::MarkIfStale(Compensator& compensator) {
  if (!compensator.IsOverdue()) return;
  compensator.answered.reset();
  const std::string& stream = compensator.settings.stream;
  v1::CompensationReport report = *feed_.Newest(stream);
  report.set_stale(true);
  report.clear_network();
  if (compensator.is_owned) {
    Log(LogLevel::kWarning, "no setpoint",
        {{"stream", stream}, {"cause", "its windows have stopped"}});
    gauges_.Show(report);
  }
  feed_.Publish(stream, std::move(report));
}

// Every replica withdraws, as the owner may be the last to learn of it.
void LiveCompensators::FollowDesk(BusLink& bus) {
  desk_.SetAlone(ownership_.IsAlone());
  for (const v1::Disarming& disarming : desk_.TakeDisarmings())
    bus.Publish(Topic(kDisarmsTopic, disarming.stream()), disarming);
  const std::uint64_t changes = desk_.changes();
  if (std::exchange(desk_changes_, changes) == changes) return;
  for (auto& [stream, compensator] : compensators_) {
    const v1::CompensatorState before = std::exchange(compensator.state, desk_.State(stream));
    armed_.Set({{"stream", stream}}, compensator.state.armed() ? 1 : 0);
    if (!before.armed() || compensator.state.armed()) continue;
    v1::Setpoint withdrawal = DatedSetpoint(compensator.settings, before);
    withdrawal.set_withdrawn(true);
    bus.Publish(Topic(kSetpointsTopic, stream), withdrawal);
  }
}

void LiveCompensators::Answer(Compensator& compensator, const v1::Measurement& measurement,
                              BusLink& bus) {
  const CompensatorSettings& settings = compensator.settings;
  v1::CompensationReport report;
  report.set_stream(settings.stream);
  report.set_epoch(measurement.epoch());
  report.set_start_seconds(measurement.start_seconds());
  report.set_start_time_unix_ns(measurement.start_time_unix_ns());
  report.set_time_unix_ns(NowUnixNs());
  report.set_strategy(compensator.state.plan().strategy());
  *report.mutable_state() = compensator.state;
  *report.mutable_remarks() = measurement.remarks();
  compensator.answered = Now();
  try {
    constexpr double kOldestWindowSeconds = 5;
    RequireLiveValues(measurement, WindowAgeSeconds(measurement, NowUnixNs()),
                      kOldestWindowSeconds);
    FilterPlan plan = WithinFilter(FromProto(compensator.state.plan()), compensator.filter);
    plan.law = MakeFilterLaw(plan.law.strategy, FromProto(measurement.format()).nominal_volts);
    Waveforms waveforms = CompensableWaveforms(measurement.waveforms());
    if (compensator.state.armed()) {
      v1::Setpoint& setpoint = *report.mutable_setpoint();
      setpoint = DatedSetpoint(settings, compensator.state);
      setpoint.set_number(++compensator.setpoints);
      setpoint.set_strategy(report.strategy());
      *setpoint.mutable_plan() = compensator.state.plan();
      setpoint.set_idle_below_volts(plan.law.idle_below_volts);
      setpoint.set_fence(compensator.fence);
      setpoint.set_epoch(measurement.epoch());
      bus.Publish(Topic(kSetpointsTopic, settings.stream), setpoint);
      setpoints_[{{"stream", settings.stream}}].Increment();
    }
    Assess(compensator, measurement, plan, std::move(waveforms), report);
  } catch (const InputError& error) {
    report.set_problem(error.what());
  }
  if (std::exchange(compensator.problem, report.problem()) != report.problem() &&
      !report.problem().empty()) {
    Log(LogLevel::kWarning, report.has_setpoint() ? "no assessment" : "no setpoint",
        {{"stream", settings.stream}, {"cause", report.problem()}});
  }
  gauges_.Show(report);
  if (!ownership_.IsAlone()) bus.Publish(Topic(kReportsTopic, settings.stream), report);
  feed_.Publish(settings.stream, std::move(report));
}

void LiveCompensators::Assess(const Compensator& compensator, const v1::Measurement& measurement,
                              const FilterPlan& plan, Waveforms waveforms,
                              v1::CompensationReport& report) {
  const InjectionTrace::Cover cover = compensator.injection.CoverOf(measurement);
  if (cover == InjectionTrace::Cover::kWhole) {
    const std::vector<PhaseValues> injected =
        compensator.injection.Resample(measurement, waveforms.points.size());
    for (std::size_t n = 0; n < injected.size(); ++n) {
      for (std::size_t p = 0; p < kPhases; ++p)
        waveforms.points[n][kFirstCurrent + p] += injected[n][p];
    }
    *report.mutable_measured() = ToMeasured(AssessInjection(waveforms, injected));
  } else if (cover != InjectionTrace::Cover::kNoFilter) {
    throw InputError({.cause = "the filter's currents for this window did not come, so the load's "
                               "are not known",
                      .remedy = "if this lasts, check the bus"});
  }
  // The window's own cycles, which are nominal ones if the frequency is not locked.
  const double frequency_hz = waveforms.cycles / measurement.duration_seconds();
  Assessment assessment = AssessWaveforms(
      plan, waveforms,
      std::isnormal(frequency_hz) && frequency_hz > 0 ? std::optional(frequency_hz) : std::nullopt);
  if (measurement.format().third_current_derived()) ForgetNeutrals(assessment);
  *report.mutable_assessment() = ToProto(assessment);
  if (!compensator.meters_a_load) return;
  *report.mutable_network() = forecast_.Ask(PowersOf(report.stream(), waveforms, assessment), plan,
                                            measurement.start_time_unix_ns());
}

}  // namespace evenphase
