#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "common/signal/samples.h"

namespace evenphase {

// An overcurrent is no event of IEC 61000-4-30, and is sought only when a threshold is given.
enum class EventKind { kDip, kSwell, kInterruption, kRapidVoltageChange, kOvercurrent };
inline constexpr std::array<std::string_view, 5> kEventKindNames = {"dip", "swell", "interruption",
                                                                    "rvc", "overcurrent"};

inline std::string_view NameOf(EventKind kind) {
  return kEventKindNames[static_cast<std::size_t>(kind)];
}

// What the sequence components say happened. Stores keep the names.
enum class EventCause {
  kUnknown,
  kPhaseToEarth,
  kPhaseToPhase,
  kTwoPhasesToEarth,
  kThreePhase,
  kOpenConductor,
};
inline constexpr std::array<std::string_view, 6> kEventCauseNames = {
    "unknown",     "phase_to_earth", "phase_to_phase", "two_phases_to_earth",
    "three_phase", "open_conductor"};

inline std::string_view NameOf(EventCause cause) {
  return kEventCauseNames[static_cast<std::size_t>(cause)];
}

using PhaseFlags = std::array<bool, kPhases>;

// "ac" for phases a and c.
std::string PhaseLetters(const PhaseFlags& phases);

struct Diagnosis {
  EventCause cause = EventCause::kUnknown;
  PhaseFlags phases = {};  // The conductors that are faulted or open.
  // Absent where it cannot be told, as without a zero sequence.
  std::optional<bool> earth;

  bool operator==(const Diagnosis&) const = default;
};

// Unbroken samples at the rate of the event's format.
struct WaveformPiece {
  std::int64_t start_unix_ns = 0;
  std::vector<Sample> samples;
};

struct Event {
  EventKind kind = EventKind::kDip;
  std::int64_t start_unix_ns = 0;
  double start_seconds = 0;  // From the recording's first sample.
  double duration_seconds = 0;
  // It was under way when the samples began, or when they ended, so it lasted longer than this.
  bool start_unseen = false;
  bool end_unseen = false;
  // A dip that holds an interruption, which is an event of its own.
  bool holds_interruption = false;

  // The three voltages below are ab, bc and ca rather than a, b and c.
  bool line_to_line = false;
  // What the thresholds are a share of: the declared or the sliding voltage.
  std::optional<double> reference_volts;
  // The lowest half-cycle RMS of a dip or an interruption, and the highest of a swell. For a rapid
  // voltage change, the one farthest from the level before.
  std::optional<double> extreme_volts;
  std::array<std::optional<double>, kPhases> channel_extreme_volts;
  PhaseFlags crossed = {};  // The channels that passed the threshold.
  // Of a rapid voltage change: its largest and its lasting change, both as sizes.
  std::optional<double> largest_change_volts;
  std::optional<double> lasting_change_volts;
  // The highest half-cycle RMS of any current.
  std::optional<double> highest_amperes;

  Diagnosis diagnosis;  // Of its start.
  // The conductors that were open at its start or later in it, as after a single-pole trip.
  PhaseFlags open_conductors = {};

  StreamFormat format;
  // From before its start to after its end. A long event has two pieces, without its middle.
  std::vector<WaveformPiece> waveform;
};

// The names of the channels that passed the threshold, separated by spaces: "va vc", "vab" or "ib".
std::string CrossedChannels(const Event& event);

}  // namespace evenphase
