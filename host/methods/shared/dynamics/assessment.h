// What the residuals of a least-squares fit say: the parameters' errors, and whether the model
// misses the data by more than noise.
#pragma once

#include <span>

#include "host/methods/fit.h"
#include "host/numerics/least_squares.h"

namespace photorig {

// Consecutive residuals along one curve. Different series have independent noise.
struct Series {
  std::size_t size = 0;
  // Of the residuals, by rows, where repeats have measured it.
  std::vector<double> covariance;
  double covariance_freedom = 0;
};

// Of independent points with these errors. Without any, the series has no covariance.
Series series_of(std::size_t size, std::span<const double> errors, double freedom);

// A series without a covariance is taken to have independent noise of one size.
class Assessment {
 public:
  Assessment(LeastSquares fit, std::vector<Series> series);
  // Of one series.
  explicit Assessment(const LeastSquares& fit) : Assessment(fit, {Series{fit.residuals.size()}}) {}

  const LeastSquares& fit() const { return fit_; }
  // Of scale * parameter. The error is infinite if the data do not determine the parameter.
  Estimate estimate(std::string name, std::string unit, std::size_t parameter,
                    double scale = 1) const;
  // Of scale * exp(parameter).
  Estimate estimate_from_log(std::string name, std::string unit, std::size_t parameter,
                             double scale = 1) const;

  double rms(std::size_t series) const;
  // How much of that is beyond noise, from 0 to 1. It is 0 unless chance is ruled out.
  double systematic_share(std::size_t series) const { return systematic_shares_[series]; }
  double systematic_rms(std::size_t series) const { return rms(series) * systematic_share(series); }

 private:
  struct Variance {
    double value;
    double freedom;
  };

  std::span<const double> part(const std::vector<double>& values, std::size_t series) const;
  double leverage_of(std::size_t series) const;
  double excess_over_repeats(std::size_t series) const;
  double smooth_excess(std::size_t series) const;
  Variance variance_from(std::size_t series, std::size_t parameter) const;

  LeastSquares fit_;
  std::vector<Series> series_;
  std::vector<std::size_t> starts_;
  std::vector<std::vector<double>> influences_;  // of each residual, on each parameter
  std::vector<double> leverages_;
  std::vector<double> systematic_shares_;
};

// y = parameter 0 + parameter 1 * x. There must be three points, not all at one x.
LeastSquares fit_straight_line(std::span<const double> x, std::span<const double> y);

// The standard deviation, dividing by n.
double spread_of(std::span<const double> values);

// Whether chance gives so large a departure from 0 less often than `probability`.
bool differs_from_zero(const Estimate& estimate, double probability);

}  // namespace photorig
