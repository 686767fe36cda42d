#pragma once

#include <bitset>
#include <optional>
#include <string_view>

#include "common/history/interval.h"

namespace evenphase {

enum class Subject {
  kFrequency,
  kVoltage,
  kFlicker,
  kUnbalance,
  kVoltageThd,
  kVoltageHarmonic,
  kCurrentTdd,
  kCurrentHarmonic,
  // These are plotted, and have no limit.
  kShortTermFlicker,
  kCurrent,
};

struct SubjectInfo {
  std::string_view name;
  std::string_view title;
  std::string_view unit;
  std::string_view base;  // What a percentage is of.
  int decimals = 0;
};
const SubjectInfo& InfoOf(Subject subject);

// One number that can be read from an interval.
struct Measure {
  Subject subject = Subject::kFrequency;
  std::size_t phase = 0;
  // Of a harmonic, or the last in a THD or TDD.
  int order = 0;

  bool IsHarmonic() const {
    return subject == Subject::kVoltageHarmonic || subject == Subject::kCurrentHarmonic;
  }
  bool IsOfCurrent() const {
    return subject == Subject::kCurrentTdd || subject == Subject::kCurrentHarmonic ||
           subject == Subject::kCurrent;
  }
  bool HasPhases() const {
    return subject != Subject::kFrequency && subject != Subject::kUnbalance;
  }
};

// What the numbers of a report refer to.
struct Basis {
  double nominal_frequency_hz = 50;
  std::optional<double> nominal_volts;  // Phase to neutral.
  bool line_to_line = false;
  std::optional<double> demand_amperes;
  double interruption_pct = 5;
};

// "va", "vab" or "ia". Empty for the frequency and the unbalance.
std::string_view ChannelName(const Measure& measure, const Basis& basis);

// Why there is no verdict.
enum class Doubt {
  kCoverage,
  kFlagged,
  kChannel,
  kSampleRate,
  kClipped,
  kNoCurrent,
  kNominalVoltage,
  kDemandCurrent,
  kShortCircuitRatio,
  kBorderline,
  kRatedVoltage,
  kSuspect,
};
inline constexpr std::size_t kDoubts = static_cast<std::size_t>(Doubt::kSuspect) + 1;
using Doubts = std::bitset<kDoubts>;

constexpr Doubts Only(Doubt doubt) { return {1ULL << static_cast<std::size_t>(doubt)}; }

struct Reading {
  // In the subject's unit.
  std::optional<Statistic> statistic;
  // With a value, they mean that the true one may be worse.
  Doubts doubts;
  // A current so small that its clamp may be off.
  bool idle = false;
  // A distortion of the voltage, as a share of the nominal voltage instead of the fundamental.
  std::optional<double> pct_of_nominal;
};

Reading Read(const Interval& interval, const Measure& measure, const Basis& basis);

// Every voltage fell under the threshold of an interruption for a whole window.
bool IsInterrupted(const Interval& interval, const Basis& basis);

}  // namespace evenphase
