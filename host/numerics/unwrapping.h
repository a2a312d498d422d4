// Puts each phase of a Bode curve on its turn.
#pragma once

#include <span>
#include <vector>

#include "host/numerics/phasor.h"

namespace photorig {

struct BodePoint {
  double frequency_hz;
  Phasor response;
};

struct UnwrappedPhases {
  std::vector<double> degrees;
  // Other turns would explain the points about as well.
  bool doubtful = false;
  // The response goes down.
  bool inverted = false;
};

// For points of rising frequency. A curve starts from 0 degrees at 0 Hz, or from -180 if the
// response goes down. Each phase goes on the turn nearest to where the curve was heading, since a
// photoreceptor's lag can grow by more than half a turn between two frequencies.
UnwrappedPhases unwrap_phases(std::span<const BodePoint> points);

}  // namespace photorig
