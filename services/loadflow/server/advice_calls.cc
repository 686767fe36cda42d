#include "services/loadflow/server/advice_calls.h"

#include <algorithm>
#include <cmath>

#include "common/wire/values.h"
#include "services/loadflow/engine/advice/causes.h"
#include "services/loadflow/engine/advice/filter_placement.h"
#include "services/loadflow/engine/advice/rephasing.h"
#include "services/loadflow/formats/network_file.h"

namespace evenphase {
namespace {

template <typename Request, typename Response>
AdviceStudy StudyOf(const NetworkSources& sources, const Request& request, Response& response) {
  const LoadedNetwork loaded = sources.Load(request.network(), {});
  response.mutable_notes()->Add(loaded.notes.begin(), loaded.notes.end());
  return MakeStudy(loaded.model, loaded.updates, request.bus());
}

void RequireKnown(bool is_known, const std::string& field) {
  if (is_known) return;
  throw InputError({.field = field, .cause = "it is not known", .remedy = "leave it out"});
}

AdviceObjective ObjectiveOf(v1::AdviceObjective objective) {
  RequireKnown(v1::AdviceObjective_IsValid(objective), "objective");
  return static_cast<AdviceObjective>(std::max(0, objective - v1::ADVICE_OBJECTIVE_UNBALANCE));
}

v1::UnbalancePart ToPart(Complex part, Complex total) {
  v1::UnbalancePart message;
  *message.mutable_factor() = ToFactor(part);
  if (const std::optional<double> share = ShareOf(part, total)) message.set_share_ratio(*share);
  return message;
}

v1::UnbalanceCause ToCause(const Cause& cause, const UnbalanceCauses& found) {
  v1::UnbalanceCause message;
  message.set_group(std::string(NameOf(cause.group)));
  message.set_kind(std::string(cause.kind));
  message.set_name(cause.name);
  *message.mutable_negative() = ToPart(cause.u2, found.u2);
  if (cause.u0 && found.u0) *message.mutable_zero() = ToPart(*cause.u0, *found.u0);
  return message;
}

v1::SeriesFigures ToSeries(const SeriesFigures& figures) {
  v1::SeriesFigures message;
  // In the order of the objectives.
  constexpr std::array kFields = {
      &v1::SeriesFigures::mutable_negative_ratio, &v1::SeriesFigures::mutable_zero_ratio,
      &v1::SeriesFigures::mutable_neutral_amperes, &v1::SeriesFigures::mutable_loss_watts};
  for (std::size_t k = 0; k < kAdviceObjectives; ++k) {
    const std::optional<MeanAndPeak>& value = figures.values[k];
    if (!value) continue;
    v1::MeanAndPeak& field = *(message.*kFields[k])();
    field.set_mean(value->mean);
    field.set_peak(value->peak);
  }
  if (figures.voltages) {
    message.set_lowest_voltage_pu(figures.voltages->lowest_pu);
    message.set_highest_voltage_pu(figures.voltages->highest_pu);
  }
  return message;
}

SequencePhasors SequenceOf(const google::protobuf::RepeatedPtrField<v1::Phasor>& phases,
                           const std::string& field) {
  const auto is_usable = [](const v1::Phasor& phasor) {
    return phasor.rms() >= 0 && std::isfinite(std::norm(FromProto(phasor)));
  };
  if (phases.size() != 3 || !std::ranges::all_of(phases, is_usable)) {
    throw InputError({.field = field,
                      .cause = "these are not three phasors",
                      .remedy = "give finite ones for phases a, b and c"});
  }
  return ToSequence({FromProto(phases[0]), FromProto(phases[1]), FromProto(phases[2])});
}

Complex OhmsOf(const v1::SourceImpedance& impedance, const std::string& field) {
  const Complex source_ohm(impedance.resistance_ohms(), impedance.reactance_ohms());
  RequireSourceImpedance(source_ohm, field);
  return source_ohm;
}

v1::MeterSplit ToSplit(const MeterSplit& split) {
  v1::MeterSplit message;
  *message.mutable_total() = ToFactor(split.total);
  *message.mutable_upstream() = ToPart(split.upstream, split.total);
  *message.mutable_downstream() = ToPart(split.downstream, split.total);
  return message;
}

}  // namespace

v1::FindCausesResponse AnswerAdviceCall(const NetworkSources& sources,
                                        const v1::FindCausesRequest& request) {
  v1::FindCausesResponse response;
  const UnbalanceCauses found =
      FindCauses(StudyOf(sources, request, response),
                 request.has_scenario() ? std::optional(request.scenario()) : std::nullopt);
  response.set_bus(found.bus);
  response.set_scenario(found.scenario);
  *response.mutable_negative_factor() = ToFactor(found.u2);
  if (found.u0) *response.mutable_zero_factor() = ToFactor(*found.u0);
  for (const Cause& cause : found.causes) *response.add_causes() = ToCause(cause, found);
  for (const Cause& group : found.groups) *response.add_groups() = ToCause(group, found);
  response.mutable_notes()->Add(found.notes.begin(), found.notes.end());
  return response;
}

v1::PlanRephasingResponse AnswerAdviceCall(const NetworkSources& sources,
                                           const v1::PlanRephasingRequest& request) {
  RequireKnown(v1::RephasingSearch_IsValid(request.search()), "search");
  RephasingRequest wishes = {.objective = ObjectiveOf(request.objective()),
                             .exclude = {request.exclude().begin(), request.exclude().end()},
                             .search = static_cast<RephasingSearch>(request.search())};
  if (request.has_most_moves()) wishes.most_moves = request.most_moves();
  v1::PlanRephasingResponse response;
  const AdviceStudy study = StudyOf(sources, request, response);
  const Network& network = study.model.network();
  const RephasingPlan plan = PlanRephasing(study, wishes);
  *response.mutable_before() = ToSeries(plan.before);
  for (std::size_t k = 0; k < plan.moves.size(); ++k) {
    const PhaseMove& move = plan.moves[k];
    v1::RephasingMove& message = *response.add_moves();
    message.set_kind(std::string(move.kind));
    message.set_name(move.name);
    message.set_bus(network.buses[move.bus].name);
    message.set_from_phase(PhaseNames(move.from));
    message.set_to_phase(PhaseNames(move.To()));
    *message.mutable_after() = ToSeries(plan.after[k]);
  }
  response.set_proven_best(plan.proven_best);
  response.set_plans_solved(plan.plans_solved);
  response.set_scenario_count(study.batch.size);
  if (request.with_network_text()) {
    response.set_network_text(
        NetworkText(WithMoves(network, plan.moves), DescribeMoves(network, plan.moves)));
  }
  response.mutable_notes()->Add(plan.notes.begin(), plan.notes.end());
  return response;
}

v1::PlaceFilterResponse AnswerAdviceCall(const NetworkSources& sources,
                                         const v1::PlaceFilterRequest& request) {
  PlacementRequest wishes = {
      .objective = ObjectiveOf(request.objective()),
      .three_wire = request.three_wire(),
      .candidates = {request.candidates().begin(), request.candidates().end()}};
  if (request.has_rating_amperes()) wishes.rating_a = request.rating_amperes();
  if (request.has_target_negative_ratio()) wishes.target_u2 = request.target_negative_ratio();
  if (request.has_most_places()) wishes.most_places = request.most_places();
  v1::PlaceFilterResponse response;
  const AdviceStudy study = StudyOf(sources, request, response);
  const FilterPlacement placement = PlaceFilter(study, wishes);
  *response.mutable_before() = ToSeries(placement.before);
  for (const FilterPlace& place : placement.places) {
    v1::FilterPlace& message = *response.add_places();
    message.set_bus(place.bus);
    message.set_phase_amperes(place.phase_a);
    message.set_neutral_amperes(place.neutral_a);
    message.set_rating_volt_amperes(place.rating_va);
    *message.mutable_after() = ToSeries(place.after);
    if (place.meets_target) message.set_meets_target(*place.meets_target);
  }
  response.set_proven_best(placement.proven_best);
  response.set_scenario_count(study.batch.size);
  response.mutable_notes()->Add(placement.notes.begin(), placement.notes.end());
  return response;
}

v1::SplitAtMeterResponse AnswerAdviceCall(const v1::SplitAtMeterRequest& request) {
  const SequencePhasors v = SequenceOf(request.voltages(), "voltages");
  const SequencePhasors i = SequenceOf(request.currents(), "currents");
  const std::optional<UnbalanceFactors> factors = ToUnbalance(v);
  if (!factors || std::abs(factors->negative) > kReversedAboveRatio) {
    throw InputError({.field = "voltages",
                      .cause = "they are zero, or rotate a-c-b",
                      .remedy = "give live phases in the order a-b-c"});
  }
  v1::SplitAtMeterResponse response;
  *response.mutable_negative() =
      ToSplit(SplitAtMeter(v.positive, v.negative, i.negative,
                           OhmsOf(request.negative_impedance(), "negative_impedance")));
  if (request.has_zero_impedance()) {
    *response.mutable_zero() = ToSplit(SplitAtMeter(
        v.positive, v.zero, i.zero, OhmsOf(request.zero_impedance(), "zero_impedance")));
  }
  return response;
}

}  // namespace evenphase
