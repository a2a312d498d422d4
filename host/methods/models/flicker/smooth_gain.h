// A smooth curve of ln gain against ln frequency through measured gains, and how well it is known.
// Its curvature is taken to wander at random, as fast as suits the data best. So a gap between
// frequencies widens the errors as noise does, and no model of the cell is assumed.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "host/numerics/covariance.h"

namespace photorig {

struct MeasuredGain {
  double frequency_hz = 0;
  double gain = 0;
  double se = 0;  // of either part of the phasor. 0 if it is not known
  std::optional<double> cycles;
};

class SmoothGain {
 public:
  // Is added to each point's, in ln gain, so that exact data leave the equations solvable.
  static constexpr double kLeastVariance = 1e-6;

  // `points` rise in frequency, and have errors. None if they cannot be told apart.
  static std::optional<SmoothGain> through(std::span<const MeasuredGain> points);

  double log_gain(double log_hz) const;
  double covariance(double log_hz, double other_log_hz) const;
  // Twice the negative log likelihood, but for a constant.
  double misfit() const { return misfit_; }

 private:
  double prior(double log_hz, double other_log_hz) const;
  std::vector<double> priors(double log_hz) const;
  bool condition_on(const std::vector<double>& values, std::span<const double> variances);

  std::vector<double> log_hz_;
  double roughness_ = 1;
  std::optional<Whitening> whitening_;
  std::vector<double> weights_;
  double misfit_ = 0;
};

}  // namespace photorig
