#include "edge-agent/dsp/command_encoder.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>

#include "edge-agent/dsp/firmware/evp_link.h"

namespace evenphase {
namespace {

constexpr double kLargestCount = std::numeric_limits<std::int16_t>::max();
constexpr double kLargestField = std::numeric_limits<std::uint32_t>::max();
constexpr double kLongestLife = std::numeric_limits<std::int32_t>::max();

std::uint32_t ToField(double value, double least, double most) {
  return static_cast<std::uint32_t>(std::clamp(value, least, most));
}

// Chooses the finest step that holds them all.
std::vector<std::int16_t> ToCounts(std::span<const PhaseValues> amperes, EvpCommand& command) {
  double peak_amperes = 0;
  for (const PhaseValues& instant : amperes) {
    for (const double value : instant) peak_amperes = std::max(peak_amperes, std::abs(value));
  }
  command.instants = amperes.size();
  command.step_microamperes =
      ToField(std::ceil(1e6 * peak_amperes / kLargestCount), 1, kLargestField);
  std::vector<std::int16_t> counts;
  for (const PhaseValues& instant : amperes) {
    for (const double value : instant) {
      const double count = std::round(1e6 * value / command.step_microamperes);
      counts.push_back(static_cast<std::int16_t>(std::clamp(count, -kLargestCount, kLargestCount)));
    }
  }
  return counts;
}

}  // namespace

std::vector<unsigned char> EncodeCommands(const CommandTerm& term, const FilterLaw& law,
                                          std::span<const PhaseValues> amperes) {
  std::vector<unsigned char> octets;
  std::size_t done = 0;
  do {
    const auto part =
        amperes.subspan(done, std::min<std::size_t>(amperes.size() - done, kEvpMostReferences));
    EvpCommand command = {
        .run = term.run,
        .counter = term.counter + static_cast<std::uint32_t>(done),
        .life = ToField(term.life_instants - static_cast<double>(done), 0, kLongestLife),
        .strategy = law.strategy == Strategy::kMapping ? kEvpMapping : kEvpPseudo,
        .idle_below_millivolts = ToField(std::round(1e3 * law.idle_below_volts), 0, kLargestField)};
    const std::vector<std::int16_t> counts = ToCounts(part, command);
    std::array<unsigned char, kEvpMostLineOctets> line = {};
    const std::size_t size = EvpEncodeCommand(&command, counts.data(), line.data(), line.size());
    octets.insert(octets.end(), line.begin(), line.begin() + size);
    done += part.size();
  } while (done < amperes.size());
  return octets;
}

}  // namespace evenphase
