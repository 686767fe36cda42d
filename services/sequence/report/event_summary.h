#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "common/history/event.h"

namespace evenphase {

// Events counted by voltage and duration.
struct EventTable {
  std::vector<std::string> rows;
  std::vector<std::string> columns;
  std::vector<std::vector<int>> counts;  // By row, then column.
};

// Where an event lies against the ITIC curve.
enum class IticRegion { kTolerated, kBelow, kAbove };
inline constexpr std::array<std::string_view, 3> kIticRegionNames = {"tolerated", "below", "above"};

// Equipment should stand a voltage as far out as `pct` for up to `seconds`.
struct IticStep {
  double seconds = 0;
  double pct = 0;
};
// The parts that half-cycle RMS values can reach, which start at 3 ms. The last steps have no end.
std::span<const IticStep> IticLowerSteps();
std::span<const IticStep> IticUpperSteps();

// A dip, a swell or an interruption, without its waveform.
struct ListedEvent {
  EventKind kind = EventKind::kDip;
  std::int64_t start_unix_ns = 0;
  double duration_seconds = 0;
  // Its start or its end was not seen, so it lasted longer.
  bool cut_short = false;
  double extreme_volts = 0;
  double extreme_pct = 0;  // Of the voltage that its threshold refers to.
  std::string channels;
  Diagnosis diagnosis;
  PhaseFlags open_conductors = {};
  IticRegion itic = IticRegion::kTolerated;
};

// Those outside the ITIC curve, and then those that stray furthest for longest.
bool IsMoreSevere(const ListedEvent& a, const ListedEvent& b);

// Counts events in EN 50160's tables, in fixed memory.
struct EventSummary {
  static constexpr std::size_t kMostListed = 1000;

  EventSummary();
  // In any order. A dip that holds an interruption counts as that interruption alone.
  void Add(const Event& event);

  std::array<int, kEventKindNames.size()> counts = {};
  EventTable dips;
  EventTable swells;
  EventTable interruptions;
  // Dips and swells that stay within 10 %, as other thresholds allow, are in no table.
  int untabled = 0;
  std::array<int, kIticRegionNames.size()> itic_counts = {};
  // The most severe, in no order.
  std::vector<ListedEvent> listed;
};

}  // namespace evenphase
