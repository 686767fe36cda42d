#include "edge-agent/input_metrics.h"

#include <array>
#include <utility>

namespace evenphase {
namespace {

constexpr auto kFlags = std::to_array<std::pair<std::uint32_t, const char*>>({
    {kQualityClipped, "clipped"},
    {kQualityOverrun, "overrun"},
    {kQualityClockStep, "clock_step"},
    {kQualitySuspect, "suspect"},
    {kQualityClockUnsettled, "clock_unsettled"},
});

}  // namespace

InputMetrics::InputMetrics(Metrics& metrics)
    : connected_(metrics.Gauge("evenphase_edge_input_connected",
                               "1 while the live input is open and has given samples.")),
      failures_(metrics.Counter("evenphase_edge_input_failures_total",
                                "Times that the input could not be opened, broke or fell silent.")),
      lost_samples_(metrics.Counter("evenphase_edge_input_lost_samples_total",
                                    "Instants that the input's counter shows to be missing.")),
      discarded_(metrics.Counters("evenphase_edge_input_discarded_total",
                                  "What the input received and could not use, by cause.")),
      flagged_(metrics.Counters("evenphase_edge_flagged_frames_total",
                                "Frames with a flag of quality, by flag.")),
      rate_error_(metrics.Gauges("evenphase_edge_input_rate_error_ratio",
                                 "The input's real sample rate over its stated one, less 1.")) {
  for (const auto& [bit, name] : kFlags) flagged_[{{"flag", name}}];
}

void InputMetrics::Show(const InputNews& news) {
  connected_.Set(news.connected ? 1 : 0);
  failures_.Increment(static_cast<double>(news.failures));
  lost_samples_.Increment(static_cast<double>(news.lost_samples));
  for (const auto& [cause, count] : news.discarded)
    discarded_[{{"cause", cause}}].Increment(static_cast<double>(count));
  for (const SampleBlock& frame : news.frames) {
    for (const auto& [bit, name] : kFlags) {
      if ((frame.quality & bit) != 0) flagged_[{{"flag", name}}].Increment();
    }
  }
  rate_error_.Set({}, news.rate_error);
}

}  // namespace evenphase
