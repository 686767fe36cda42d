#include "edge-agent/filter_drive.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace evenphase {
namespace {

// In a fault the last good command is held, which is a direct current, so it must fade quickly.
constexpr double kFaultRampSeconds = 0.002;
// A fault that returns with each crest must keep the filter off, and not chop it.
constexpr double kGoodCyclesAfterFault = 2;
// One that returns soon after each start may be the filter's own oscillation, so the wait grows.
constexpr double kSoonSeconds = 1;
constexpr double kWaitGrowth = 4;
constexpr double kLongestWaitSeconds = 60;

}  // namespace

FilterDrive::FilterDrive(const FilterSettings& settings, const StreamFormat& format)
    : settings_(settings), format_(format) {}

void FilterDrive::Follow(const std::optional<FilterPlan>& asked) {
  if (asked) {
    FilterPlan plan = WithinFilter(*asked, settings_);
    plan.law.idle_below_volts =
        std::max(plan.law.idle_below_volts,
                 MakeFilterLaw(plan.law.strategy, format_.nominal_volts).idle_below_volts);
    if (IsOff() || !controller_ || !limiter_) {
      controller_ = FilterController(format_.sample_rate_hz, format_.nominal_frequency_hz, plan);
      limiter_.emplace(format_.sample_rate_hz, format_.nominal_frequency_hz, plan.limits);
      // A limiter starts at full gain.
      limiter_->RampTo(0, 0.5 / format_.sample_rate_hz);
      limiter_->Step({});
      is_held_ = false;
      wanted_amperes_ = {};
      wait_samples_ = good_samples_needed_ = 0;
    } else if (plan != controller_->plan()) {
      controller_->SetPlan(plan);
      limiter_->SetLimits(plan.limits);
    }
  }
  has_plan_ = asked.has_value();
}

std::optional<FilterFault> FilterDrive::FaultOf(const Sample& sample, std::uint32_t quality) const {
  if (!std::ranges::all_of(sample, IsUsable)) return FilterFault::kMissing;
  if ((quality & kQualityClipped) != 0) return FilterFault::kClipped;
  if ((quality & kQualitySuspect) != 0) return FilterFault::kSuspect;
  const auto [a, b, c] = Voltages(sample);
  const double least_volts =
      settings_.least_voltage_ratio * kSqrt3 * format_.nominal_volts.value_or(0);
  if (a * a + b * b + c * c < least_volts * least_volts) return FilterFault::kVoltage;
  if ((quality & kQualityOverrun) != 0) return FilterFault::kGap;
  return std::nullopt;
}

std::optional<FilterFault> FilterDrive::Control(const Sample& sample) {
  if (!controller_) return std::nullopt;
  const PhaseValues amperes = controller_->Step(Voltages(sample), Currents(sample));
  if (controller_->state() == FilterState::kVoltageCollapsed) return FilterFault::kVoltage;
  if (controller_->state() == FilterState::kValueMissing) return FilterFault::kMissing;
  wanted_amperes_ = amperes;
  ++samples_run_;
  return std::nullopt;
}

void FilterDrive::Hold(FilterFault fault) {
  const bool is_new = !std::exchange(is_held_, true);
  if (is_new) ++news_.stops[static_cast<std::size_t>(fault)];
  if (fault == FilterFault::kGap) return;
  const double rate_hz = format_.sample_rate_hz;
  if (is_new) {
    const bool is_soon = std::exchange(samples_run_, 0) < kSoonSeconds * rate_hz;
    wait_samples_ =
        is_soon ? std::min(kWaitGrowth * wait_samples_, kLongestWaitSeconds * rate_hz) : 0;
  }
  wait_samples_ =
      std::max(wait_samples_, kGoodCyclesAfterFault * rate_hz / format_.nominal_frequency_hz);
  good_samples_needed_ = wait_samples_;
}

PhaseValues FilterDrive::Step(const Sample& sample, std::uint32_t quality) {
  if (IsOff() || !controller_ || !limiter_) {
    news_.settled = false;
    return {};
  }
  std::optional<FilterFault> fault = FaultOf(sample, quality);
  if (is_held_ && !fault && --good_samples_needed_ < 0 && limiter_->IsOff()) {
    is_held_ = false;
    controller_->Restart();
  }
  if (!is_held_ && !fault) fault = Control(sample);
  if (fault) Hold(*fault);
  limiter_->RampTo(
      has_plan_ && !is_held_ ? 1 : 0,
      is_held_ ? std::min(kFaultRampSeconds, settings_.ramp_seconds) : settings_.ramp_seconds);
  const PhaseValues amperes = limiter_->Step(wanted_amperes_);
  news_.idle_samples += is_held_ ? 1 : 0;
  news_.limited_samples += limiter_->intervened() ? 1 : 0;
  news_.settled =
      news_.settled && limiter_->gain() == 1 && controller_->state() == FilterState::kRunning;
  return amperes;
}

DriveNews FilterDrive::TakeNews() { return std::exchange(news_, {}); }

}  // namespace evenphase
