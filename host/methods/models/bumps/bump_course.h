// The bumps' rate and mean height through a response, by Campbell's theorem for transients.
#pragma once

#include <cmath>
#include <functional>

#include "host/methods/models/bumps/decompound_spectrum.h"

namespace photorig {

struct BumpCourse {
  std::vector<double> times_s;  // at which the bumps start
  std::vector<double> rate_per_s;
  std::vector<double> height;               // NaN where too few bumps start to tell
  std::vector<double> rate_height_squared;  // as measured; only by deconvolution
  double count = 0;
  double area = 0;
  // <H^3><H> / <H^2>^2 of the heights H that start together; only by deconvolution. All else is as
  // for exponential heights, which give 1.5.
  double moment_ratio = NAN;
};

// Whatever a method has to choose, it chooses once from all sweeps. So the courses of subsets have
// the same times, and differ by chance alone. The ensemble must outlive it.
using CourseOfSubset = std::function<BumpCourse(Subset, const BumpShape&)>;

// The ensemble's response is positive, from an early baseline. All throw InputError.
CourseOfSubset deconvolved_course(const Ensemble& ensemble, Subset all, const SpectrumFit& fit);
CourseOfSubset two_term_course(const Ensemble& ensemble, Subset all, const BumpShape& shape);

struct MeanAndVariance {
  Trace mean;
  Trace variance;
};

MeanAndVariance mean_and_variance(const std::vector<Trace>& sweeps, Subset subset);

}  // namespace photorig
