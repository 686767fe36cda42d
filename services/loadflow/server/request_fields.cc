#include "services/loadflow/server/request_fields.h"

#include <algorithm>
#include <array>

namespace evenphase {
namespace {

struct Wording {
  std::string_view flag;
  std::string_view field;
};

// One that begins with another comes before it.
constexpr auto kWordings = std::to_array<Wording>({
    {"--basis iec60909", "basis FAULT_BASIS_IEC60909"},
    {"--basis loads", "basis FAULT_BASIS_LOADS"},
    {"--basis", "basis"},
    {"--bus", "bus"},
    {"--candidates", "candidates"},
    {"--conductors all", "with all_conductors"},
    {"--conductors", "conductors"},
    {"--earth-resistivity", "telecom.earth_resistivity_ohm_metres"},
    {"--earth-wire-resistance", "telecom.earth_wire_ohms_per_km"},
    {"--earth-wires", "telecom.earth_wires"},
    {"--exclude", "exclude"},
    {"--moves", "most_moves"},
    {"--open-at", "open.bus"},
    {"--open-conductors", "open.conductors"},
    {"--open", "open"},
    {"--rating", "rating_amperes"},
    {"--resistance", "impedance"},
    {"--scenario", "scenario"},
    {"--search", "search"},
    {"--sweep", "sweep"},
    {"--taps", "bundle.taps"},
    {"--target-u2", "target_negative_ratio"},
    {"--telecom-at", "telecom.position"},
    {"--telecom-length", "telecom.length_metres"},
    {"--telecom", "telecom"},
    {"--top", "most_places"},
    {"--type 3ph", "type FAULT_TYPE_THREE_PHASE"},
    {"--type", "type"},
    {"--voltage-factor", "voltage_factor"},
    {"--wire-radius", "telecom.wire_radius_metres"},
    {"--wires", "telecom.wires"},
    {"read iec60909_a", "multiply by iec60909_ratio"},
});

}  // namespace

std::string WithRequestFields(std::string_view message) {
  std::string text;
  bool quoted = false;
  while (!message.empty()) {
    const bool starts_word = !quoted && (text.empty() || text.back() == ' ');
    const auto* const found = std::ranges::find_if(kWordings, [&](const Wording& wording) {
      return starts_word && message.starts_with(wording.flag);
    });
    if (found != kWordings.end()) {
      text += found->field;
      message.remove_prefix(found->flag.size());
      continue;
    }
    if (message.front() == '"') quoted = !quoted;
    text += message.front();
    message.remove_prefix(1);
  }
  return text;
}

}  // namespace evenphase
