// The size of a meter's saved state, and the time to save and restore it.
//   scripts/build release meter_state && build/tests/bin/meter_state

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <ctime>
#include <random>

#include "services/sequence/engine/quality_meter.h"

namespace evenphase {
namespace {

// The least processor time of a few tries.
double Milliseconds(const std::function<void()>& action) {
  double least = HUGE_VAL;
  for (int n = 0; n < 5; ++n) {
    const std::clock_t start = std::clock();
    action();
    least = std::min(least, 1e3 * static_cast<double>(std::clock() - start) / CLOCKS_PER_SEC);
  }
  return least;
}

// Three voltages and three currents with noise and flicker, from a minute before a tick of ten
// minutes, so that every kind of interval is open.
void Report(double rate_hz, bool in_counts) {
  const QualityMeter::Sinks sinks = {.event = [](const Event&) {}};
  QualityMeter meter({}, sinks);
  std::mt19937 random(1);
  std::uniform_real_distribution<double> noise(-1e-3, 1e-3);
  SampleBlock block = {.format = {rate_hz, 50, 230, {true, true, true, true, true, true}},
                       .first_time_unix_ns = 3'540'000'000'000,
                       .samples = std::vector<Sample>(std::lround(rate_hz / 50))};
  const auto run = [&](std::string_view name, double until_seconds, double level) {
    for (; block.SecondsAt(0) < until_seconds; block.first_index += std::ssize(block.samples)) {
      for (std::size_t n = 0; n < block.samples.size(); ++n) {
        const double seconds = block.SecondsAt(n);
        const double size = level * (1 + 0.01 * std::sin(seconds) * std::sin(55 * seconds));
        for (std::size_t c = 0; c < kChannels; ++c) {
          const double counts =
              2e4 * (size * std::cos(2 * kPi * (49.98 * seconds - c / 3.0)) + noise(random));
          block.samples[n][c] =
              (in_counts ? std::lround(counts) : counts) * (c < kFirstCurrent ? 0.01626 : 0.0007);
        }
      }
      meter.Push(block);
    }
    std::string state;
    const double save_ms = Milliseconds([&] { state = meter.Save(); });
    const double restore_ms = Milliseconds([&] { QualityMeter::Restore(state, sinks); });
    fmt::print("{:6} S/s  {:7} {:12} {:6} kB  save {:5.1f} ms  restore {:5.1f} ms\n", rate_hz,
               in_counts ? "16-bit" : "double", name, state.size() / 1000, save_ms, restore_ms);
  };
  run("no event", 90.1, 1);
  run("dip of 0.5 s", 90.6, 0.7);
  run("dip of 4.5 s", 94.6, 0.7);
  run("dip of 10 s", 100.1, 0.7);
}

}  // namespace
}  // namespace evenphase

int main() {
  for (const double rate_hz : {6400, 51200}) {
    for (const bool in_counts : {true, false}) evenphase::Report(rate_hz, in_counts);
  }
}
