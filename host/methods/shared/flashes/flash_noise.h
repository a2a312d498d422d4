// A fit to the sizes of flash responses, under the kinds of noise that cells give them.
#pragma once

#include <functional>
#include <span>
#include <vector>

#include "host/methods/shared/dynamics/noise_weighed_fit.h"

namespace photorig {

struct FlashPoint {
  std::size_t setting = 0;  // the same for repeats of one stimulus
  double place = 0;         // its angle or wavelength
  double light = 0;
  double size = 0;
  double time_s = 0;
};

// Gives the fitted size less the measured one, for each point.
using SizeMisses = Residuals;

// least_squares() for parameters that may end near 0, where its derivatives' steps would vanish.
std::optional<LeastSquares> plain_squares(const Residuals& misses, std::size_t count,
                                          std::vector<double> start, std::size_t iterations = 60);

// `slopes` say how much each size grows with its light's logarithm, and so how it feels a cell's
// changes of gain. With `may_miss`, each setting may be off the model by an amount that its repeats
// share. Throws InputError for too few points.
NoiseWeighedFit weigh_flashes(std::span<const FlashPoint> points, const SizeMisses& misses,
                              std::vector<double> start, std::span<const double> slopes,
                              bool may_miss);

// A steady change of sensitivity through some flashes, which a fit has as its last parameter.
class SteadyChange {
 public:
  // It is fitted if `wanted`, and if enough settings were repeated to tell it from them.
  SteadyChange(std::span<const FlashPoint> points, bool wanted);

  bool fitted() const { return fitted_; }
  // The sensitivity then, over that in the middle of the flashes.
  double factor(std::span<const double> parameters, double time_s) const {
    return fitted_ ? std::exp(parameters.back() * (time_s - middle_s_) / duration_s_) : 1;
  }
  // In log units a minute.
  std::optional<Estimate> rate(const NoiseWeighedFit& fit) const;

 private:
  bool fitted_ = false;
  double middle_s_ = 0;
  double duration_s_ = 0;
};

}  // namespace photorig
