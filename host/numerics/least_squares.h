// Non-linear least squares, by GSL's Levenberg-Marquardt.
#pragma once

#include <cstddef>
#include <functional>
#include <optional>
#include <span>
#include <vector>

namespace photorig {

using Residuals = std::function<void(std::span<const double> parameters, std::span<double> out)>;

struct LeastSquares {
  std::vector<double> parameters;
  std::vector<double> residuals;
  double squares = 0;
  // (J'J)^-1 by rows: the covariance if the residuals have variance 1. Infinite on the diagonal for
  // a parameter that the data do not determine.
  std::vector<double> inverse_curvature;
  std::vector<double> jacobian;  // a row for each residual
  bool converged = false;

  double degrees_of_freedom() const {
    return static_cast<double>(residuals.size()) - static_cast<double>(parameters.size());
  }
  // With the residuals' variance estimated from their own scatter.
  double se(std::size_t parameter) const;
};

// Derivatives are by finite differences, so parameters should be of order 1 (logarithms, say). None
// if there are fewer residuals than parameters, or they are not finite at the start.
std::optional<LeastSquares> least_squares(const Residuals& residuals, std::size_t count,
                                          std::vector<double> start, std::size_t iterations = 200);

}  // namespace photorig
