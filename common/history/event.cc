#include "common/history/event.h"

#include "common/history/interval.h"

namespace evenphase {

std::string PhaseLetters(const PhaseFlags& phases) {
  std::string letters;
  for (std::size_t p = 0; p < kPhases; ++p) {
    if (phases[p]) letters += kPhaseNames[p];
  }
  return letters;
}

std::string CrossedChannels(const Event& event) {
  const std::size_t first = event.kind == EventKind::kOvercurrent ? kFirstCurrent
                            : event.line_to_line                  ? kFirstLineSpectrum
                                                                  : kFirstVoltage;
  std::string names;
  for (std::size_t p = 0; p < kPhases; ++p) {
    if (event.crossed[p]) names.append(names.empty() ? "" : " ").append(kSpectrumNames[first + p]);
  }
  return names;
}

}  // namespace evenphase
