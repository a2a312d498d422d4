#include "host/numerics/covariance.h"

#include <gsl/gsl_errno.h>
#include <gsl/gsl_linalg.h>

#include <algorithm>
#include <cmath>

namespace photorig {
namespace {

gsl_matrix_view view_of(Covariance& matrix) {
  return gsl_matrix_view_array(&matrix.at(0, 0), matrix.size(), matrix.size());
}

// Of the stretch that each bin averages. None overlaps its neighbour's.
std::vector<double> widths_s(std::span<const Bin> bins) {
  std::vector<double> widths(bins.size());
  for (std::size_t i = 0; i < bins.size(); ++i) {
    widths[i] = std::sqrt(12.0) * bins[i].spread_s;
    if (i > 0) widths[i] = std::min(widths[i], bins[i].time_s - bins[i - 1].time_s);
    if (i + 1 < bins.size()) widths[i] = std::min(widths[i], bins[i + 1].time_s - bins[i].time_s);
  }
  return widths;
}

}  // namespace

Covariance Covariance::of_independent(std::span<const double> variances) {
  Covariance result(variances.size());
  for (std::size_t i = 0; i < variances.size(); ++i) result.at(i, i) = variances[i];
  return result;
}

Covariance Covariance::of_pattern(std::span<const double> pattern) {
  Covariance result(pattern.size());
  result.add_pattern(pattern);
  return result;
}

Covariance Covariance::of_relaxing(std::span<const Bin> bins, double time_s) {
  const std::vector<double> widths = widths_s(bins);
  Covariance result(bins.size());
  // The correlation of each earlier bin's mean with the end of the last one.
  std::vector<double> left(bins.size());
  for (std::size_t i = 0; i < bins.size(); ++i) {
    const double x = widths[i] / time_s;
    const double with_edge = x < 1e-3 ? 1 - x / 2 + x * x / 6 : -std::expm1(-x) / x;
    result.at(i, i) = x < 1e-3 ? 1 - x / 3 + x * x / 12 : 2 * (1 - with_edge) / x;
    const double gap_s =
        i == 0 ? 0 : bins[i].time_s - bins[i - 1].time_s - (widths[i] + widths[i - 1]) / 2;
    const double over_gap = std::exp(-gap_s / time_s);
    const double over_bin = std::exp(-x);
    for (std::size_t j = 0; j < i; ++j) {
      result.at(i, j) = result.at(j, i) = left[j] * over_gap * with_edge;
      // Numbers too small to be normal are slow.
      left[j] = left[j] < 1e-30 ? 0 : left[j] * over_gap * over_bin;
    }
    left[i] = with_edge;
  }
  return result;
}

double Covariance::mean_variance() const {
  double sum = 0;
  for (std::size_t i = 0; i < size_; ++i) sum += at(i, i);
  return sum / static_cast<double>(size_);
}

void Covariance::add(const Covariance& more, double factor) {
  if (factor == 0) return;
  for (std::size_t i = 0; i < values_.size(); ++i) values_[i] += factor * more.values_[i];
}

void Covariance::add_pattern(std::span<const double> pattern, double factor) {
  for (std::size_t i = 0; i < size_; ++i) {
    const double row = factor * pattern[i];
    for (std::size_t j = 0; j < size_; ++j) at(i, j) += row * pattern[j];
  }
}

Covariance Covariance::scaled(std::span<const double> factors) const {
  Covariance result = *this;
  for (std::size_t i = 0; i < size_; ++i) {
    for (std::size_t j = 0; j < size_; ++j) result.at(i, j) *= factors[i] * factors[j];
  }
  return result;
}

std::vector<double> Covariance::times(std::span<const double> vector) const {
  std::vector<double> result(size_);
  for (std::size_t i = 0; i < size_; ++i) {
    result[i] = dot(vector, std::span(values_).subspan(i * size_, size_));
  }
  return result;
}

std::optional<Whitening> Whitening::of(Covariance covariance) {
  gsl_set_error_handler_off();
  gsl_matrix_view view = view_of(covariance);
  if (gsl_linalg_cholesky_decomp1(&view.matrix) != GSL_SUCCESS) return std::nullopt;
  Whitening result(std::move(covariance));
  if (!std::isfinite(result.log_determinant())) return std::nullopt;
  return result;
}

void Whitening::apply(std::span<double> values) const {
  for (std::size_t i = 0; i < size(); ++i) {
    const auto row = std::span(factor_.values()).subspan(i * size(), i);
    values[i] = (values[i] - dot(row, values)) / factor_.at(i, i);
  }
}

Covariance Whitening::applied_to(Covariance other) const {
  for (int side = 0; side < 2; ++side) {
    for (std::size_t i = 0; i < size(); ++i) apply({&other.at(i, 0), size()});
    gsl_matrix_view view = view_of(other);
    gsl_matrix_transpose(&view.matrix);
  }
  return other;
}

void Whitening::solve(std::span<double> values) const {
  const gsl_matrix_const_view factor =
      gsl_matrix_const_view_array(factor_.values().data(), size(), size());
  gsl_vector_view view = gsl_vector_view_array(values.data(), size());
  gsl_linalg_cholesky_svx(&factor.matrix, &view.vector);
}

Covariance Whitening::inverse() const {
  Covariance result = factor_;
  gsl_matrix_view view = view_of(result);
  gsl_linalg_cholesky_invert(&view.matrix);
  return result;
}

double Whitening::log_determinant() const {
  double sum = 0;
  for (std::size_t i = 0; i < size(); ++i) sum += 2 * std::log(factor_.at(i, i));
  return sum;
}

}  // namespace photorig
