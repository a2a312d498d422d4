// The bump's shape from the Gaussian likelihood of the sweeps' fluctuations.
//
// The decompound spectrum is ruled by the moment of greatest variance, and cannot tell bumps from
// slow noise. Here the covariance is that of bumps whose lambda h^2 comes and goes, on top of noise
// that is the same at all times. Shape, course and noise are fitted together: a course that is
// taken as known is never quite the true one, and tau would make up for the difference.
#pragma once

#include <optional>

#include "host/methods/models/bumps/bump_course.h"

namespace photorig {

// An estimate from all sweeps, and how each of them pulls at it.
struct PulledValue {
  double value = 0;
  Trace pulls;

  // For most of the sweeps, to first order.
  double of(Subset sweeps) const;
};

struct LikelyShape {
  // ln(n + 1), if n need not be a whole number.
  PulledValue order;
  int n = 0;  // the nearest that is
  PulledValue log_tau_s;
  BumpShape rival;  // with the next nearest n

  BumpShape of(Subset sweeps) const;
};

// `course` was found with `start`. None if the sweeps are too short, or the search fails.
std::optional<LikelyShape> likeliest_shape(const Ensemble& ensemble, const BumpShape& start,
                                           const BumpCourse& course, const BumpOptions& options);

}  // namespace photorig
