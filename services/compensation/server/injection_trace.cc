#include "services/compensation/server/injection_trace.h"

#include <algorithm>
#include <cmath>

#include "common/base/error.h"
#include "common/signal/interpolation.h"

namespace evenphase {
namespace {

// A window that comes later than this has lost its filter's currents.
constexpr double kKeptSeconds = 2;
constexpr std::size_t kMostRuns = 4;
constexpr std::ptrdiff_t kReach = kInterpolationReach + 1;

void RequireUsable(const v1::ReferenceFrame& frame) {
  constexpr std::int64_t kHighestIndex = std::uint64_t{1} << 52U;
  constexpr double kHighestSimulatedHz = 4096 * 1000;
  const v1::Injection& injection = frame.injection();
  const v1::FilterCurrents& currents = injection.currents();
  if (currents.b_amperes_size() == currents.a_amperes_size() &&
      currents.c_amperes_size() == currents.a_amperes_size() && injection.sample_rate_hz() > 0 &&
      injection.sample_rate_hz() <= kHighestSimulatedHz &&
      std::isfinite(injection.epoch_start_seconds()) && injection.since_sample_index() >= 0 &&
      injection.since_sample_index() <= frame.first_sample_index() &&
      frame.first_sample_index() <= kHighestIndex) {
    return;
  }
  throw InputError(
      {.field = "injection", .cause = "it contradicts itself", .remedy = "check the sender"});
}

}  // namespace

void InjectionTrace::Add(const v1::ReferenceFrame& frame) {
  if (!frame.has_injection()) return;
  RequireUsable(frame);
  const v1::Injection& injection = frame.injection();
  if (runs_.empty() || runs_.back().epoch != frame.epoch() || runs_.back().has_ended ||
      runs_.back().EndIndex() != frame.first_sample_index()) {
    if (runs_.size() == kMostRuns) runs_.erase(runs_.begin());
    runs_.push_back({frame.epoch(), injection.epoch_start_seconds(), injection.sample_rate_hz(),
                     injection.since_sample_index(), frame.first_sample_index()});
  }
  Run& run = runs_.back();
  const v1::FilterCurrents& currents = injection.currents();
  for (int n = 0; n < currents.a_amperes_size(); ++n)
    run.samples.push_back({currents.a_amperes(n), currents.b_amperes(n), currents.c_amperes(n)});
  run.has_ended = injection.ends();
  const std::int64_t kept = std::llround(kKeptSeconds * run.rate_hz);
  const std::int64_t extra = std::ssize(run.samples) - kept;
  if (extra < kept / 2) return;
  run.samples.erase(run.samples.begin(), run.samples.begin() + extra);
  run.first_index += extra;
}

InjectionTrace::Cover InjectionTrace::CoverOf(const v1::Measurement& window) const {
  Cover cover = Cover::kNoFilter;
  for (std::size_t r = 0; r < runs_.size(); ++r) {
    const Run& run = runs_[r];
    if (run.epoch != window.epoch()) continue;
    const double from = run.PositionOf(window.start_seconds()) - kReach;
    const double to = run.PositionOf(window.start_seconds() + window.duration_seconds()) + kReach;
    if (!(from < to && to - from < kKeptSeconds * run.rate_hz + 2 * kReach)) return Cover::kLost;
    const auto since = static_cast<double>(run.since_index);
    const auto end = static_cast<double>(run.EndIndex());
    if (to <= since || (run.has_ended && from >= end)) continue;
    const bool is_last = r + 1 == runs_.size();
    // Frames were lost after this run, and the next one answers for the time since.
    if (!is_last && from >= end) continue;
    if (static_cast<double>(run.first_index) > std::max(from, since)) return Cover::kLost;
    if (!run.has_ended && to > end) return is_last ? Cover::kNotYet : Cover::kLost;
    cover = Cover::kWhole;
  }
  return cover;
}

std::vector<PhaseValues> InjectionTrace::Resample(const v1::Measurement& window,
                                                  std::size_t points) const {
  std::vector<PhaseValues> amperes(points);
  for (const Run& run : runs_) {
    if (run.epoch != window.epoch()) continue;
    const double start = run.PositionOf(window.start_seconds());
    const double length = window.duration_seconds() * run.rate_hz;
    if (start + length + kReach <= static_cast<double>(run.first_index) ||
        start - kReach >= static_cast<double>(run.EndIndex())) {
      continue;
    }
    const std::int64_t first = std::llround(start) - kReach;
    std::vector<Sample> padded(std::llround(length) + 2 * kReach + 2);
    const std::int64_t end = std::min(run.EndIndex(), first + std::ssize(padded));
    for (std::int64_t n = std::max(first, run.first_index); n < end; ++n)
      padded[n - first] = run.samples[n - run.first_index];
    for (std::size_t n = 0; n < points; ++n) {
      const Sample value =
          Interpolate(padded, start - static_cast<double>(first) +
                                  length * static_cast<double>(n) / static_cast<double>(points));
      for (std::size_t p = 0; p < kPhases; ++p) amperes[n][p] += value[p];
    }
  }
  return amperes;
}

}  // namespace evenphase
