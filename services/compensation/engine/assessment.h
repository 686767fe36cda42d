#pragma once

#include <array>
#include <optional>
#include <span>
#include <string>

#include "common/filter/filter_controller.h"
#include "common/signal/waveforms.h"

namespace evenphase {

inline constexpr std::size_t kConductors = 4;  // a, b, c and the neutral, which is their sum.
inline constexpr std::size_t kNeutral = 3;

struct ConductorCurrent {
  double rms_amperes = 0;
  double peak_amperes = 0;
  // IEC 61000-4-7. Given for the phases of the load and the source, when they have a fundamental.
  std::optional<double> thd_ratio;
};

struct CurrentSet {
  std::array<ConductorCurrent, kConductors> conductors;
  // |I2 / I1|, for the load and the source. I1 is the sequence that turns with the supply.
  std::optional<double> negative_ratio;
  // There is an I2 and no I1, so the ratio is absent for being infinite.
  bool negative_alone = false;
  bool has_neutral = true;
  // |P| over the collective RMS voltage times the collective RMS current, for the same two.
  std::optional<double> power_factor;
  // For the same two, and of one window only. Angles count as in FundamentalsOf.
  PhasePhasors fundamental_amperes = {};

  std::optional<double> HighestThd() const;

  std::optional<ConductorCurrent> Conductor(std::size_t index) const {
    return index != kNeutral || has_neutral ? std::optional(conductors[index]) : std::nullopt;
  }
};

// What a filter must be able to carry. It includes no margin.
struct FilterRating {
  double phase_rms_amperes = 0;
  double phase_peak_amperes = 0;
  double neutral_rms_amperes = 0;
  double neutral_peak_amperes = 0;
  double phase_rms_volts = 0;

  // Three equal legs, each for the highest voltage and the highest current.
  double ApparentVa() const { return 3 * phase_rms_volts * phase_rms_amperes; }
};

// RMS, in the phase that has most of the part.
struct PartResult {
  double wanted_amperes = 0;
  double uncorrected_amperes = 0;
};

// The currents with a filter that leaves the voltage and the load as they are.
struct Assessment {
  CurrentSet load;
  CurrentSet source;
  CurrentSet filter;
  FilterRating rating;
  // The share of the window in which the voltage had collapsed, or the filter was starting again.
  double idle_ratio = 0;
  // From the lowest to the highest energy in the filter's store. Absent without a frequency.
  std::optional<double> energy_joules;
  // In the order of FilterPart, each from its worst cycle.
  std::array<PartResult, kFilterParts> parts = {};
};

struct AssessedWindow {
  const Waveforms* waveforms = nullptr;
  // Needed for the energy, a delay, a limit on slew, and `recorded`.
  std::optional<double> frequency_hz;
  // The peaks are those of these samples if there are any, because resampled waveforms overshoot
  // the steps of a chopped current.
  std::span<const Sample> recorded;
  StreamFormat recorded_format;
  // It begins where the window before ended.
  bool continues = false;
};

// Runs one filter through a stream's windows. Where one does not continue another, the filter has
// settled on its first cycle, so that no figure holds a start-up.
class Assessor {
 public:
  // Throws InputError for a bad plan.
  explicit Assessor(const FilterPlan& plan);

  // Absent when a sample is missing.
  std::optional<Assessment> Next(const AssessedWindow& window);

 private:
  void Settle(const AssessedWindow& window);
  double EnergySwing(const Waveforms& waveforms, std::span<const PhaseValues> filter_amperes,
                     double frequency_hz);

  FilterPlan plan_;
  std::size_t cycle_points_ = 0;  // Zero when there is no window to continue.
  std::optional<FilterController> on_points_;
  std::optional<FilterController> on_recorded_;
  // Over the last window's last cycle, against its end, so that a swing across two windows counts.
  double lowest_joules_ = 0;
  double highest_joules_ = 0;
};

// Throws InputError unless the stream has three voltages and three currents.
void RequireCompensable(const ChannelFlags& present, const std::string& file = "");

// One window on its own. Absent when a sample is missing. Throws InputError for a bad plan, or for
// one that needs the frequency without it.
std::optional<Assessment> Assess(const FilterPlan& plan, const Waveforms& waveforms,
                                 std::optional<double> frequency_hz);
// For a four-wire filter without limit or delay.
std::optional<Assessment> Assess(const FilterLaw& law, const Waveforms& waveforms);

// The figures of any current that is injected at each point, without the energy and the parts.
Assessment AssessInjection(const Waveforms& waveforms, std::span<const PhaseValues> amperes);

// Of the three phases from `first_channel` on.
PhasePhasors FundamentalsOf(const Waveforms& waveforms, std::size_t first_channel);
bool RotatesBackwards(const PhasePhasors& volts);

// With a derived third current the load's neutral was never measured, and so neither is the
// source's known.
void ForgetNeutrals(Assessment& assessment);

// Each figure at its worse value, which over a recording gives what equipment must be sized for.
Assessment WorstOf(const Assessment& one, const Assessment& other);

}  // namespace evenphase
