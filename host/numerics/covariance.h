// Covariance matrices of unevenly spaced values, and the transform that makes them independent.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "host/numerics/dot.h"
#include "host/numerics/trace.h"

namespace photorig {

class Covariance {
 public:
  explicit Covariance(std::size_t size = 0) : size_(size), values_(size * size) {}
  static Covariance of_independent(std::span<const double> variances);
  // Of one pattern with a random size, whose variance is 1.
  static Covariance of_pattern(std::span<const double> pattern);
  // Of the bins' means, in noise of variance 1 whose correlation decays exponentially.
  static Covariance of_relaxing(std::span<const Bin> bins, double time_s);

  std::size_t size() const { return size_; }
  double& at(std::size_t row, std::size_t column) { return values_[row * size_ + column]; }
  double at(std::size_t row, std::size_t column) const { return values_[row * size_ + column]; }
  // By rows.
  const std::vector<double>& values() const { return values_; }
  double mean_variance() const;

  void add(const Covariance& more, double factor = 1);
  void add_pattern(std::span<const double> pattern, double factor = 1);
  // Of the values, each multiplied by its factor.
  Covariance scaled(std::span<const double> factors) const;
  std::vector<double> times(std::span<const double> vector) const;

 private:
  std::size_t size_;
  std::vector<double> values_;
};

// By Cholesky's factor.
class Whitening {
 public:
  // None unless the covariance is positive definite.
  static std::optional<Whitening> of(Covariance covariance);

  std::size_t size() const { return factor_.size(); }
  // Afterwards the values are independent, and have the variance 1.
  void apply(std::span<double> values) const;
  // The covariance that other noise has after that.
  Covariance applied_to(Covariance other) const;
  // Multiplies by the inverse of the covariance.
  void solve(std::span<double> values) const;
  Covariance inverse() const;
  double log_determinant() const;

 private:
  explicit Whitening(Covariance factor) : factor_(std::move(factor)) {}

  Covariance factor_;
};

}  // namespace photorig
