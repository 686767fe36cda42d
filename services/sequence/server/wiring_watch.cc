#include "services/sequence/server/wiring_watch.h"

#include "common/runtime/log.h"

namespace evenphase {

WiringReport ReportOf(const WiringCheck& check) { return {check.Findings(), check.Unchecked()}; }

void WiringWatch::Add(const Measurement& measurement) {
  constexpr double kPeriodSeconds = 30;
  constexpr double kEarlySeconds = 2;
  check_.Add(measurement);
  seconds_ += measurement.window.duration_seconds;
  if (seconds_ >= kPeriodSeconds) {
    Report();
    Restart();
    is_first_period_ = false;
  } else if (is_first_period_ && seconds_ >= reported_seconds_ + kEarlySeconds) {
    Report();
  }
}

void WiringWatch::Finish() {
  if (is_first_period_ && seconds_ > reported_seconds_) Report();
  Restart();
  is_first_period_ = true;
}

void WiringWatch::Report() {
  reported_seconds_ = seconds_;
  WiringReport report = ReportOf(check_);
  for (const WiringFinding& finding : report.findings) {
    if (!logged_.emplace(finding.kind, finding.channels).second) continue;
    Log(LogLevel::kWarning, finding.certain ? "wiring is wrong" : "wiring may be wrong",
        {{"stream", stream_},
         {"kind", finding.kind},
         {"channels", finding.channels},
         {"cause", finding.evidence},
         {"remedy", finding.remedy}});
  }
  sink_(std::move(report));
}

void WiringWatch::Restart() {
  check_ = WiringCheck();
  seconds_ = 0;
  reported_seconds_ = 0;
}

}  // namespace evenphase
