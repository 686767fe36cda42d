// Makes the simulated week as samples, measures it, and checks its reports against the verdicts
// that were worked out by hand. Exits with 1 if they differ or if memory grew.

#include <fmt/core.h>
#include <sys/resource.h>

#include <cmath>
#include <cstdio>
#include <memory>

#include "common/base/error.h"
#include "common/base/output_file.h"
#include "common/base/text.h"
#include "common/program/command_line.h"
#include "services/sequence/engine/quality_meter.h"
#include "services/sequence/report/report_builder.h"
#include "tests/services/sequence/report/simulated_week.h"

namespace evenphase {
namespace {

struct Options {
  bool currents = false;
  double from_hour = 0;
  double hours = 168;
  std::optional<std::string> folder;
};

// The supply is steady within a block.
constexpr int kBlocksPerSecond = 20;

// IEC 61000-4-15: 39 rectangular changes a minute, of 0.894 %, give Pst = 1.
double FlickerFactor(double pst, double seconds) {
  const bool high = std::llround(std::floor(seconds * 39 / 60)) % 2 == 0;
  return 1 + (high ? 1 : -1) * pst * 0.00894 / 2;
}

// Continues from `turn`, the fundamental's unit phasor, and leaves it at the next sample.
void FillBlock(SampleBlock& block, double seconds, Complex& turn) {
  const SupplyState state = SupplyAt(seconds);
  // The peak phasors of orders 1, 5 and 7.
  std::array<std::array<Complex, 3>, kChannels> peaks = {};
  for (std::size_t p = 0; p < kPhases; ++p) {
    const double angle = -2 * kPi * static_cast<double>(p) / 3;
    const Complex volts = kSqrt2 * FlickerFactor(state.pst, seconds) * state.Fundamental(p);
    peaks[kFirstVoltage + p] = {volts,
                                std::polar(std::abs(volts) * state.fifth_pct[p] / 100, 5 * angle),
                                std::polar(std::abs(volts) * kSeventhPct / 100, 7 * angle)};
    if (!block.format.present[kFirstCurrent] || state.event_factor[p] == 0) continue;
    peaks[kFirstCurrent + p] = {std::polar(kSqrt2 * kWeekAmperes, angle),
                                std::polar(kSqrt2 * state.fifth_amperes[p], 5 * angle),
                                std::polar(kSqrt2 * kSeventhAmperes, 7 * angle)};
  }
  const double step = 2 * kPi * state.frequency_hz / block.format.sample_rate_hz;
  const std::array steps = {std::polar(1.0, step), std::polar(1.0, 5 * step),
                            std::polar(1.0, 7 * step)};
  std::array turns = {turn, std::pow(turn, 5), std::pow(turn, 7)};
  for (Sample& sample : block.samples) {
    sample = {};
    for (std::size_t h = 0; h < turns.size(); ++h) {
      for (std::size_t c = 0; c < kChannels; ++c) {
        sample[c] += peaks[c][h].real() * turns[h].real() - peaks[c][h].imag() * turns[h].imag();
      }
      turns[h] *= steps[h];
    }
  }
  turn = turns[0] / std::abs(turns[0]);
}

double PeakMegabytes() {
  rusage usage = {};
  getrusage(RUSAGE_SELF, &usage);
  return static_cast<double>(usage.ru_maxrss) / 1024;
}

// Returns the growth of peak memory from the end of the first day to that of the last.
double Measure(const Options& options, std::vector<ReportBuilder>& builders) {
  // Samples before and after the period complete its first and last intervals.
  constexpr std::int64_t kExtraBlocks = std::int64_t{10} * kBlocksPerSecond;
  constexpr std::int64_t kBlocksPerDay = std::int64_t{86'400} * kBlocksPerSecond;
  const bool currents = options.currents;
  // These carry order 40, or 50, up to 51.2 Hz.
  const int rate_hz = currents ? 6400 : 5120;
  SampleBlock block = {.format = {.sample_rate_hz = static_cast<double>(rate_hz),
                                  .nominal_frequency_hz = 50,
                                  .nominal_volts = kWeekVolts,
                                  .present = {true, true, true, currents, currents, currents}},
                       .samples = std::vector<Sample>(rate_hz / kBlocksPerSecond)};
  const auto share = [&](const auto& result) {
    for (ReportBuilder& builder : builders) builder.Add(result);
  };
  QualityMeter meter({}, {.interval = share, .event = share});
  const std::int64_t first = std::llround(options.from_hour * 3600 * kBlocksPerSecond);
  const std::int64_t end = first + std::llround(options.hours * 3600 * kBlocksPerSecond);
  std::vector<double> peaks;
  Complex turn = 1;
  for (std::int64_t k = first - kExtraBlocks; k < end + kExtraBlocks; ++k) {
    block.first_time_unix_ns = kWeekStartNs + k * (kNanosecondsPerSecond / kBlocksPerSecond);
    FillBlock(block, (static_cast<double>(k) + 0.5) / kBlocksPerSecond, turn);
    meter.Push(block);
    block.first_index += std::ssize(block.samples);
    if (k <= first || ((k - first) % kBlocksPerDay != 0 && k != end)) continue;
    peaks.push_back(PeakMegabytes());
    fmt::print("day {:g}: peak memory {:.1f} MB\n", static_cast<double>(k - first) / kBlocksPerDay,
               peaks.back());
    std::fflush(stdout);
  }
  meter.Finish();
  return peaks.empty() ? 0 : peaks.back() - peaks.front();
}

void Run(const Options& options) {
  // The longest waveform that an event keeps is under this, and a day of values far over it.
  constexpr double kMostGrowthMegabytes = 4;
  std::vector<ReportBuilder> builders;
  for (const Standard standard : {Standard::kEn50160, Standard::kIeee519}) {
    if (standard == Standard::kIeee519 && !options.currents) continue;
    ReportSettings settings = WeekSettings(standard);
    settings.from_unix_ns = kWeekStartNs + std::llround(options.from_hour * 3600e9);
    settings.to_unix_ns = *settings.from_unix_ns + std::llround(options.hours * 3600e9);
    builders.emplace_back(settings);
  }
  std::vector<std::string> faults;
  if (Measure(options, builders) > kMostGrowthMegabytes) faults.emplace_back("memory grew");

  for (ReportBuilder& builder : builders) {
    const Report report = std::move(builder).Finish();
    const std::string_view name = NameOf(report.supply.standard);
    for (const auto& [ending, write] : {std::pair("html", &WriteHtml), {"json", &WriteJson}}) {
      if (!options.folder) continue;
      OutputFile file(fmt::format("{}/{}.{}", *options.folder, name, ending));
      write(report, file.stream());
      file.Commit();
    }
    if (options.from_hour != 0 || options.hours != 168) {
      fmt::print("{}: {}; only the whole week is checked\n", name, NameOf(report.verdict));
      continue;
    }
    const std::vector<std::string> differences = DifferencesFromHand(report);
    faults.insert(faults.end(), differences.begin(), differences.end());
    fmt::print("{}: {} checks, {} differences from the working by hand\n", name,
               report.criteria.size(), differences.size());
  }
  if (!faults.empty()) throw CalculationError({.cause = Join(faults, "\n")});
}

}  // namespace
}  // namespace evenphase

int main(int argc, char** argv) {
  using namespace evenphase;
  return RunProgram(
      argc, argv,
      {.name = "report_week",
       .summary = "Checks the report of a week of samples.",
       .examples = {"report_week --currents --output .", "report_week --from-hour 9 --hours 1"}},
      [](Command& program) {
        const auto options = std::make_shared<Options>();
        program.AddSwitch("--currents", &options->currents, "Add currents, and check IEEE 519 too");
        program.AddFlag("--from-hour", "HOURS", &options->from_hour, "Start so long after Monday");
        program.AddFlag("--hours", "HOURS", &options->hours, "How much to measure");
        program.AddFlag("--output", "FOLDER", &options->folder, "Write the reports there");
        program.OnRun([options] { Run(*options); });
      });
}
