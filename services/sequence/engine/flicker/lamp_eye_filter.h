#pragma once

#include <functional>
#include <vector>

#include "common/math/phasor.h"
#include "services/sequence/engine/flicker/flicker_meter.h"

namespace evenphase {

class Archive;

// Blocks 3 and 4 of the flickermeter: from the relative change of the squared voltage to Pinst.
//
// The band-pass and the weighting run as a sum of the analog filter's own modes. That samples its
// impulse response, so no frequency is warped. Nothing folds back either, since the response falls
// with the eighth power of the frequency.
class LampEyeFilter {
 public:
  // `gain_before` is that of what the input has been through, at s in 1/s. The filter undoes it.
  LampEyeFilter(Lamp lamp, bool at_60_hz, double rate_hz,
                const std::function<Complex(Complex s)>& gain_before);

  double Step(double change);

  // Makes it as if the input had long been zero. What the eye has seen fades as usual.
  void ForgetInput();
  void ForgetSensation() { pinst_ = 0; }

  void Transfer(Archive& archive);

 private:
  struct Mode {
    Complex decay;
    Complex weight;
    Complex state;
  };

  std::vector<Mode> modes_;
  double smoothing_;
  double pinst_ = 0;
};

}  // namespace evenphase
