#include "services/sequence/engine/flicker/lamp_eye_filter.h"

#include <cmath>

#include "common/base/archive.h"

namespace evenphase {
namespace {

constexpr double kTurn = 2 * kPi;
constexpr double kMemorySeconds = 0.3;

// The standard's K, and its lambda and omega 1 to 4 over 2 pi.
struct LampConstants {
  double k;
  double lambda_hz;
  double f1_hz;
  double f2_hz;
  double f3_hz;
  double f4_hz;
};

constexpr LampConstants kLamp230 = {1.74802, 4.05981, 9.15494, 2.27979, 1.22535, 21.9};
constexpr LampConstants kLamp120 = {1.6357, 4.167375, 9.077169, 2.939902, 1.394468, 17.31512};

// gain * s^2 * (s - zero) / product of (s - pole), with s in 1/s.
struct TransferFunction {
  double gain = 0;
  double zero = 0;
  std::vector<Complex> poles;

  // At a pole this is the residue.
  Complex At(Complex s) const {
    Complex value = gain * s * s * (s - zero);
    for (const Complex pole : poles) {
      if (pole != s) value /= s - pole;
    }
    return value;
  }
};

TransferFunction Weighting(const LampConstants& lamp, bool at_60_hz) {
  constexpr double kHighPassHz = 0.05;
  constexpr int kButterworthOrder = 6;
  const double cutoff = kTurn * (at_60_hz ? 42 : 35);
  const Complex resonance =
      kTurn * Complex(-lamp.lambda_hz,
                      std::sqrt(lamp.f1_hz * lamp.f1_hz - lamp.lambda_hz * lamp.lambda_hz));
  TransferFunction weighting = {.gain = lamp.k * kTurn * kTurn * lamp.f1_hz * lamp.f3_hz *
                                        lamp.f4_hz / lamp.f2_hz *
                                        std::pow(cutoff, kButterworthOrder),
                                .zero = -kTurn * lamp.f2_hz,
                                .poles = {-kTurn * kHighPassHz, -kTurn * lamp.f3_hz,
                                          -kTurn * lamp.f4_hz, resonance, std::conj(resonance)}};
  for (int n = 0; n < kButterworthOrder; ++n) {
    weighting.poles.push_back(std::polar(cutoff, kPi / 2 + kPi * (n + 0.5) / kButterworthOrder));
  }
  return weighting;
}

// Pinst peaks at 1 when the 230 V lamp sees a sinusoidal change of 0.25 % at 8.8 Hz.
double SensationScale() {
  constexpr double kChange = 0.0025;
  constexpr double kOmega = kTurn * 8.8;
  const double amplitude =
      kChange * std::abs(Weighting(kLamp230, /*at_60_hz=*/false).At({0, kOmega}));
  const double ripple = 1 / std::hypot(1, 2 * kOmega * kMemorySeconds);
  return 2 / (amplitude * amplitude * (1 + ripple));
}

}  // namespace

LampEyeFilter::LampEyeFilter(Lamp lamp, bool at_60_hz, double rate_hz,
                             const std::function<Complex(Complex)>& gain_before)
    : smoothing_(-std::expm1(-1 / (rate_hz * kMemorySeconds))) {
  const TransferFunction weighting =
      Weighting(lamp == Lamp::k230Volts ? kLamp230 : kLamp120, at_60_hz);
  const double scale = std::sqrt(SensationScale()) / rate_hz;
  for (const Complex pole : weighting.poles) {
    // One of a conjugate pair stands for both.
    if (pole.imag() < 0) continue;
    const double count = pole.imag() > 0 ? 2 : 1;
    modes_.push_back({.decay = std::exp(pole / rate_hz),
                      .weight = count * scale * weighting.At(pole) / gain_before(pole)});
  }
}

double LampEyeFilter::Step(double change) {
  double weighted = 0;
  for (Mode& mode : modes_) {
    mode.state = mode.decay * mode.state + mode.weight * change;
    weighted += mode.state.real();
  }
  pinst_ += smoothing_ * (weighted * weighted - pinst_);
  return pinst_;
}

void LampEyeFilter::ForgetInput() {
  for (Mode& mode : modes_) mode.state = 0;
}

void LampEyeFilter::Transfer(Archive& archive) {
  auto& [modes, smoothing, pinst] = *this;
  for (auto& [decay, weight, state] : modes) archive(state);
  archive(pinst);
}

}  // namespace evenphase
