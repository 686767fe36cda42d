#include "cli/demo/demo_site.h"

#include <fmt/core.h>

#include <algorithm>
#include <utility>
#include <vector>

#include "cli/recording_windows.h"
#include "cli/table_writer.h"
#include "common/base/output_file.h"
#include "common/base/text.h"
#include "workshop_files.h"

namespace evenphase {
namespace {

constexpr std::string_view kReplayNetwork =
    R"toml(# Invented for the recording: its line is not the one that was measured.
version = 1
name = "replay"
frequency_hz = {frequency_hz}
buses = ["grid", "midway", "meter"]

[[source]]
name = "grid"
bus = "grid"
voltage_v = {line_volts:.7g}
r1_ohm = {r:.4g}
x1_ohm = {x:.4g}
r0_ohm = {r:.4g}
x0_ohm = {x:.4g}

[[line_type]]
name = "section"
r1_ohm_per_km = {r:.4g}
x1_ohm_per_km = {x:.4g}
r0_ohm_per_km = {r0:.4g}
x0_ohm_per_km = {x0:.4g}

[[line]]
name = "first"
from = "grid"
to = "midway"
type = "section"
length_km = 1

[[line]]
name = "second"
from = "midway"
to = "meter"
type = "section"
length_km = 1

[[load]]
name = "metered"
bus = "meter"
conductors = [{conductors}]
p_w = 0
q_var = 0
)toml";

struct Survey {
  StreamFormat format;
  double volts = 0;
  double amperes = 0;  // The usual load, or a fifth of the worst, so that a fault solves too.
};

Survey SurveyRecording(const std::string& recording, const RecordingOptions& options) {
  Survey survey;
  std::vector<double> currents;
  ReadWindows(recording, options, StreamAnalyzer::Remainder::kLeaveOut, [&](const Window& window) {
    survey.format = window.format;
    double& amperes = currents.emplace_back();
    for (std::size_t p = 0; p < kPhases; ++p) {
      survey.volts = std::max(survey.volts, Rms(window.waveforms.Channel(kFirstVoltage + p)));
      amperes = std::max(amperes, Rms(window.waveforms.Channel(kFirstCurrent + p)));
    }
  });
  std::ranges::sort(currents);
  survey.amperes = std::max(currents[currents.size() / 2], currents.back() / 5);
  survey.volts = survey.format.nominal_volts.value_or(survey.volts);
  return survey;
}

std::string ReplayNetwork(const Survey& survey, const std::vector<std::string>& conductors) {
  // The source and each section drop 1 % at the usual current.
  const double ohms = 0.01 * survey.volts / survey.amperes;
  return fmt::format(kReplayNetwork, fmt::arg("frequency_hz", survey.format.nominal_frequency_hz),
                     fmt::arg("line_volts", kSqrt3 * survey.volts), fmt::arg("r", 0.28 * ohms),
                     fmt::arg("x", 0.96 * ohms), fmt::arg("r0", 0.84 * ohms),
                     fmt::arg("x0", 2.88 * ohms), fmt::arg("conductors", Join(conductors, ", ")));
}

// A JSON string is a TOML string too.
std::string StreamTable(const std::string& recording, const RecordingOptions& options) {
  std::string text = "[[stream]]\nname = \"recording\"\nloop = true\n";
  const auto add = [&](std::string_view key, const auto& value) {
    text += fmt::format("{} = {}\n", key, value);
  };
  add("recording", JsonString(std::filesystem::absolute(recording).string()));
  if (!options.voltage.empty()) add("voltage", JsonString(Join(options.voltage, ",")));
  if (!options.current.empty()) add("current", JsonString(Join(options.current, ",")));
  if (options.nominal_frequency_hz) add("frequency_hz", *options.nominal_frequency_hz);
  if (options.nominal_volts) add("nominal_voltage_v", *options.nominal_volts);
  if (options.wiring) add("wiring", JsonString(*options.wiring));
  if (options.rotation) add("rotation", JsonString(*options.rotation));
  if (options.sample_rate_hz) add("rate_hz", *options.sample_rate_hz);
  if (!options.sv_stream.empty()) add("sv_stream", JsonString(Join(options.sv_stream, ",")));
  for (const auto& [key, ratio] : {std::pair{"voltage_ratio", options.voltage_ratio},
                                   {"current_ratio", options.current_ratio}}) {
    if (ratio != PhaseValues{1, 1, 1})
      add(key, fmt::format("[{}, {}, {}]", ratio[0], ratio[1], ratio[2]));
  }
  return text;
}

}  // namespace

void WriteSimulatedSite(const std::filesystem::path& folder) {
  // The example keeps its history out of the source tree. A saved copy keeps it beside itself.
  WriteFile(folder / "site.toml", kWorkshopSite.substr(0, kWorkshopSite.find("\n[store]")));
  WriteFile(folder / "network.toml", kWorkshopNetwork);
}

void WriteReplaySite(const std::filesystem::path& folder, const std::string& recording,
                     const RecordingOptions& options) {
  const Survey survey = SurveyRecording(recording, options);
  std::vector<std::string> conductors;
  for (std::size_t p = 0; p < kPhases; ++p) {
    if (survey.format.present[kFirstVoltage + p] && survey.format.present[kFirstCurrent + p])
      conductors.push_back(std::to_string(p + 1));
  }
  std::string site = "version = 1\n\n" + StreamTable(recording, options);
  if (!conductors.empty() && survey.volts > 0 && survey.amperes > 0) {
    WriteFile(folder / "network.toml", ReplayNetwork(survey, conductors));
    site +=
        "\n[[network]]\nname = \"replay\"\nfile = \"network.toml\"\n"
        "\n[[network.meter]]\nstream = \"recording\"\nload = \"metered\"\n";
    PrintNote(
        "the network is an invented line, sized to the recording, that feeds the metered load");
  } else {
    PrintNote("there is no load flow, because no phase has both a voltage and a current");
  }
  if (conductors.size() == kPhases) {
    site += "\n[[compensator]]\nstream = \"recording\"\nstrategy = \"pseudo\"\n";
  } else {
    PrintNote("there is no filter, because that needs three voltages and three currents");
  }
  WriteFile(folder / "site.toml", site);
}

}  // namespace evenphase
