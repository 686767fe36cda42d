#include "cli/compensate/comparison.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "cli/compensate/filter_tables.h"
#include "cli/compensate/filter_windows.h"
#include "common/base/text.h"
#include "common/math/absent.h"
#include "services/compensation/engine/steinmetz.h"

namespace evenphase {
namespace {

constexpr std::array<std::string_view, kPhases> kBranchNames = {"ab", "bc", "ca"};

// Fixed reactances cannot follow a load, so they are the mean of what each window asks for.
class PassiveDesign {
 public:
  void Add(const Window& window) {
    const PhasePhasors volts = FundamentalsOf(window.waveforms, kFirstVoltage);
    const auto siemens =
        SteinmetzSusceptances(volts, FundamentalsOf(window.waveforms, kFirstCurrent));
    if (!siemens) return;
    const double seconds = window.duration_seconds;
    for (std::size_t b = 0; b < kPhases; ++b) {
      siemens_seconds_[b] += (*siemens)[b] * seconds;
      squared_volts_[b] =
          std::max(squared_volts_[b], std::norm(volts[b] - volts[(b + 1) % kPhases]));
    }
    cycles_ += window.waveforms.cycles;
    seconds_ += seconds;
  }

  bool Exists() const { return seconds_ > 0; }
  // A branch that is mere rounding beside the others is left open.
  double Siemens(std::size_t branch) const {
    const double largest =
        std::abs(std::ranges::max(siemens_seconds_, {}, [](double x) { return std::abs(x); }));
    return std::abs(siemens_seconds_[branch]) > 1e-6 * largest ? siemens_seconds_[branch] / seconds_
                                                               : 0;
  }
  DeltaSiemens AllSiemens() const { return {Siemens(0), Siemens(1), Siemens(2)}; }
  double Kvar(std::size_t branch) const { return Siemens(branch) * squared_volts_[branch] / 1e3; }
  std::optional<double> Microfarads(std::size_t branch) const {
    return Siemens(branch) > 0 ? std::optional(1e6 * Siemens(branch) / Omega()) : std::nullopt;
  }
  std::optional<double> Millihenries(std::size_t branch) const {
    return Siemens(branch) < 0 ? std::optional(-1e3 / (Siemens(branch) * Omega())) : std::nullopt;
  }

  std::string Describe() const {
    std::vector<std::string> branches;
    for (std::size_t b = 0; b < kPhases; ++b) {
      std::string element = "open";
      if (const auto size = Microfarads(b)) element = fmt::format("{:.4g} uF", *size);
      if (const auto size = Millihenries(b)) element = fmt::format("{:.4g} mH", *size);
      branches.push_back(fmt::format("{} {}", kBranchNames[b], element));
    }
    return Join(branches, ", ");
  }

 private:
  double Omega() const { return 2 * kPi * cycles_ / seconds_; }

  PhaseValues siemens_seconds_ = {};
  PhaseValues squared_volts_ = {};  // The highest: a dip does not make a branch smaller.
  double cycles_ = 0;
  double seconds_ = 0;
};

std::vector<FilterPlan> PlansToWeigh(const CompensateOptions& options) {
  FilterPlan plan = PlanOf(options);
  if (!options.compare) return {plan};
  std::vector<FilterPlan> plans;
  for (const std::string& name : StrategyNames()) {
    plan.law.strategy = ParseStrategy(name);
    if (plan.law.strategy != Strategy::kSelective || options.HasGoals()) plans.push_back(plan);
  }
  return plans;
}

void AddSourceColumns(TableWriter& table, const std::optional<CurrentSet>& source) {
  table.Add("source_thd_pct", Percent(source ? source->HighestThd() : std::nullopt), 2)
      .Add("source_i2_pct", Percent(Field(source, &CurrentSet::negative_ratio)), 2)
      .Add("source_n_a",
           Field(source ? source->Conductor(kNeutral) : std::nullopt,
                 &ConductorCurrent::rms_amperes),
           2)
      .Add("power_factor", Field(source, &CurrentSet::power_factor), 3);
}

void AddFilterColumns(TableWriter& table, const std::optional<FilterRating>& rating,
                      std::optional<double> kva, const std::optional<Assessment>& active) {
  table.Add("filter_a", Field(rating, &FilterRating::phase_rms_amperes), 2)
      .Add("filter_peak_a", Field(rating, &FilterRating::phase_peak_amperes), 2)
      .Add("filter_n_a", Field(rating, &FilterRating::neutral_rms_amperes), 2)
      .AddDetail("filter_n_peak_a", Field(rating, &FilterRating::neutral_peak_amperes), 2)
      .Add("rating_kva", kva, 2)
      .Add("energy_j", Field(active, &Assessment::energy_joules), 2);
  AddUncorrected(table, active);
}

void AddBranchColumns(TableWriter& table, const std::optional<DeltaSiemens>& siemens) {
  for (std::size_t b = 0; b < kPhases; ++b) {
    table.AddDetail(fmt::format("b_{}_siemens", kBranchNames[b]),
                    siemens ? std::optional((*siemens)[b]) : std::nullopt, 6);
  }
}

void WritePassiveRow(FilterWindows& windows, const std::vector<FilterPlan>& plans,
                     const PassiveDesign& design, TableWriter& table) {
  std::optional<Assessment> worst;
  windows.AssessLive(plans, [&](const Window& window, std::span<const Assessment>) {
    Assessment result = AssessSteinmetz(design.AllSiemens(), window.waveforms);
    if (window.format.third_current_derived) ForgetNeutrals(result);
    worst = worst ? WorstOf(*worst, result) : result;
  });
  table.Add("strategy", "steinmetz");
  AddSourceColumns(table, Field(worst, &Assessment::source));
  AddFilterColumns(table, Field(worst, &Assessment::rating),
                   std::abs(design.Kvar(0)) + std::abs(design.Kvar(1)) + std::abs(design.Kvar(2)),
                   std::nullopt);
  AddBranchColumns(table, design.AllSiemens());
  table.EndRow();
  PrintNote("steinmetz is a fixed delta: " + design.Describe());
}

void WriteSizeRow(TableWriter& table, Strategy strategy, const std::optional<FilterSize>& size) {
  const std::optional<Assessment> result = Field(size, &FilterSize::assessment);
  std::optional<double> amperes;
  std::optional<double> kva;
  std::vector<std::string> priority;
  if (size) {
    amperes = size->plan.limits.phase_rms_amperes;
    kva = 3 * size->assessment.rating.phase_rms_volts * *amperes / 1e3;
    for (const FilterPart part : size->plan.priority)
      priority.push_back(FilterPartNames()[static_cast<std::size_t>(part)]);
  }
  table.Add("strategy", NameOf(strategy))
      .Add("rating_a", amperes, 3)
      .Add("neutral_rating_a",
           size ? std::optional(size->plan.limits.neutral_rms_amperes) : std::nullopt, 3);
  AddSourceColumns(table, Field(result, &Assessment::source));
  AddFilterColumns(table, Field(result, &Assessment::rating), kva, result);
  table.Add("priority", Join(priority, ",")).EndRow();
}

}  // namespace

void WriteComparison(const CompensateOptions& options, TableWriter& table) {
  const std::vector<FilterPlan> plans = PlansToWeigh(options);
  FilterWindows windows(options);
  PassiveDesign design;
  std::vector<Assessment> worst;
  windows.AssessLive(plans, [&](const Window& window, std::span<const Assessment> results) {
    KeepWorstOfEach(worst, results);
    design.Add(window);
  });
  table.Add("strategy", "none");
  AddSourceColumns(table, worst[0].load);
  AddFilterColumns(table, std::nullopt, std::nullopt, std::nullopt);
  AddBranchColumns(table, std::nullopt);
  table.EndRow();
  for (std::size_t k = 0; k < plans.size(); ++k) {
    table.Add("strategy", NameOf(plans[k].law.strategy));
    AddSourceColumns(table, worst[k].source);
    AddFilterColumns(table, worst[k].rating, worst[k].rating.ApparentVa() / 1e3, worst[k]);
    AddBranchColumns(table, std::nullopt);
    table.EndRow();
  }
  if (design.Exists()) {
    WritePassiveRow(windows, plans, design, table);
  } else {
    PrintNote("there is no passive alternative, since the line voltages span no triangle");
  }
  PrintNote("each figure is that of its worst window, with no margin");
}

void WriteFilterSizes(const CompensateOptions& options, TableWriter& table) {
  const std::vector<FilterPlan> plans = PlansToWeigh(options);
  FilterWindows windows(options);
  const PlanRunner run = [&](const std::vector<FilterPlan>& tried,
                             const std::optional<SourceLimits>& trial) {
    std::vector<Assessment> worst;
    windows.AssessLive(
        tried,
        [&](const Window&, std::span<const Assessment> results) {
          KeepWorstOfEach(worst, results);
        },
        trial);
    return worst;
  };
  std::vector<std::optional<FilterSize>> sizes;
  for (const FilterPlan& plan : plans) {
    try {
      sizes.emplace_back(
          SmallestFilter(plan, SourceLimitsOf(options), options.priority.empty(), run));
    } catch (const CalculationError& error) {
      if (!options.compare) throw;
      PrintNote(error.what());
      sizes.emplace_back();
    }
  }
  if (std::ranges::none_of(sizes, &std::optional<FilterSize>::has_value))
    throw CalculationError({.cause = "no strategy meets the limits", .remedy = "ease them"});
  for (std::size_t k = 0; k < plans.size(); ++k)
    WriteSizeRow(table, plans[k].law.strategy, sizes[k]);
  const bool unneeded = sizes[0] && sizes[0]->plan.limits.phase_rms_amperes == 0;
  PrintNote(unneeded ? "the load meets the limits without a filter"
                     : "the figures come from running that rating, and include no margin");
}

void WritePassiveBranches(const CompensateOptions& options, TableWriter& table) {
  PassiveDesign design;
  FilterWindows(options).AssessLive(
      {FilterPlan{}},
      [&](const Window& window, std::span<const Assessment>) { design.Add(window); });
  if (!design.Exists()) {
    throw CalculationError({.file = options.recording,
                            .cause = "the line voltages span no triangle",
                            .remedy = "check that three different phases were recorded"});
  }
  for (std::size_t b = 0; b < kPhases; ++b) {
    table.Add("branch", kBranchNames[b])
        .Add("susceptance_siemens", design.Siemens(b), 6)
        .Add("q_kvar", design.Kvar(b), 3)
        .Add("capacitance_uf", design.Microfarads(b), 2)
        .Add("inductance_mh", design.Millihenries(b), 2)
        .EndRow();
  }
}

}  // namespace evenphase
