#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string_view>

#include "common/filter/filter_controller.h"
#include "common/filter/filter_limiter.h"
#include "common/signal/samples.h"
#include "common/site/filter_settings.h"

namespace evenphase {

enum class FilterFault { kVoltage, kClipped, kSuspect, kMissing, kGap };
inline constexpr std::array<std::string_view, 5> kFilterFaultNames = {"voltage", "clipped",
                                                                      "suspect", "missing", "gap"};

// What has happened to a drive since the last look.
struct DriveNews {
  std::array<int, kFilterFaultNames.size()> stops = {};  // By FilterFault.
  int idle_samples = 0;
  int limited_samples = 0;  // Changed by the last guard.
  bool settled = true;
};

// Turns a plan into a filter's commands, sample by sample. Whatever the plan, they keep the
// filter's own limits, ramp in and out, and go to zero while the samples cannot be trusted.
class FilterDrive {
 public:
  FilterDrive(const FilterSettings& settings, const StreamFormat& format);

  // Without a plan it ramps out. Throws InputError for a plan that this filter cannot follow.
  void Follow(const std::optional<FilterPlan>& asked);
  // Takes the load's currents. kQualityOverrun marks the first sample after a gap.
  PhaseValues Step(const Sample& sample, std::uint32_t quality);

  const StreamFormat& format() const { return format_; }
  // It has no plan, and has ramped out.
  bool IsOff() const { return !has_plan_ && (!limiter_ || limiter_->IsOff()); }
  // A fault keeps it at zero, or on its way there.
  bool IsHeld() const { return is_held_; }
  DriveNews TakeNews();

 private:
  std::optional<FilterFault> FaultOf(const Sample& sample, std::uint32_t quality) const;
  std::optional<FilterFault> Control(const Sample& sample);
  void Hold(FilterFault fault);

  FilterSettings settings_;
  StreamFormat format_;
  // Made for the first plan, as most streams never get one.
  std::optional<FilterController> controller_;
  std::optional<FilterLimiter> limiter_;
  bool has_plan_ = false;
  bool is_held_ = false;
  double wait_samples_ = 0;  // After the last fault.
  double good_samples_needed_ = 0;
  double samples_run_ = 0;  // Since the last fault.
  PhaseValues wanted_amperes_ = {};
  DriveNews news_;
};

}  // namespace evenphase
