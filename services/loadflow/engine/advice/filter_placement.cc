#include "services/loadflow/engine/advice/filter_placement.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <numbers>
#include <numeric>
#include <set>
#include <utility>

#include "common/base/text.h"
#include "common/math/absent.h"
#include "services/loadflow/engine/advice/condense.h"
#include "services/loadflow/engine/advice/linear_estimate.h"
#include "services/loadflow/engine/advice/shunt_filter.h"

namespace evenphase {
namespace {

constexpr double kNoLimit = std::numeric_limits<double>::infinity();
constexpr int kSizeHalvings = 12;

void Check(const PlacementRequest& request) {
  const auto require = [](bool holds, const char* field, const char* cause, const char* remedy) {
    if (!holds) throw InputError({.field = field, .cause = cause, .remedy = remedy});
  };
  require(request.most_places >= 1, "--top", "it is under 1", "ask for one place or more");
  require(request.rating_a.value_or(1) > 0, "--rating", "it is not above zero",
          "give the RMS amperes of each phase");
  require(request.target_u2.value_or(1) > 0, "--target-u2", "it is not above zero",
          "give the largest u2 that may be left");
  if (!request.target_u2) return;
  require(!request.rating_a, "--target-u2", "a rating is given too", "give one of the two");
  require(request.objective == AdviceObjective::kUnbalance, "--target-u2",
          "it is for unbalance, and another objective is given", "leave one of them out");
}

Wiring WiringAt(const BusResult& bus, bool three_wire) {
  constexpr int kNeutral = 4;
  // Conductor 4 may also be a phase of a second circuit.
  const std::optional<Complex> fourth_v = bus.Voltage(kNeutral);
  const bool has_neutral = fourth_v && std::abs(*fourth_v) < bus.base_v.value_or(0) / 2;
  if (three_wire || (bus.ungrounded && !has_neutral)) return {bus.name, Connection::kDelta};
  return {.bus = bus.name, .neutral = has_neutral ? kNeutral : kEarth};
}

std::vector<FilterSite> SitesOf(const AdviceStudy& study, const PlacementRequest& request,
                                const FlowResult& first) {
  std::set<std::size_t> named;
  for (const std::string& name : request.candidates) {
    const std::size_t bus = RequireBus(study.model.network(), name, "--candidates");
    named.insert(bus);
    if (first.buses[bus].u2) continue;
    throw InputError({.field = "--candidates",
                      .cause = "bus " + Quote(name) + " does not have three live phases",
                      .remedy = "leave it out"});
  }
  std::vector<std::vector<ElementTerminal>> downstream = DownstreamTerminals(study.model);
  std::vector<FilterSite> sites;
  for (std::size_t index = 0; index < downstream.size(); ++index) {
    const BusResult& bus = first.buses[index];
    if (bus.internal || !bus.u2 || (!named.empty() && !named.contains(index))) continue;
    sites.push_back({index, WiringAt(bus, request.three_wire), std::move(downstream[index])});
  }
  return sites;
}

std::vector<ChangePatterns> PatternsOf(const std::vector<FilterSite>& sites) {
  std::vector<ChangePatterns> patterns;
  patterns.reserve(sites.size());
  for (const FilterSite& site : sites) {
    patterns.push_back(
        {CurrentPattern{site.bus, {{1, 1}, {2, kA}, {3, kA2}}},
         CurrentPattern{site.bus, {{1, 1}, {2, 1}, {3, 1}, {site.wiring.neutral, -3}}}});
  }
  return patterns;
}

double PeakU2(const SeriesFigures& figures) {
  return figures.Of(AdviceObjective::kUnbalance).value_or(MeanAndPeak()).peak;
}

class Placer {
 public:
  Placer(const AdviceStudy& study, const PlacementRequest& request)
      : study_(study),
        request_(request),
        rating_a_(request.rating_a.value_or(kNoLimit)),
        condenses_(CanCondense(study)) {}

  FilterPlacement Run() {
    const FlowResult first = SolveFirst(study_);
    RequireForwardRotation(study_, first, request_.objective);
    sites_ = SitesOf(study_, request_, first);
    LeaveOutReversedSites(first);
    std::vector<std::size_t> ranked = RankByEstimate(first);
    std::vector<std::string>& notes = answer_.notes;
    const bool is_met = request_.target_u2 && over_target_.empty();
    if (is_met || ranked.empty()) {
      notes.emplace_back(is_met ? "the network meets the target without a filter"
                                : "no candidate has an unbalanced current downstream of it");
      answer_.proven_best = true;
      return std::move(answer_);
    }
    constexpr std::size_t kPasses = 6;
    const auto wanted = static_cast<std::size_t>(request_.most_places);
    const std::size_t affordable =
        AffordableSeries(StudyFor("")) / (kPasses * (request_.target_u2 ? kSizeHalvings : 1));
    const std::size_t count = ranked.size();
    ranked.resize(std::min(count, std::max(wanted, affordable)));
    answer_.proven_best = ranked.size() == count;
    for (const std::size_t site : ranked) Try(sites_[site], first.buses[sites_[site].bus]);
    if (answer_.places.empty()) {
      throw CalculationError({.file = study_.model.network().file, .cause = notes.back()});
    }
    std::ranges::stable_sort(answer_.places, {}, [this](const FilterPlace& place) {
      if (!place.meets_target) {
        return std::pair(false, place.after.Of(request_.objective).value_or(MeanAndPeak()).mean);
      }
      return *place.meets_target ? std::pair(false, place.rating_va)
                                 : std::pair(true, PeakU2(place.after));
    });
    answer_.places.resize(std::min(wanted, answer_.places.size()));
    if (answer_.proven_best) {
      notes.push_back(fmt::format("proven best: all {} buses had full load flows", count));
    } else if (ranked.size() < count) {
      notes.push_back(
          fmt::format("not proven best: of {} buses, an estimate chose {} for full load flows",
                      count, ranked.size()));
    }
    Judge(answer_.places.front());
    return std::move(answer_);
  }

 private:
  AdviceStudy StudyFor(const std::string& bus) const {
    return condenses_ ? Condensed(study_, study_.model.network(), bus) : study_;
  }

  // There a filter would take the load's whole current for negative sequence.
  void LeaveOutReversedSites(const FlowResult& first) {
    const std::size_t left_out = std::erase_if(sites_, [&](const FilterSite& site) {
      return SizeOf(first.buses[site.bus].u2) > kReversedAboveRatio;
    });
    if (left_out == 0) return;
    if (sites_.empty()) {
      throw InputError({.file = study_.model.network().file,
                        .cause = "the voltages of every candidate rotate a-c-b",
                        .remedy = "check the source's angles and the order of the conductors"});
    }
    answer_.notes.push_back(
        fmt::format("no filter is tried where the voltages rotate a-c-b: at {} of {} buses",
                    left_out, left_out + sites_.size()));
  }

  // Solves the network as it is on the way. Sites with nothing to cancel are left out.
  std::vector<std::size_t> RankByEstimate(const FlowResult& first) {
    constexpr double kNothingA = 1e-5;
    LinearEstimate estimate(study_, request_.objective, first, PatternsOf(sites_));
    std::vector<ChangeAmperes> amperes(sites_.size());
    std::vector<bool> has_work(sites_.size());
    answer_.before = SolveSeries(study_, [&](const ScenarioOutcome& outcome) {
      const FlowResult& result = *outcome.result;
      KeepWarnings(result, answer_.notes);
      if (request_.target_u2 &&
          FiguresOf(result, study_.bus).Of(AdviceObjective::kUnbalance) > request_.target_u2) {
        over_target_.push_back(outcome.index);
      }
      for (std::size_t s = 0; s < sites_.size(); ++s) {
        const SequencePhasors drawn_a = ToSequence(FilterAmperes(sites_[s], result, rating_a_));
        amperes[s] = {drawn_a.negative, drawn_a.zero};
        if (std::norm(drawn_a.negative) + std::norm(drawn_a.zero) > kNothingA * kNothingA) {
          has_work[s] = true;
        }
      }
      if (estimate.Wants(outcome)) estimate.Record(result, amperes);
    });
    RequireObjective(study_, answer_.before, request_.objective);
    estimate.Finish();
    std::vector<std::size_t> ranked(sites_.size());
    std::iota(ranked.begin(), ranked.end(), 0);
    const std::vector<double> values = estimate.With({}, ranked, request_.target_u2.has_value());
    std::erase_if(ranked, [&](std::size_t site) { return !has_work[site]; });
    std::ranges::stable_sort(ranked, {}, [&](std::size_t site) { return values[site]; });
    return ranked;
  }

  // With only the scenarios that miss the target, if they can be solved apart.
  AdviceStudy Critical(AdviceStudy study) const {
    if (study_.batch.scenario && !study_.batch.in_sequence) {
      study.batch.size = over_target_.size();
      study.batch.scenario = [this](std::size_t k) {
        return study_.batch.scenario(over_target_[k]);
      };
    }
    return study;
  }

  // Where the unbalance downstream offsets some from elsewhere, a whole filter does too much. The
  // peak u2 then has one valley over the rating, and golden sections look for the target in it.
  std::optional<double> PartRatingThatMeets(const AdviceStudy& critical, const FilterSite& site,
                                            double whole_a) const {
    constexpr double kSection = std::numbers::phi - 1;
    struct Trial {
      double rating_a;
      double u2;
    };
    const auto at = [&](double rating_a) {
      return Trial{rating_a, PeakU2(SolveWithFilter(critical, site, rating_a).figures)};
    };
    double low_a = 0;
    double high_a = whole_a;
    Trial left = at((1 - kSection) * whole_a);
    Trial right = at(kSection * whole_a);
    for (int section = 0;; ++section) {
      if (left.u2 <= request_.target_u2) return left.rating_a;
      if (right.u2 <= request_.target_u2) return right.rating_a;
      if (section == kSizeHalvings) return std::nullopt;
      if (left.u2 <= right.u2) {
        high_a = std::exchange(right, left).rating_a;
        left = at(std::lerp(high_a, low_a, kSection));
      } else {
        low_a = std::exchange(left, right).rating_a;
        right = at(std::lerp(low_a, high_a, kSection));
      }
    }
  }

  // By halving. `enough_a` meets the target.
  double SmallestRating(const AdviceStudy& critical, const FilterSite& site,
                        double enough_a) const {
    double too_little_a = 0;
    for (int halving = 0; halving < kSizeHalvings; ++halving) {
      const double rating_a = (too_little_a + enough_a) / 2;
      const bool meets =
          PeakU2(SolveWithFilter(critical, site, rating_a).figures) <= request_.target_u2;
      (meets ? enough_a : too_little_a) = rating_a;
    }
    return enough_a;
  }

  void Try(FilterSite site, const BusResult& bus) {
    const AdviceStudy study = StudyFor(bus.name);
    site.bus = RequireBus(study.model.network(), bus.name, "");
    site.downstream = DownstreamTerminals(study.model)[site.bus];
    try {
      FilteredSeries series = SolveWithFilter(study, site, rating_a_);
      std::optional<bool> meets_target;
      if (request_.target_u2) {
        const AdviceStudy critical = Critical(study);
        const std::optional<double> enough_a =
            PeakU2(series.figures) <= request_.target_u2
                ? series.phase_a
                : PartRatingThatMeets(critical, site, series.phase_a);
        if (enough_a) {
          const FilteredSeries smaller =
              SolveWithFilter(study, site, SmallestRating(critical, site, *enough_a));
          if (PeakU2(smaller.figures) <= request_.target_u2) series = smaller;
        }
        meets_target = PeakU2(series.figures) <= request_.target_u2;
      }
      answer_.places.push_back({bus.name, series.phase_a, series.neutral_a,
                                3 * bus.base_v.value_or(0) * series.phase_a, series.figures,
                                meets_target});
    } catch (const FlowCancelled&) {
      throw;
    } catch (const CalculationError& error) {
      answer_.proven_best = false;
      answer_.notes.push_back(
          fmt::format("a filter at bus {} has no solution: {}", Quote(bus.name), error.what()));
    }
  }

  void Judge(const FilterPlace& best) {
    const auto mean = [this](const SeriesFigures& figures) {
      return figures.Of(request_.objective).value_or(MeanAndPeak()).mean;
    };
    if (!best.meets_target.value_or(true)) {
      answer_.notes.emplace_back("one filter does not meet the target at any of these buses");
    } else if (!best.meets_target && mean(best.after) >= mean(answer_.before)) {
      answer_.notes.emplace_back("a filter does not help at any of these buses");
    }
    WarnOfVoltages(answer_.before, best.after, "the first filter", answer_.notes);
  }

  const AdviceStudy& study_;
  const PlacementRequest& request_;
  double rating_a_;
  bool condenses_;
  std::vector<FilterSite> sites_;
  std::vector<std::size_t> over_target_;  // Scenarios.
  FilterPlacement answer_;
};

}  // namespace

FilterPlacement PlaceFilter(const AdviceStudy& study, const PlacementRequest& request) {
  Check(request);
  return Placer(study, request).Run();
}

}  // namespace evenphase
