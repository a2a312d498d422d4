// What noise analysis measures on an ensemble, and how that scatters between its subsets.
#pragma once

#include <gsl/gsl_cdf.h>

#include <cmath>
#include <functional>

#include "host/methods/models/bumps/bump_course.h"
#include "host/numerics/moments.h"

namespace photorig {

// All that is measured on one subset of the sweeps.
struct BumpReading {
  std::vector<double> power;
  SpectrumFit fit;
  BumpShape shape;
  // How far n's best value is from the rival's, on the scale of the likelihood or the spectrum.
  double lead = 0;
  double off_whole = 0;  // how far that value is from n, in ln(n + 1)
  BumpCourse course;
  MeanAndVariance response;
  double log_excess = 0;  // of the scatter in size
};

// The reading of all sweeps, and of all but each of some groups. The scatter of the latter gives
// standard errors that assume nothing of the noise, and that carry tau's error into the count.
struct BumpJackknife {
  using Quantity = std::function<double(const BumpReading&)>;

  BumpReading whole;
  std::vector<BumpReading> parts;

  double degrees_of_freedom() const { return static_cast<double>(parts.size() - 1); }
  Moments over_parts(const Quantity& quantity) const {
    Moments moments;
    for (const BumpReading& part : parts) moments.add(quantity(part));
    return moments;
  }
  double se(const Quantity& quantity) const {
    return std::sqrt(over_parts(quantity).squares * degrees_of_freedom() /
                     (degrees_of_freedom() + 1));
  }
  double bias(const Quantity& quantity) const {
    return degrees_of_freedom() * (over_parts(quantity).mean - quantity(whole));
  }
  bool exceeds(const Quantity& quantity, double chance) const {
    return std::abs(quantity(whole)) >
           se(quantity) * gsl_cdf_tdist_Qinv(chance / 2, degrees_of_freedom());
  }
  // Appends the value and its standard error.
  void tabulate(const Quantity& quantity, std::vector<double>& row) const {
    row.insert(row.end(), {quantity(whole), se(quantity)});
  }
};

// The part of a measured shift that its error does not explain. Its square is the usual estimate of
// a squared bias.
inline double beyond_chance(double shift, double se) {
  return std::sqrt(std::fmax(shift * shift - se * se, 0));
}

}  // namespace photorig
