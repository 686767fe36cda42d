#include "services/loadflow/engine/advice/rephasing.h"

#include <fmt/core.h>

#include <algorithm>
#include <limits>
#include <map>
#include <utility>

#include "services/loadflow/engine/advice/condense.h"
#include "services/loadflow/engine/advice/linear_estimate.h"

namespace evenphase {
namespace {

constexpr int kMostMoves = 100;
constexpr double kMostExhaustivePlans = 1e6;
// The most plans that get full load flows in one round of the heuristic.
constexpr std::size_t kFinalists = 64;
constexpr double kInfinity = std::numeric_limits<double>::infinity();

// Positions among the possible moves, rising.
using Plan = std::vector<std::size_t>;
using EstimatedPlans = std::map<Plan, double>;

Plan Plus(Plan plan, std::size_t move) {
  plan.insert(std::ranges::upper_bound(plan, move), move);
  return plan;
}

Plan Minus(Plan plan, std::size_t move) {
  std::erase(plan, move);
  return plan;
}

// By more than the solver's tolerance could account for.
bool IsBetter(double value, double than) { return value < than - 1e-7 * std::abs(than) - 1e-9; }

std::vector<Plan> BestOf(const EstimatedPlans& plans, std::size_t count) {
  std::vector<const EstimatedPlans::value_type*> ranked;
  for (const auto& entry : plans) ranked.push_back(&entry);
  std::ranges::stable_sort(ranked, {}, [](const auto* entry) { return entry->second; });
  ranked.resize(std::min(count, ranked.size()));
  std::vector<Plan> best;
  best.reserve(ranked.size());
  for (const auto* entry : ranked) best.push_back(entry->first);
  return best;
}

// Of up to `most` moves, without the empty one.
double CountPlans(const std::vector<PhaseMove>& moves, std::size_t most) {
  std::map<std::size_t, double> targets;
  for (const PhaseMove& move : moves) ++targets[move.element];
  std::vector<double> of_size(most + 1);
  of_size[0] = 1;
  double count = 0;
  for (const auto& [element, choices] : targets) {
    for (std::size_t size = most; size > 0; --size) {
      of_size[size] += choices * of_size[size - 1];
      count += choices * of_size[size - 1];
    }
  }
  return count;
}

// The old connection gives up its current, and the new one draws the same power.
ChangeAmperes AmperesOf(const PhaseMove& move, const FlowResult& result) {
  const BusResult& bus = result.buses[move.bus];
  const std::optional<Complex> old_v = bus.Voltage(move.from.first, move.from.second);
  const std::optional<Complex> new_v = bus.Voltage(move.To().first, move.To().second);
  if (!old_v || !new_v || *new_v == 0.0) return {};
  const std::vector<ConductorFlow>& flows =
      result.elements[move.element].terminals[move.terminal].conductors;
  const Complex current_a =
      std::ranges::find(flows, move.from.first, &ConductorFlow::conductor)->current_a;
  return {-current_a, current_a * std::conj(*old_v / *new_v)};
}

std::vector<ChangePatterns> PatternsOf(const std::vector<PhaseMove>& moves) {
  std::vector<ChangePatterns> patterns;
  for (const PhaseMove& move : moves) {
    const auto between = [&move](std::pair<int, int> conductors) {
      return CurrentPattern{move.bus, {{conductors.first, 1}, {conductors.second, -1}}};
    };
    patterns.push_back({between(move.from), between(move.To())});
  }
  return patterns;
}

class Planner {
 public:
  Planner(const AdviceStudy& study, const RephasingRequest& request)
      : study_(study),
        request_(request),
        most_moves_(static_cast<std::size_t>(request.most_moves)),
        condenses_(CanCondense(study)),
        affordable_(AffordableSeries(StudyWith({}))) {}

  RephasingPlan Run() {
    const FlowResult first = SolveFirst(study_);
    RequireForwardRotation(study_, first, request_.objective);
    moves_ = PossibleMoves(study_, first, request_.exclude);
    const double plans = CountPlans(moves_, most_moves_);
    answer_.proven_best = IsExhaustive(plans);
    if (!answer_.proven_best)
      estimate_.emplace(study_, request_.objective, first, PatternsOf(moves_));
    SolveUnchanged();
    if (answer_.proven_best) {
      for (std::size_t size = 1; size <= most_moves_; ++size) TryAll(size);
    } else {
      SearchHeuristically();
    }
    ListWork();
    AddNotes(plans);
    return std::move(answer_);
  }

 private:
  AdviceStudy StudyWith(const std::vector<PhaseMove>& moves) const {
    return condenses_ ? Condensed(study_, WithMoves(study_.model.network(), moves))
                      : WithMoves(study_, moves);
  }

  bool IsExhaustive(double plans) const {
    if (request_.search == RephasingSearch::kExhaustive && plans > kMostExhaustivePlans) {
      throw InputError(
          {.field = "--search",
           .cause = fmt::format("there are {:.3g} plans, and at most {:g} can be tried", plans,
                                kMostExhaustivePlans),
           .remedy = "leave it out, allow fewer moves, or exclude some loads"});
    }
    return plans == 0 || request_.search == RephasingSearch::kExhaustive ||
           (request_.search == RephasingSearch::kAuto && plans <= static_cast<double>(affordable_));
  }

  void SolveUnchanged() {
    std::vector<ChangeAmperes> amperes(moves_.size());
    answer_.before = SolveSeries(study_, [&](const ScenarioOutcome& outcome) {
      KeepWarnings(*outcome.result, answer_.notes);
      if (!estimate_ || !estimate_->Wants(outcome)) return;
      for (std::size_t m = 0; m < moves_.size(); ++m) {
        amperes[m] = AmperesOf(moves_[m], *outcome.result);
      }
      estimate_->Record(*outcome.result, amperes);
    });
    best_value_ = RequireObjective(study_, answer_.before, request_.objective);
    if (estimate_) estimate_->Finish();
  }

  // Absent if some scenario then has no solution.
  std::optional<SeriesFigures> Solve(const Plan& plan) {
    std::vector<PhaseMove> moves;
    for (const std::size_t move : plan) moves.push_back(moves_[move]);
    try {
      return SolveSeries(StudyWith(moves));
    } catch (const FlowCancelled&) {
      throw;
    } catch (const CalculationError&) {
      return std::nullopt;
    }
  }

  const std::optional<SeriesFigures>& Solved(const Plan& plan) {
    const auto found = solved_.find(plan);
    return (found == solved_.end() ? solved_.emplace(plan, Solve(plan)).first : found)->second;
  }

  double ValueOf(const std::optional<SeriesFigures>& figures) const {
    const auto value = figures ? figures->Of(request_.objective) : std::nullopt;
    return value ? value->mean : kInfinity;
  }

  void Consider(const Plan& plan, const std::optional<SeriesFigures>& figures) {
    ++answer_.plans_solved;
    if (!figures) {
      ++failures_;
      return;
    }
    const double value = ValueOf(figures);
    const bool is_shorter = plan.size() < best_.size() && !IsBetter(best_value_, value);
    if (!IsBetter(value, best_value_) && !is_shorter) return;
    best_ = plan;
    best_value_ = value;
  }

  bool Fits(const Plan& plan, std::size_t move) const {
    return std::ranges::none_of(
        plan, [&](std::size_t made) { return moves_[made].element == moves_[move].element; });
  }

  void TryAll(std::size_t size) {
    Plan plan;
    for (std::size_t next = 0; next < moves_.size() || !plan.empty(); ++next) {
      if (next < moves_.size() && Fits(plan, next)) plan.push_back(next);
      if (plan.size() == size) Consider(plan, Solve(plan));
      if (plan.size() < size && next < moves_.size()) continue;
      next = plan.back();
      plan.pop_back();
    }
  }

  void AddExtensions(const Plan& plan, EstimatedPlans& plans) {
    Plan next;
    for (std::size_t move = 0; move < moves_.size(); ++move) {
      if (Fits(plan, move)) next.push_back(move);
    }
    const std::vector<double> estimates = estimate_->With(plan, next);
    for (std::size_t k = 0; k < next.size(); ++k) plans.emplace(Plus(plan, next[k]), estimates[k]);
  }

  // With one move added or exchanged.
  EstimatedPlans Neighbours(const Plan& plan) {
    EstimatedPlans plans;
    if (plan.size() < most_moves_) AddExtensions(plan, plans);
    for (const std::size_t move : plan) AddExtensions(Minus(plan, move), plans);
    return plans;
  }

  // A beam search, and then exchanges of single moves in its best plans.
  EstimatedPlans Promising() {
    constexpr std::size_t kEffort = 200'000'000;
    constexpr std::size_t kBookkeeping = 500;
    constexpr std::size_t kWidest = 200;
    const std::size_t width = std::clamp<std::size_t>(
        kEffort / ((estimate_->Effort() + kBookkeeping) * moves_.size() * most_moves_), 1, kWidest);
    EstimatedPlans kept;
    const auto keep = [&kept](const EstimatedPlans& plans) {
      for (const Plan& plan : BestOf(plans, kFinalists)) kept.emplace(plan, plans.at(plan));
    };
    std::vector<Plan> beam = {{}};
    for (std::size_t size = 1; size <= most_moves_; ++size) {
      EstimatedPlans longer;
      for (const Plan& plan : beam) AddExtensions(plan, longer);
      beam = BestOf(longer, width);
      keep(longer);
    }
    std::set<Plan> expanded;
    for (bool is_new = true; is_new && expanded.size() < width + most_moves_;) {
      is_new = false;
      for (const Plan& plan : BestOf(kept, 1 + width / 4)) {
        if (!expanded.insert(plan).second) continue;
        keep(Neighbours(plan));
        is_new = true;
      }
    }
    return kept;
  }

  void SearchHeuristically() {
    static constexpr std::size_t kLeastTries = 4;
    const auto try_each = [this](const std::vector<Plan>& plans) {
      for (const Plan& plan : plans) {
        // Where the estimate has misled, a few more are worth their time.
        if (solved_.size() >= (best_.empty() ? std::max(affordable_, kLeastTries) : affordable_))
          return;
        if (!plan.empty() && !solved_.contains(plan)) Consider(plan, Solved(plan));
      }
    };
    try_each(BestOf(Promising(), kFinalists));
    for (Plan last; last != best_ && solved_.size() < affordable_;) {
      last = best_;
      for (const std::size_t move : last) try_each({Minus(last, move)});
      try_each(BestOf(Neighbours(last), kFinalists));
    }
  }

  // Each move in turn is the one that helps most. Those at the end that gain nothing are dropped.
  void ListWork() {
    const bool by_load_flow = !estimate_ || best_.size() * best_.size() <= affordable_;
    Plan done;
    std::size_t useful = 0;
    double least = ValueOf(answer_.before);
    for (Plan left = best_; !left.empty();) {
      std::vector<double> values;
      if (by_load_flow) {
        for (const std::size_t move : left) values.push_back(ValueOf(Solved(Plus(done, move))));
      } else {
        values = estimate_->With(done, left);
      }
      const std::size_t move = left[std::ranges::min_element(values) - values.begin()];
      done = Plus(done, move);
      left = Minus(left, move);
      const std::optional<SeriesFigures>& figures = Solved(done);
      answer_.moves.push_back(moves_[move]);
      answer_.after.push_back(figures.value_or(SeriesFigures()));
      if (!IsBetter(ValueOf(figures), least)) continue;
      least = ValueOf(figures);
      useful = done.size();
    }
    answer_.moves.resize(useful);
    answer_.after.resize(useful);
    if (estimate_) answer_.plans_solved = solved_.size();
  }

  void AddNotes(double plans) {
    std::vector<std::string>& notes = answer_.notes;
    if (moves_.empty()) {
      notes.emplace_back(
          "nothing can be moved: no single-phase load or lateral that is not excluded has another "
          "phase at its bus; a three-phase load is never split up");
    } else if (answer_.proven_best) {
      notes.push_back(fmt::format("proven best: all {} plans had full load flows", plans));
    } else {
      notes.push_back(
          fmt::format("not proven best: of {:.3g} plans, an estimate chose {} for full load flows",
                      plans, answer_.plans_solved));
    }
    if (failures_ > 0) notes.push_back(fmt::format("{} plans had no solution", failures_));
    for (std::size_t k = 0; k < answer_.after.size(); ++k) {
      const double value = ValueOf(answer_.after[k]);
      if (!IsBetter(ValueOf(k == 0 ? answer_.before : answer_.after[k - 1]), value)) continue;
      notes.push_back(fmt::format("move {} {} by itself; make it together with the next", k + 1,
                                  value == kInfinity ? "leaves no solution" : "does harm"));
    }
    if (!answer_.moves.empty()) {
      WarnOfVoltages(answer_.before, answer_.after.back(), "the moves", notes);
    } else if (!moves_.empty()) {
      notes.emplace_back("none of them improves on the network as it is");
    }
  }

  const AdviceStudy& study_;
  const RephasingRequest& request_;
  std::size_t most_moves_;
  bool condenses_;
  std::size_t affordable_;
  std::vector<PhaseMove> moves_;
  std::optional<LinearEstimate> estimate_;
  std::map<Plan, std::optional<SeriesFigures>> solved_;
  Plan best_;
  double best_value_ = 0;
  std::size_t failures_ = 0;
  RephasingPlan answer_;
};

}  // namespace

RephasingPlan PlanRephasing(const AdviceStudy& study, const RephasingRequest& request) {
  if (request.most_moves < 1 || request.most_moves > kMostMoves) {
    throw InputError({.field = "--moves",
                      .cause = fmt::format("{} is out of range", request.most_moves),
                      .remedy = fmt::format("give 1 to {}", kMostMoves)});
  }
  return Planner(study, request).Run();
}

}  // namespace evenphase
