#include "services/compensation/server/report_metrics.h"

#include <algorithm>
#include <optional>

#include "common/filter/filter_plan.h"

namespace evenphase {
namespace {

std::optional<double> If(bool known, double value) {
  return known ? std::optional(value) : std::nullopt;
}

std::optional<double> NeutralOf(const v1::CurrentSet& set) {
  return If(set.has_neutral(), set.neutral().rms_amperes());
}

std::optional<double> HighestThd(const v1::CurrentSet& set) {
  std::optional<double> highest;
  for (const v1::ConductorCurrent* phase : {&set.a(), &set.b(), &set.c()})
    highest = std::max(highest, If(phase->has_thd_ratio(), phase->thd_ratio()));
  return highest;
}

}  // namespace

ReportMetrics::ReportMetrics(Metrics& metrics)
    : neutral_amperes_(metrics.Gauges(
          "evenphase_compensation_neutral_current_amperes",
          "RMS neutral current of the load, the source or the filter, as the plan predicts it.")),
      rating_amperes_(
          metrics.Gauges("evenphase_compensation_rating_needed_amperes",
                         "Highest RMS phase current of the filter in the newest window.")),
      uncorrected_amperes_(metrics.Gauges("evenphase_compensation_uncorrected_amperes",
                                          "What the rating leaves of each part of the current.")),
      measured_neutral_amperes_(
          metrics.Gauges("evenphase_compensation_measured_neutral_current_amperes",
                         "RMS neutral current on either side of a running simulated filter.")),
      measured_unbalance_(metrics.Gauges("evenphase_compensation_measured_current_unbalance_ratio",
                                         "I2 / I1 on either side of a running simulated filter.")),
      measured_thd_(
          metrics.Gauges("evenphase_compensation_measured_current_thd_ratio",
                         "Highest THD of a phase on either side of a running simulated filter.")) {}

void ReportMetrics::Show(const v1::CompensationReport& report) {
  const std::string& stream = report.stream();
  if (report.stale() || !report.has_assessment()) {
    Forget(stream);
    return;
  }
  const v1::Assessment& assessment = report.assessment();
  for (const auto& [side, set] : {std::pair{"load", &assessment.load()},
                                  {"source", &assessment.source()},
                                  {"filter", &assessment.filter()}}) {
    neutral_amperes_.Set({{"stream", stream}, {"side", side}}, NeutralOf(*set));
  }
  rating_amperes_.Set({{"stream", stream}}, assessment.rating().phase_rms_amperes());
  for (const v1::PartShare& share : assessment.shares()) {
    uncorrected_amperes_.Set({{"stream", stream}, {"part", FilterPartNames().at(share.part() - 1)}},
                             share.uncorrected_amperes());
  }
  for (const auto& [side, set] :
       {std::pair{"load", &report.measured().load()}, {"source", &report.measured().source()}}) {
    const Labels labels = {{"stream", stream}, {"side", side}};
    measured_neutral_amperes_.Set(labels, NeutralOf(*set));
    measured_unbalance_.Set(labels, If(set->has_negative_ratio(), set->negative_ratio()));
    measured_thd_.Set(labels, HighestThd(*set));
  }
}

void ReportMetrics::Forget(const std::string& stream) {
  for (GaugeFamily* family : {&neutral_amperes_, &rating_amperes_, &uncorrected_amperes_,
                              &measured_neutral_amperes_, &measured_unbalance_, &measured_thd_}) {
    family->Forget("stream", stream);
  }
}

}  // namespace evenphase
