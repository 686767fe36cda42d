#include "edge-agent/device_drive.h"

#include <algorithm>
#include <utility>
#include <vector>

namespace evenphase {

void DeviceDrive::Follow(std::optional<Setpoint> setpoint) {
  // A board plays a reference some cycles after its instant, and must get to the end of the ramp.
  constexpr double kLongestReplaySeconds = 0.2;
  const double tail_seconds =
      firmware_computes_ ? 0 : settings_.ramp_seconds + kLongestReplaySeconds;
  const std::int64_t left_ns = setpoint ? setpoint->expiry_unix_ns - NowUnixNs() : 0;
  if (left_ns <= 0 || (setpoint && firmware_computes_ && !FitsFirmware(setpoint->plan)))
    setpoint.reset();
  plan_ = setpoint ? std::optional(setpoint->plan) : std::nullopt;
  if (!setpoint || (firmware_computes_ && good_cycles_ < 1)) {
    if (!lapsed_) lapsed_ = Now();
    if (SecondsSince(*lapsed_) >= tail_seconds) Stop();
    return;
  }
  lapsed_.reset();
  if (std::exchange(sent_issue_unix_ns_, setpoint->issue_unix_ns) == setpoint->issue_unix_ns)
    return;
  input_.SendSetpoint(DeviceSetpoint{setpoint->number, setpoint->plan.law,
                                     static_cast<double>(left_ns) / 1e9 + tail_seconds});
}

void DeviceDrive::Stop() {
  if (std::exchange(sent_issue_unix_ns_, std::nullopt)) input_.SendSetpoint(std::nullopt);
}

void DeviceDrive::OnSamples(const MarkedSamples& samples, const Conditioner& conditioner) {
  const StreamFormat& format = conditioner.format();
  if (samples.samples.empty() || std::ranges::count(format.present, false) > 0) return;
  if (!drive_ || drive_->format() != format) drive_.emplace(settings_, format);
  const bool follows =
      std::exchange(next_index_, samples.EndIndex()) == samples.first_index || drive_->IsOff();
  drive_->Follow(plan_);
  if (!plan_) good_cycles_ = 0;
  if (drive_->IsOff() && !sent_issue_unix_ns_) return;
  std::vector<PhaseValues> amperes;
  amperes.reserve(samples.samples.size());
  for (std::size_t n = 0; n < samples.samples.size(); ++n) {
    const std::uint32_t gap = n == 0 && !follows ? kQualityOverrun : 0;
    amperes.push_back(drive_->Step(samples.samples[n], samples.quality[n] | gap));
    if (conditioner.exchanges_phases()) std::swap(amperes.back()[1], amperes.back()[2]);
  }
  // The drive for the bus sees the same faults, and counts them.
  const double cycles =
      static_cast<double>(amperes.size()) * format.nominal_frequency_hz / format.sample_rate_hz;
  good_cycles_ = drive_->TakeNews().idle_samples > 0 ? 0 : good_cycles_ + cycles;
  if (sent_issue_unix_ns_) input_.SendReferences(samples.first_index, amperes);
}

}  // namespace evenphase
