#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <vector>

namespace evenphase {

// One input of an instrument, and the part that it plays in a stream.
struct Lead {
  // What --voltage or --current calls it. Empty if that is not known.
  std::string name;
  std::size_t phase = 0;
  // The other phase of a line-to-line voltage.
  std::optional<std::size_t> against;
  double ratio = 1;
};

// The inputs from which a stream's channels are made.
struct MeterConnection {
  std::vector<Lead> voltages;
  std::vector<Lead> currents;
  // The phases above are those after --rotation acb has exchanged b and c.
  bool exchanged = false;
};

// "va", "vab" or "ia".
inline std::string RoleOf(const Lead& lead, char quantity) {
  std::string role = {quantity, "abc"[lead.phase]};
  if (lead.against) role += "abc"[*lead.against];
  return role;
}

}  // namespace evenphase
