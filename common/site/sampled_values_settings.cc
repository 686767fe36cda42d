#include "common/site/sampled_values_settings.h"

#include "common/base/text.h"

namespace evenphase {

SampledValuesSettings ReadSampledValuesSettings(const ConfigTable& table) {
  table.AllowOnly({"interface", "sv_stream", "rate_hz"});
  SampledValuesSettings settings;
  settings.interface = table.Text("interface");
  // libpcap would take these for all interfaces.
  if (settings.interface.empty() || settings.interface == "any")
    table.Fail("interface", "it names no single interface", "give one, such as \"eth1\"");
  if (const std::optional<std::string> text = table.OptionalText("sv_stream")) {
    for (const std::string_view word : Split(*text, ',')) settings.sv_stream.emplace_back(word);
  }
  settings.rate_hz = table.OptionalInteger("rate_hz", {100, 65536});
  return settings;
}

}  // namespace evenphase
