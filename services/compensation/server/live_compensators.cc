#include "services/compensation/server/live_compensators.h"

#include <algorithm>
#include <utility>

#include "common/bus/topics.h"
#include "common/runtime/log.h"
#include "common/wire/values.h"
#include "common/wire/window_checks.h"
#include "services/compensation/server/assessment_proto.h"

namespace evenphase {

LiveCompensators::LiveCompensators(const std::vector<CompensatorSettings>& settings,
                                   Ownership& ownership, Metrics& metrics,
                                   Feed<v1::CompensationReport>& feed)
    : ownership_(ownership),
      feed_(feed),
      setpoints_(metrics.Counters("evenphase_compensation_setpoints_total",
                                  "Setpoints sent to the edge.")),
      neutral_amperes_(metrics.Gauges(
          "evenphase_compensation_neutral_current_amperes",
          "RMS neutral current of the load, the source or the filter, with an ideal filter.")),
      rating_amperes_(
          metrics.Gauges("evenphase_compensation_rating_needed_amperes",
                         "Highest RMS phase current of the filter in the newest window.")) {
  for (const CompensatorSettings& one : settings) {
    compensators_[one.stream].settings = one;
    setpoints_[{{"stream", one.stream}}];
    ownership_.Want(one.stream);
  }
}

// A replica owns everything until it hears of another.
std::vector<std::string> LiveCompensators::Topics() const {
  if (compensators_.empty()) return {};
  std::vector<std::string> topics = {ownership_.topic()};
  for (const auto& entry : compensators_) topics.push_back(Topic(kMeasurementsTopic, entry.first));
  return topics;
}

void LiveCompensators::OnMessage(const BusMessage& message, BusLink& /*bus*/) {
  if (message.topic == ownership_.topic()) {
    ownership_.OnClaim(message);
  } else if (message.topic.starts_with(kReportsTopic)) {
    Mirror(ParseStreamMessage<v1::CompensationReport>(message));
  } else {
    auto measurement = ParseStreamMessage<v1::Measurement>(message);
    Compensator& compensator = compensators_.at(measurement.stream());
    compensator.unanswered = std::move(measurement);
  }
}

void LiveCompensators::OnIdle(BusLink& bus) {
  if (compensators_.empty()) return;
  for (const HoldChange& change : ownership_.Step(bus)) Apply(change, bus);
  for (auto& [stream, compensator] : compensators_) {
    const auto measurement = std::exchange(compensator.unanswered, std::nullopt);
    if (measurement && compensator.is_owned) Answer(compensator, *measurement, bus);
    MarkIfStale(compensator);
  }
}

void LiveCompensators::OnStop(BusLink& bus) {
  if (!compensators_.empty()) ownership_.Leave(bus);
}

// There is no state to hand over: the next owner starts with the next window.
void LiveCompensators::Apply(const HoldChange& change, BusLink& bus) {
  if (change.hold == Hold::kYielding) ownership_.Release(change.name);
  Compensator& compensator = compensators_.at(change.name);
  compensator.is_owned = change.hold == Hold::kActing || change.hold == Hold::kLeased;
  compensator.fence = change.fence;
  const std::string measurements = Topic(kMeasurementsTopic, change.name);
  const std::string reports = Topic(kReportsTopic, change.name);
  bus.Subscribe(compensator.is_owned ? measurements : reports);
  bus.Unsubscribe(compensator.is_owned ? reports : measurements);
  if (compensator.is_owned) return;
  neutral_amperes_.Forget("stream", change.name);
  rating_amperes_.Forget("stream", change.name);
}

void LiveCompensators::Mirror(v1::CompensationReport report) {
  Compensator& compensator = compensators_.at(report.stream());
  // It may have waited in a queue, as while this replica was frozen.
  const std::int64_t now_ns = NowUnixNs();
  const std::int64_t issued_ns =
      report.has_setpoint()
          ? std::clamp<std::int64_t>(report.setpoint().issue_time_unix_ns(), 0, now_ns)
          : now_ns;
  compensator.answered = Now() - std::chrono::nanoseconds(now_ns - issued_ns);
  if (compensator.IsOverdue()) {
    compensator.answered.reset();
    report.set_stale(true);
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
  if (compensator.is_owned) {
    Log(LogLevel::kWarning, "no setpoint",
        {{"stream", stream}, {"cause", "its windows have stopped"}});
    Show(report);
  }
  feed_.Publish(stream, std::move(report));
}

void LiveCompensators::Answer(Compensator& compensator, const v1::Measurement& measurement,
                              BusLink& bus) {
  const CompensatorSettings& settings = compensator.settings;
  v1::CompensationReport report;
  report.set_stream(settings.stream);
  report.set_epoch(measurement.epoch());
  report.set_start_seconds(measurement.start_seconds());
  report.set_start_time_unix_ns(measurement.start_time_unix_ns());
  report.set_strategy(ToProto(settings.strategy));
  *report.mutable_remarks() = measurement.remarks();
  compensator.answered = Now();
  try {
    constexpr double kOldestWindowSeconds = 5;
    RequireLiveValues(measurement, WindowAgeSeconds(measurement, NowUnixNs()),
                      kOldestWindowSeconds);
    const FilterLaw law =
        MakeFilterLaw(settings.strategy, FromProto(measurement.format()).nominal_volts);
    v1::Assessment assessment = AssessWaveforms(law, measurement.waveforms(),
                                                !measurement.format().third_current_derived());
    *report.mutable_assessment() = std::move(assessment);
    v1::Setpoint& setpoint = *report.mutable_setpoint();
    setpoint.set_stream(settings.stream);
    setpoint.set_number(++compensator.setpoints);
    setpoint.set_issue_time_unix_ns(NowUnixNs());
    setpoint.set_expiry_time_unix_ns(setpoint.issue_time_unix_ns() +
                                     ToNanoseconds(settings.expiry_seconds));
    setpoint.set_strategy(report.strategy());
    setpoint.set_idle_below_volts(law.idle_below_volts);
    setpoint.set_fence(compensator.fence);
    bus.Publish(Topic(kSetpointsTopic, settings.stream), setpoint);
    setpoints_[{{"stream", settings.stream}}].Increment();
  } catch (const InputError& error) {
    report.set_problem(error.what());
  }
  if (std::exchange(compensator.problem, report.problem()) != report.problem() &&
      !report.problem().empty()) {
    Log(LogLevel::kWarning, "no setpoint",
        {{"stream", settings.stream}, {"cause", report.problem()}});
  }
  Show(report);
  if (!ownership_.IsAlone()) bus.Publish(Topic(kReportsTopic, settings.stream), report);
  feed_.Publish(settings.stream, std::move(report));
}

void LiveCompensators::Show(const v1::CompensationReport& report) {
  const auto if_current = [&](bool known, double value) {
    return known && !report.stale() ? std::optional(value) : std::nullopt;
  };
  const v1::Assessment& assessment = report.assessment();
  for (const auto& [side, set] : {std::pair{"load", &assessment.load()},
                                  {"source", &assessment.source()},
                                  {"filter", &assessment.filter()}}) {
    neutral_amperes_.Set({{"stream", report.stream()}, {"side", side}},
                         if_current(set->has_neutral(), set->neutral().rms_amperes()));
  }
  rating_amperes_.Set({{"stream", report.stream()}},
                      if_current(report.has_assessment(), assessment.rating().phase_rms_amperes()));
}

}  // namespace evenphase
