#include "services/compensation/engine/steinmetz.h"

#include <cmath>
#include <utility>
#include <vector>

#include "common/signal/spectrum.h"

namespace evenphase {
namespace {

double Determinant(const std::array<PhaseValues, 3>& columns) {
  const auto& [x, y, z] = columns;
  return x[0] * (y[1] * z[2] - y[2] * z[1]) - x[1] * (y[0] * z[2] - y[2] * z[0]) +
         x[2] * (y[0] * z[1] - y[1] * z[0]);
}

// From the branch's first phase to the next.
std::vector<double> BranchAmperes(double siemens, std::size_t branch, const Waveforms& waveforms) {
  std::vector<double> volts = waveforms.Channel(kFirstVoltage + branch);
  for (std::size_t n = 0; n < volts.size(); ++n)
    volts[n] -= waveforms.points[n][kFirstVoltage + (branch + 1) % kPhases];
  std::vector<Complex> terms = Spectrum(volts, waveforms.cycles).bins();
  for (std::size_t k = 0; k < terms.size(); ++k) {
    const double order = static_cast<double>(k) / waveforms.cycles;
    const bool carried = k > 0 && order <= waveforms.highest_order + 0.5;
    terms[k] *=
        carried ? Complex(0, kSqrt2 * (siemens > 0 ? siemens * order : siemens / order)) : 0;
  }
  return SumSeries(terms, volts.size());
}

}  // namespace

// Three real conditions, each linear in the three susceptances.
std::optional<DeltaSiemens> SteinmetzSusceptances(const PhasePhasors& volts,
                                                  const PhasePhasors& load_amperes) {
  constexpr double kFlat = 1e-3;  // Of the determinant of a balanced supply, roughly.
  const bool reversed = RotatesBackwards(volts);
  const auto sequences = [reversed](const PhasePhasors& phases) {
    return ToSequence(reversed ? PhasePhasors{phases[0], phases[2], phases[1]} : phases);
  };
  const Complex positive_volts = sequences(volts).positive;
  const auto unwanted = [&](const PhasePhasors& amperes) {
    const SequencePhasors sequence = sequences(amperes);
    return PhaseValues{sequence.negative.real(), sequence.negative.imag(),
                       std::imag(sequence.positive * std::polar(1.0, -std::arg(positive_volts)))};
  };
  std::array<PhaseValues, 3> columns = {};
  for (std::size_t branch = 0; branch < kPhases; ++branch) {
    const std::size_t next = (branch + 1) % kPhases;
    PhasePhasors amperes;
    amperes[branch] = Complex(0, 1) * (volts[branch] - volts[next]);
    amperes[next] = -amperes[branch];
    columns[branch] = unwanted(amperes);
  }
  const double determinant = Determinant(columns);
  const bool solvable = std::abs(determinant) > kFlat * std::pow(std::abs(positive_volts), 3);
  if (!solvable) return std::nullopt;
  DeltaSiemens siemens;
  for (std::size_t branch = 0; branch < kPhases; ++branch) {
    std::array<PhaseValues, 3> replaced = columns;
    replaced[branch] = unwanted(load_amperes);
    siemens[branch] = -Determinant(replaced) / determinant;
  }
  return siemens;
}

Assessment AssessSteinmetz(const DeltaSiemens& siemens, const Waveforms& waveforms) {
  std::vector<PhaseValues> injected(waveforms.points.size());
  for (std::size_t branch = 0; branch < kPhases; ++branch) {
    const std::vector<double> amperes = BranchAmperes(siemens[branch], branch, waveforms);
    for (std::size_t n = 0; n < injected.size(); ++n) {
      injected[n][branch] -= amperes[n];
      injected[n][(branch + 1) % kPhases] += amperes[n];
    }
  }
  return AssessInjection(waveforms, injected);
}

}  // namespace evenphase
