// Least squares on up to about a hundred values whose noise may be slow. So few values cannot
// settle what their noise is like. The fit is therefore made under each kind of noise that is
// offered, and the results are averaged by how well each kind explains the residuals.
#pragma once

#include "host/methods/fit.h"
#include "host/numerics/covariance.h"
#include "host/numerics/least_squares.h"

namespace photorig {

struct NoiseKind {
  Covariance covariance;  // but for a factor
  double prior = 1;
};

// Patterns that may be in the values at any size, such as a drift.
struct NoisePattern {
  std::vector<std::vector<double>> columns;
  double prior = 0.5;  // that they are there
};

struct NoiseOffer {
  std::vector<NoiseKind> kinds;
  std::vector<NoisePattern> patterns;
  // With which the covariances' factor is known to be 1. 0 if only the residuals show it.
  double freedom = 0;
};

class NoiseWeighedFit {
 public:
  // `start` must be near the best parameters, as those of plain least squares are. Throws
  // InputError if the residuals are not finite there.
  NoiseWeighedFit(const Residuals& residuals, std::vector<double> start, const NoiseOffer& offer);

  const std::vector<double>& parameters() const { return parameters_; }
  const Covariance& covariance() const { return covariance_; }
  double freedom() const { return freedom_; }
  // Of scale * parameter.
  Estimate estimate(std::string name, std::string unit, std::size_t parameter,
                    double scale = 1) const;
  // Of scale * exp(parameter).
  Estimate estimate_from_log(std::string name, std::string unit, std::size_t parameter,
                             double scale = 1) const;

  struct Found {
    double chance = 0;
    std::vector<double> values;  // what it is expected to have added to the data
  };
  const Found& pattern(std::size_t number) const { return patterns_.at(number); }

 private:
  std::vector<double> parameters_;
  Covariance covariance_;
  double freedom_ = 0;
  std::vector<Found> patterns_;
};

// The residuals' derivatives, a column for each parameter.
std::vector<std::vector<double>> derivatives(const Residuals& residuals, std::size_t count,
                                             std::vector<double> parameters);

// The means of at most `most` runs of neighbours, for curves with more points than a fit can take.
std::vector<double> pooled(std::span<const double> values, std::size_t most);

// The chances, before a curve is seen, that its neighbouring points share their errors. It is lower
// where stated errors already allow for slow noise, and for a phase that is fitted by itself.
inline constexpr double kLikelyShared = 0.65;
inline constexpr double kSeldomShared = 0.3;

// For the points of a curve, in their order: these variances, alone or with a further scatter that
// neighbours may share.
std::vector<NoiseKind> noise_along_curve(std::span<const double> variances, double shared_chance);

// y = parameter 0 + parameter 1 * x, or without `sloped` the first alone. The x must be in order.
// `errors` are those of y, and may be empty.
NoiseWeighedFit fit_line_in_noise(std::span<const double> x, std::span<const double> y,
                                  std::span<const double> errors, double shared_chance,
                                  bool sloped = true);

// How many points of a curve such fits take, and how well its stated errors count as known.
inline constexpr std::size_t kMostCurvePoints = 24;
inline constexpr double kStatedErrorFreedom = 8;

// Of the pooled points. Without errors, all are 1.
std::vector<double> pooled_variances(std::span<const double> errors, std::size_t count);

}  // namespace photorig
