#include "cli/advise/advice_tables.h"

#include <fmt/core.h>

#include "common/math/absent.h"

namespace evenphase {
namespace {

void AddFigures(TableWriter& table, const SeriesFigures& figures, const SeriesFigures& before,
                AdviceObjective objective) {
  const auto mean = [&](AdviceObjective of) { return Field(figures.Of(of), &MeanAndPeak::mean); };
  const auto peak = [&](AdviceObjective of) { return Field(figures.Of(of), &MeanAndPeak::peak); };
  const std::optional<double> was = Field(before.Of(objective), &MeanAndPeak::mean);
  const std::optional<double> is = mean(objective);
  constexpr double kRounding = 1e-9;
  table
      .Add("gain_pct",
           is && was && *was > kRounding ? std::optional(100 * (1 - *is / *was)) : std::nullopt, 1)
      .Add("u2_mean_pct", Percent(mean(AdviceObjective::kUnbalance)), 3)
      .Add("u2_peak_pct", Percent(peak(AdviceObjective::kUnbalance)), 3)
      .Add("u0_mean_pct", Percent(mean(AdviceObjective::kZero)), 3)
      .AddDetail("u0_peak_pct", Percent(peak(AdviceObjective::kZero)), 3)
      .Add("neutral_mean_a", mean(AdviceObjective::kNeutral), 1)
      .AddDetail("neutral_peak_a", peak(AdviceObjective::kNeutral), 1)
      .Add("loss_mean_w", mean(AdviceObjective::kLosses), 1)
      .AddDetail("loss_peak_w", peak(AdviceObjective::kLosses), 1)
      .Add("lowest_pu", Field(figures.voltages, &VoltageRange::lowest_pu), 3)
      .AddDetail("highest_pu", Field(figures.voltages, &VoltageRange::highest_pu), 3);
}

std::string_view YesOrNo(bool holds) { return holds ? "yes" : "no"; }

}  // namespace

void AddUnbalancePart(TableWriter& table, std::string_view name, std::optional<Complex> part,
                      std::optional<Complex> total) {
  table.Add(fmt::format("{}_pct", name), Percent(SizeOf(part)), 4)
      .AddDetail(fmt::format("{}_angle_deg", name), AngleOf(part), 1)
      .Add(fmt::format("{}_share_pct", name),
           part && total ? Percent(ShareOf(*part, *total)) : std::nullopt, 1);
}

void WriteCauses(TableWriter& table, const UnbalanceCauses& found, const std::vector<Cause>& rows) {
  for (const Cause& cause : rows) {
    table.AddDetail("scenario", static_cast<double>(found.scenario), 0)
        .AddDetail("bus", found.bus)
        .Add("group", NameOf(cause.group));
    if (!cause.kind.empty()) table.Add("kind", cause.kind).Add("name", cause.name);
    AddUnbalancePart(table, "u2", cause.u2, found.u2);
    AddUnbalancePart(table, "u0", cause.u0, found.u0);
    table.AddDetail("bus_u2_pct", 100 * std::abs(found.u2), 4)
        .AddDetail("bus_u2_angle_deg", AngleOf(found.u2), 1)
        .AddDetail("bus_u0_pct", Percent(SizeOf(found.u0)), 4)
        .AddDetail("bus_u0_angle_deg", AngleOf(found.u0), 1)
        .EndRow();
  }
}

void WriteWorkList(TableWriter& table, const RephasingPlan& plan, const Network& network,
                   AdviceObjective objective) {
  for (std::size_t done = 0; done <= plan.moves.size(); ++done) {
    const PhaseMove move = done == 0 ? PhaseMove() : plan.moves[done - 1];
    table.Add("move", static_cast<double>(done), 0)
        .Add("kind", move.kind)
        .Add("name", move.name)
        .Add("bus", done == 0 ? "" : network.buses[move.bus].name)
        .Add("from_phase", PhaseNames(move.from))
        .Add("to_phase", PhaseNames(move.To()));
    AddFigures(table, done == 0 ? plan.before : plan.after[done - 1], plan.before, objective);
    table.AddDetail("proven_best", YesOrNo(plan.proven_best)).EndRow();
  }
}

void WritePlaces(TableWriter& table, const FilterPlacement& placement, AdviceObjective objective) {
  const bool has_target = !placement.places.empty() && placement.places.front().meets_target;
  for (std::size_t rank = 0; rank <= placement.places.size(); ++rank) {
    const FilterPlace place =
        rank == 0 ? FilterPlace{.after = placement.before} : placement.places[rank - 1];
    table.Add("rank", static_cast<double>(rank), 0)
        .Add("bus", place.bus)
        .Add("filter_a", place.phase_a, 1)
        .Add("filter_neutral_a", place.neutral_a, 1)
        .Add("filter_kva", place.rating_va / 1000, 1);
    const std::string_view meets = YesOrNo(place.meets_target.value_or(false));
    if (has_target) {
      table.Add("meets_target", meets);
    } else {
      table.AddDetail("meets_target", "");
    }
    AddFigures(table, place.after, placement.before, objective);
    table.AddDetail("proven_best", YesOrNo(placement.proven_best)).EndRow();
  }
}

}  // namespace evenphase
