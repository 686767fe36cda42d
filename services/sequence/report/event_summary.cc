#include "services/sequence/report/event_summary.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <tuple>
#include <utility>

namespace evenphase {
namespace {

constexpr double kEndless = std::numeric_limits<double>::infinity();
constexpr double kRounding = 1e-6;
constexpr auto kLowerSteps =
    std::to_array<IticStep>({{0.02, 0}, {0.5, 70}, {10, 80}, {kEndless, 90}});
constexpr auto kUpperSteps = std::to_array<IticStep>({{0.5, 120}, {kEndless, 110}});

IticRegion IticRegionOf(double seconds, double pct) {
  const auto bound = [seconds](std::span<const IticStep> steps) {
    return std::ranges::find_if(
               steps,
               [seconds](const IticStep& step) { return seconds <= step.seconds + kRounding; })
        ->pct;
  };
  return pct < bound(kLowerSteps) - kRounding   ? IticRegion::kBelow
         : pct > bound(kUpperSteps) + kRounding ? IticRegion::kAbove
                                                : IticRegion::kTolerated;
}

EventTable EmptyTable(std::vector<std::string> rows, std::vector<std::string> columns) {
  std::vector counts(rows.size(), std::vector<int>(columns.size()));
  return {std::move(rows), std::move(columns), std::move(counts)};
}

// A row holds its lower bound, and a column its upper one.
void Count(EventTable& table, const ListedEvent& event, std::initializer_list<double> lowest_pct,
           std::initializer_list<double> longest_seconds) {
  const auto row = std::ranges::count_if(
      lowest_pct, [&](double bound) { return event.extreme_pct < bound - kRounding; });
  const auto column = std::ranges::count_if(
      longest_seconds, [&](double bound) { return event.duration_seconds > bound + kRounding; });
  ++table.counts[row][column];
}

}  // namespace

std::span<const IticStep> IticLowerSteps() { return kLowerSteps; }
std::span<const IticStep> IticUpperSteps() { return kUpperSteps; }

bool IsMoreSevere(const ListedEvent& a, const ListedEvent& b) {
  const auto rank = [](const ListedEvent& event) {
    const double ratio = event.extreme_pct / 100;
    return std::tuple(event.itic != IticRegion::kTolerated,
                      std::abs(1 - ratio * ratio) * event.duration_seconds, -event.start_unix_ns);
  };
  return rank(a) > rank(b);
}

EventSummary::EventSummary()
    : dips(EmptyTable({"90 > u ≥ 80", "80 > u ≥ 70", "70 > u ≥ 40", "40 > u ≥ 5", "5 > u"},
                      {"≤ 0.2 s", "0.2–0.5 s", "0.5–1 s", "1–5 s", "5–60 s", "> 60 s"})),
      swells(EmptyTable({"u ≥ 120", "120 > u > 110"}, {"≤ 0.5 s", "0.5–5 s", "5–60 s", "> 60 s"})),
      interruptions(EmptyTable({"all phases"}, {"≤ 3 min", "> 3 min"})) {}

void EventSummary::Add(const Event& event) {
  if (event.holds_interruption) return;
  ++counts[static_cast<std::size_t>(event.kind)];
  if (event.kind == EventKind::kRapidVoltageChange || event.kind == EventKind::kOvercurrent) return;
  if (!event.extreme_volts || event.reference_volts.value_or(0) <= 0) {
    ++untabled;
    return;
  }
  const double pct = 100 * *event.extreme_volts / *event.reference_volts;
  ListedEvent one = {.kind = event.kind,
                     .start_unix_ns = event.start_unix_ns,
                     .duration_seconds = event.duration_seconds,
                     .cut_short = event.start_unseen || event.end_unseen,
                     .extreme_volts = *event.extreme_volts,
                     .extreme_pct = pct,
                     .channels = CrossedChannels(event),
                     .diagnosis = event.diagnosis,
                     .open_conductors = event.open_conductors,
                     .itic = IticRegionOf(event.duration_seconds, pct)};
  if (event.kind == EventKind::kInterruption) {
    Count(interruptions, one, {}, {180});
  } else if (pct < 90) {
    Count(dips, one, {80, 70, 40, 5}, {0.2, 0.5, 1, 5, 60});
  } else if (pct > 110) {
    Count(swells, one, {120}, {0.5, 5, 60});
  } else {
    ++untabled;
  }
  ++itic_counts[static_cast<std::size_t>(one.itic)];

  listed.push_back(std::move(one));
  std::ranges::push_heap(listed, IsMoreSevere);
  if (listed.size() > kMostListed) {
    std::ranges::pop_heap(listed, IsMoreSevere);
    listed.pop_back();
  }
}

}  // namespace evenphase
