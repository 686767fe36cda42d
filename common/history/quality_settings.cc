#include "common/history/quality_settings.h"

#include <fmt/core.h>

#include <array>
#include <string>

#include "common/base/error.h"

namespace evenphase {
namespace {

using Settings = QualitySettings;

constexpr auto kNumbers = std::to_array<QualityNumber>({
    {"dip_pct", "--dip", "PCT", "A dip starts below this share of the nominal voltage (90)",
     &Settings::dip_pct},
    {"swell_pct", "--swell", "PCT", "A swell starts above this share (110)", &Settings::swell_pct},
    {"interruption_pct", "--interruption", "PCT",
     "An interruption starts when all phases are below this share (5)",
     &Settings::interruption_pct},
    {"hysteresis_pct", "--hysteresis", "PCT", "How far past its threshold an event ends (2)",
     &Settings::hysteresis_pct},
    {"rvc_pct", "--rvc", "PCT", "The smallest rapid voltage change (3)", &Settings::rvc_pct},
    {"rvc_hysteresis_pct", "--rvc-hysteresis", "PCT", "Its hysteresis (half of --rvc)", nullptr,
     &Settings::rvc_hysteresis_pct},
    {"lamp_v", "--lamp", "VOLTS", "The flicker lamp, 120 or 230; otherwise by the nominal voltage",
     nullptr, &Settings::lamp_volts},
    {"demand_current_a", "--demand-current", "AMPERES",
     "IEEE 519's maximum demand current, for TDD", nullptr, &Settings::demand_amperes},
    {"overcurrent_a", "--overcurrent", "AMPERES",
     "Also take a half-cycle RMS current above this as an event", nullptr,
     &Settings::overcurrent_amperes},
    {"capture_margin_s", "--capture-margin", "SECONDS",
     "Waveform kept before and after an event (0.2)", &Settings::capture_margin_seconds},
    {"longest_capture_s", "--longest-capture", "SECONDS",
     "Waveform kept from the start of a long event (3)", &Settings::longest_capture_seconds},
});

void Require(bool holds, const std::string& key, double value, const std::string& range) {
  if (holds) return;
  throw InputError({.field = key,
                    .cause = fmt::format("{:g} is out of range", value),
                    .remedy = "give " + range});
}

}  // namespace

std::span<const QualityNumber> QualityNumbers() { return kNumbers; }

void Validate(const QualitySettings& settings) {
  const double dip = settings.dip_pct;
  const double swell = settings.swell_pct;
  const double hysteresis = settings.hysteresis_pct;
  const double rvc = settings.rvc_pct;
  Require(dip >= 10 && dip < 100, "dip_pct", dip,
          "the remaining voltage in percent, from 10 to under 100, such as 90");
  Require(swell > 100 && swell <= 1000, "swell_pct", swell, "a percentage above 100, such as 110");
  Require(settings.interruption_pct > 0 && settings.interruption_pct < dip, "interruption_pct",
          settings.interruption_pct, "a percentage above 0 and under that of a dip");
  Require(hysteresis >= 0 && dip + hysteresis < 100 && swell - hysteresis > 100, "hysteresis_pct",
          hysteresis, "0 or more, and so little that dips and swells end before 100 %");
  Require(rvc > 0 && rvc <= 50, "rvc_pct", rvc, "a percentage above 0 and up to 50");
  if (const auto pct = settings.rvc_hysteresis_pct) {
    Require(*pct >= 0 && *pct < rvc, "rvc_hysteresis_pct", *pct,
            "0 or more, and less than the threshold");
  }
  if (const auto volts = settings.lamp_volts) {
    Require(*volts == 120 || *volts == 230, "lamp_v", *volts, "120 or 230");
  }
  for (const auto& [key, amperes] : {std::pair{"demand_current_a", settings.demand_amperes},
                                     {"overcurrent_a", settings.overcurrent_amperes}}) {
    if (amperes) Require(*amperes > 0 && IsUsable(*amperes), key, *amperes, "amperes above 0");
  }
  Require(settings.capture_margin_seconds >= 0 && settings.capture_margin_seconds <= 10,
          "capture_margin_s", settings.capture_margin_seconds, "0 to 10 seconds");
  Require(settings.longest_capture_seconds >= 0.1 && settings.longest_capture_seconds <= 60,
          "longest_capture_s", settings.longest_capture_seconds, "0.1 to 60 seconds");
}

}  // namespace evenphase
