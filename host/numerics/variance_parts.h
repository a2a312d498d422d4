// How much of each of several kinds of noise some records hold, by restricted maximum likelihood.
#pragma once

#include <cmath>

#include "host/numerics/covariance.h"

namespace photorig {

// Its noise is independent of other records'.
struct NoiseRecord {
  Covariance known;               // positive definite
  std::vector<Covariance> parts;  // as many in each record. One that it lacks has the size 0
  // The sum of their outer products, over `freedom`, is an estimate of the covariance.
  std::vector<std::vector<double>> samples;
  double freedom = 1;
  // Of a single sample: what the parameters of a fit to all records may take out of it.
  std::vector<std::vector<double>> slopes;

  Covariance covariance(std::span<const double> sizes) const;
};

struct VarianceParts {
  std::vector<double> sizes;
  double log_likelihood = -HUGE_VAL;
};

// Climbs from the sizes in `start`, and leaves at 0 those that are 0 there. A part that explains
// next to nothing is dropped.
VarianceParts fit_variance_parts(std::span<const NoiseRecord> records, std::vector<double> start);

// What it costs a fitted parameter that its weights and its error rest on estimated sizes.
struct SizesDoubt {
  double widening = 1;  // of its error
  double freedom = HUGE_VAL;
};

// After Kenward and Roger: one for each slope of records with a single sample. Empty if their
// covariances cannot be inverted.
std::vector<SizesDoubt> doubts_of(std::span<const NoiseRecord> records,
                                  std::span<const double> sizes);

}  // namespace photorig
