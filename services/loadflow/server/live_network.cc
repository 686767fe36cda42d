#include "services/loadflow/server/live_network.h"

#include <algorithm>
#include <utility>

#include "common/base/text.h"
#include "common/runtime/log.h"
#include "common/runtime/stop_signal.h"
#include "common/wire/values.h"
#include "common/wire/window_checks.h"
#include "services/loadflow/engine/meter_doubts.h"
#include "services/loadflow/formats/network_case.h"
#include "services/loadflow/server/mirrored_state.h"
#include "services/loadflow/server/solution_proto.h"

namespace evenphase {
namespace {

NetworkModel ReadModel(const NetworkSettings& settings) {
  const auto log = [&settings](const std::string& note) {
    Log(LogLevel::kInfo, "network", {{"network", settings.name}, {"note", note}});
  };
  // Meters bring unbalanced loads, and calls bring faults to earth.
  return NetworkModel(
      ReadNetworkCase(DiskFiles(), settings.file, {.earth_faults = true}, log).network);
}

MeterReading ReadingOf(const v1::Measurement& measurement) {
  MeterReading reading;
  for (int p = 0; p < std::min(3, measurement.phases_size()); ++p) {
    const v1::PhaseMeasurement& phase = measurement.phases(p);
    if (!phase.has_power()) continue;
    if (!phase.power().has_fundamental_active_watts()) {
      throw InputError({.cause = "the voltages hold no fundamental",
                        .remedy = "check the supply, the voltage channels and the frequency"});
    }
    // A current that is only noise has no phasor, and draws nothing.
    reading[p] = {FromProto(phase.voltage().fundamental()),
                  FromProto(phase.current().fundamental())};
  }
  return reading;
}

bool IsSinglePhase(const v1::Measurement& measurement) {
  const auto is_seen = [](const v1::PhaseMeasurement& phase) {
    return phase.has_voltage() || phase.has_current();
  };
  return !HasRemark(measurement, v1::REMARK_MISSING_SAMPLES) &&
         std::ranges::count_if(measurement.phases(), is_seen) == 1;
}

}  // namespace

NetworkModel WithPromptControls(const NetworkModel& model) {
  if (!model.network().series.timed_controls) return model;
  Network network = model.network();
  network.series.timed_controls = false;
  return NetworkModel(std::move(network));
}

std::size_t RequireLoad(const NetworkModel& model, const std::string& name, Problem where) {
  if (const std::optional<std::size_t> load = model.FindLoad(name)) return *load;
  where.cause = model.network().file + " has no load named " + Quote(name);
  where.remedy = SuggestFrom(name, model.LoadNames());
  throw InputError(std::move(where));
}

LiveNetwork::LiveNetwork(NetworkSettings settings)
    : settings_(std::move(settings)),
      file_model_(ReadModel(settings_)),
      solver_(WithPromptControls(file_model_)) {
  for (const MeterSettings& mapped : settings_.meters) {
    Meter& meter = meters_.emplace_back();
    meter.values = {.load = RequireLoad(model(), mapped.load, mapped.where),
                    .constant_power = true};
    meter.state.set_stream(mapped.stream);
    meter.state.set_load(mapped.load);
    meter.state.set_status(v1::METER_STATUS_WAITING);
  }
}

void LiveNetwork::Update(Meter& meter, const v1::Measurement& measurement) const {
  const double age_seconds = WindowAgeSeconds(measurement, NowUnixNs());
  RequireLiveValues(measurement, age_seconds, settings_.stale_after_seconds);
  const MeterReading reading = ReadingOf(measurement);
  meter.values.power_va = MeteredBranchPowers(model().network().loads[meter.values.load].wiring,
                                              reading, IsSinglePhase(measurement));
  meter.arrived = Now();
  meter.age_on_arrival_seconds = age_seconds;
  v1::MeterState& state = meter.state;
  state.set_status(v1::METER_STATUS_FRESH);
  state.clear_problem();
  state.set_epoch(measurement.epoch());
  state.set_start_seconds(measurement.start_seconds());
  state.set_start_time_unix_ns(measurement.start_time_unix_ns());
  state.clear_branches();
  for (const Complex power_va : meter.values.power_va) *state.add_branches() = ToPower(power_va);
  *state.mutable_remarks() = measurement.remarks();
  const std::vector<std::string> doubts =
      MeterDoubts(model(), meter.values.load, reading, measurement.format().nominal_frequency_hz());
  *state.mutable_doubts() = {doubts.begin(), doubts.end()};
}

bool LiveNetwork::IsWaiting() const {
  return std::ranges::any_of(
      meters_, [](const Meter& meter) { return meter.state.status() == v1::METER_STATUS_WAITING; });
}

void LiveNetwork::Resume(const v1::NetworkState& last) {
  states_ = std::max(states_, last.number());
  for (int m = 0; m < last.meters_size(); ++m) {
    const v1::MeterState& known = last.meters(m);
    Meter& meter = meters_.at(m);
    const std::size_t branches = model().network().loads[meter.values.load].wiring.BranchCount();
    const bool is_newer = meter.state.status() == v1::METER_STATUS_WAITING ||
                          known.start_time_unix_ns() > meter.state.start_time_unix_ns();
    if (!is_newer || std::cmp_not_equal(known.branches_size(), branches)) continue;
    changed_ = true;
    meter.state = known;
    meter.arrived = Now();
    meter.age_on_arrival_seconds = PresentAgeSeconds(last, known);
    meter.values.power_va.clear();
    for (const v1::Power& power : known.branches()) {
      meter.values.power_va.emplace_back(power.active_watts(), power.reactive_vars());
    }
  }
}

void LiveNetwork::Take(const v1::Measurement& measurement) {
  for (Meter& meter : meters_) {
    v1::MeterState& state = meter.state;
    if (state.stream() != measurement.stream()) continue;
    changed_ = true;
    try {
      Update(meter, measurement);
    } catch (const InputError& error) {
      state.set_problem(error.what());
      if (state.status() == v1::METER_STATUS_FRESH) state.set_status(v1::METER_STATUS_STALE);
    }
  }
}

std::optional<v1::NetworkState> LiveNetwork::NextState(SolveMetrics& metrics) {
  for (Meter& meter : meters_) {
    if (meter.state.status() == v1::METER_STATUS_FRESH &&
        meter.AgeSeconds() > settings_.stale_after_seconds) {
      meter.state.set_status(v1::METER_STATUS_STALE);
      changed_ = true;
    }
  }
  if (!std::exchange(changed_, false)) return std::nullopt;

  v1::NetworkState state;
  state.set_network(settings_.name);
  state.set_number(++states_);
  state.set_time_unix_ns(NowUnixNs());
  FlowScenario scenario;
  for (Meter& meter : meters_) {
    if (meter.state.status() != v1::METER_STATUS_FRESH) state.set_stale(true);
    if (meter.state.status() != v1::METER_STATUS_WAITING) {
      meter.state.set_age_seconds(meter.AgeSeconds());
      scenario.loads.push_back(meter.values);
    }
    *state.add_meters() = meter.state;
  }
  try {
    const FlowResult result = metrics.Solve(solver_, scenario, {.cancelled = StopRequested});
    v1::FlowSolution solution = ToProto(model().network(), result, {});
    for (const v1::MeterState& meter : state.meters()) {
      for (const std::string& doubt : meter.doubts()) {
        solution.add_warnings("load " + Quote(meter.load()) + ": " + doubt);
      }
    }
    *state.mutable_solution() = std::move(solution);
  } catch (const FlowCancelled&) {
    return std::nullopt;
  } catch (const std::runtime_error& error) {  // Divergence, or a measured power that is refused.
    state.set_problem(error.what());
  }
  return state;
}

}  // namespace evenphase
