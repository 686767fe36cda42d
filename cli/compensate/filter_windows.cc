#include "cli/compensate/filter_windows.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <memory>

#include "cli/backward_power.h"
#include "cli/recording_windows.h"

namespace evenphase {
namespace {

bool Idles(std::span<const Assessment> assessments) {
  return std::ranges::any_of(assessments, [](const Assessment& a) { return a.idle_ratio > 0; });
}

}  // namespace

void FilterLapses::Print() const {
  if (idle_seconds) {
    PrintNote(fmt::format(
        "the filter idles where the voltage is zero or under 5 % of nominal, first at {:.3f} s",
        *idle_seconds));
  }
  if (missing_seconds) {
    PrintNote(fmt::format("there is no result where samples are missing or NaN, first at {:.3f} s",
                          *missing_seconds));
  }
}

// The cycles after the last full window count too: the worst may lie there.
void FilterWindows::Read(const StreamAnalyzer::Sink& sink) {
  constexpr auto kRemainder = StreamAnalyzer::Remainder::kShortWindow;
  if (!noted_) {
    RemarkTally remarks;
    BackwardPower backward;
    ReadWindows(options_.recording, options_.reading, kRemainder, [&](Window window) {
      remarks.Add(window);
      backward.Add(window);
      sink(std::move(window));
    });
    remarks.KeepOnly({Remark::kClipped, Remark::kFrequencyNotLocked});
    remarks.Print();
    backward.Print("the filter is wrong");
    return;
  }
  const std::unique_ptr<SampleSource> source =
      OpenRecordingSource(options_.recording, options_.reading, [](const std::string&) {});
  StreamAnalyzer analyzer(sink, kRemainder);
  for (SampleBlock block; source->Read(block);) analyzer.Push(block);
  analyzer.Finish();
}

void FilterWindows::Assess(const std::vector<FilterPlan>& plans, const Sink& sink,
                           const std::optional<SourceLimits>& trial) {
  FilterLapses lapses;
  std::vector<Assessor> assessors;
  std::optional<StreamFormat> format;
  double end_seconds = 0;
  std::vector<std::optional<Assessment>> failed(plans.size());
  Read([&](const Window& window) {
    if (format != window.format) {
      format = window.format;
      assessors.clear();
      for (const FilterPlan& plan : plans)
        assessors.emplace_back(FitToRecording(plan, options_, window.format));
    }
    const double apart_samples =
        (window.start_seconds - end_seconds) * window.format.sample_rate_hz;
    end_seconds = window.start_seconds + window.duration_seconds;
    const AssessedWindow assessed = {
        .waveforms = &window.waveforms,
        .frequency_hz = window.waveforms.cycles / window.duration_seconds,
        .recorded = trial ? std::span<const Sample>() : window.recorded,
        .recorded_format = window.format,
        .continues = std::abs(apart_samples) < 0.01};
    std::vector<Assessment> assessments;
    for (std::size_t k = 0; k < plans.size(); ++k) {
      std::optional<Assessment> assessment = failed[k] ? failed[k] : assessors[k].Next(assessed);
      if (!assessment) continue;
      if (window.format.third_current_derived) ForgetNeutrals(*assessment);
      assessments.push_back(*assessment);
    }
    if (assessments.size() < plans.size()) assessments.clear();
    if (trial && !Idles(assessments)) {
      for (std::size_t k = 0; k < assessments.size(); ++k) {
        if (!BrokenLimits(*trial, assessments[k].source).empty()) failed[k] = assessments[k];
      }
    }
    if (assessments.empty() && !lapses.missing_seconds)
      lapses.missing_seconds = window.start_seconds;
    if (Idles(assessments) && !lapses.idle_seconds) lapses.idle_seconds = window.start_seconds;
    sink(window, assessments);
  });
  if (!noted_) lapses.Print();
  noted_ = true;
}

void FilterWindows::AssessLive(const std::vector<FilterPlan>& plans, const Sink& sink,
                               const std::optional<SourceLimits>& trial) {
  const bool first = !noted_;
  int all = 0;
  int live = 0;
  Assess(
      plans,
      [&](const Window& window, std::span<const Assessment> assessments) {
        ++all;
        if (assessments.empty() || Idles(assessments)) return;
        ++live;
        sink(window, assessments);
      },
      trial);
  if (live == 0) {
    throw InputError({.file = options_.recording,
                      .cause = "in every window the voltage collapses or samples are missing",
                      .remedy = "use a record of normal operation, and check --nominal-voltage"});
  }
  if (first && live < all)
    PrintNote(fmt::format("{} of {} windows are therefore left out", all - live, all));
}

void KeepWorstOfEach(std::vector<Assessment>& worst, std::span<const Assessment> assessments) {
  if (worst.empty()) worst.assign(assessments.begin(), assessments.end());
  for (std::size_t k = 0; k < worst.size(); ++k) worst[k] = WorstOf(worst[k], assessments[k]);
}

}  // namespace evenphase
