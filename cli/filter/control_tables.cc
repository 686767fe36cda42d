#include "cli/filter/control_tables.h"

#include <optional>

#include "cli/filter/plan_flags.h"
#include "common/base/error.h"
#include "common/history/utc.h"
#include "common/wire/plan_codec.h"

namespace evenphase {
namespace {

std::optional<double> If(bool known, double value) {
  return known ? std::optional(value) : std::nullopt;
}

std::optional<double> NeutralOf(const v1::CurrentSet& set) {
  return If(set.has_neutral(), set.neutral().rms_amperes());
}

std::optional<double> UnbalanceOf(const v1::CurrentSet& set) {
  return If(set.has_negative_ratio(), 100 * set.negative_ratio());
}

std::optional<double> UnbalanceOf(const v1::NetworkFigures& figures) {
  return If(figures.has_negative_ratio(), 100 * figures.negative_ratio());
}

std::string ModeOf(const v1::CompensatorState& state) {
  return state.armed() ? "armed" : "advisory";
}

std::string PlanOf(const v1::CompensatorState& state) {
  try {
    return state.has_plan() ? PlanInWords(FromProto(state.plan())) : "";
  } catch (const InputError&) {
    return "(a plan that this release cannot read)";
  }
}

}  // namespace

std::string StateInWords(const v1::CompensatorState& state) {
  return state.has_plan() ? ModeOf(state) + ": " + PlanOf(state) : "";
}

void AddStatusCells(const v1::CompensatorState& state, const v1::CompensationReport& newest,
                    TableWriter& table) {
  const bool is_current = !newest.stale() && newest.state().revision() == state.revision();
  const v1::CompensationReport& report =
      is_current ? newest : v1::CompensationReport::default_instance();
  const v1::PredictFilterResponse& flow = report.network().flow();
  const std::string note = newest.stream().empty()     ? "no window has come"
                           : newest.stale()            ? "its windows have stopped"
                           : !is_current               ? "no window since the change"
                           : !report.problem().empty() ? report.problem()
                           : flow.stale()              ? "a meter of the network is stale"
                                                       : report.network().problem();
  table.Add("stream", state.stream())
      .Add("state", ModeOf(state))
      .Add("plan", PlanOf(state))
      .AddDetail("revision", static_cast<double>(state.revision()), 0)
      .Add("load_neutral_a", NeutralOf(report.assessment().load()), 2)
      .Add("predicted_neutral_a", NeutralOf(report.assessment().source()), 2)
      .Add("measured_neutral_a", NeutralOf(report.measured().source()), 2)
      .AddDetail("load_i2_pct", UnbalanceOf(report.assessment().load()), 2)
      .AddDetail("predicted_i2_pct", UnbalanceOf(report.assessment().source()), 2)
      .AddDetail("measured_i2_pct", UnbalanceOf(report.measured().source()), 2)
      .Add("u2_before_pct", UnbalanceOf(flow.before()), 2)
      .Add("u2_after_pct", UnbalanceOf(flow.after()), 2)
      .AddDetail("loss_before_w", If(flow.has_before(), flow.before().loss_watts()), 0)
      .AddDetail("loss_after_w", If(flow.has_after(), flow.after().loss_watts()), 0)
      .Add("note", note);
}

void AddAuditCells(const v1::CompensatorAuditEntry& entry, TableWriter& table) {
  table.Add("number", static_cast<double>(entry.number()), 0)
      .Add("time", FormatUtc(entry.time_unix_ns(), 3))
      .Add("stream", entry.stream())
      .Add("who", entry.who())
      .AddDetail("peer", entry.peer())
      .Add("action", entry.action())
      .Add("before", StateInWords(entry.before()))
      .Add("after", StateInWords(entry.after()))
      .Add("reason", entry.reason())
      .Add("refusal", entry.refusal());
}

}  // namespace evenphase
