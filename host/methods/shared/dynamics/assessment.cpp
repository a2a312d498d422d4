#include "host/methods/shared/dynamics/assessment.h"

#include <gsl/gsl_cdf.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>

#include "host/numerics/covariance.h"
#include "host/numerics/moments.h"

namespace photorig {
namespace {

// For all series of a fit together.
constexpr double kFalseAlarms = 0.002;
constexpr std::size_t kMostSmoothTerms = 24;
constexpr std::size_t kMostPointsWithErrors = 1000;

}  // namespace

Assessment::Assessment(LeastSquares fit, std::vector<Series> series)
    : fit_(std::move(fit)), series_(std::move(series)) {
  const std::size_t size = fit_.parameters.size();
  const std::size_t count = fit_.residuals.size();
  influences_.assign(size, std::vector<double>(count));
  leverages_.resize(count);
  for (std::size_t p = 0; p < size; ++p) {
    const auto inverse = std::span(fit_.inverse_curvature).subspan(p * size, size);
    if (!std::isfinite(inverse[p])) continue;
    for (std::size_t i = 0; i < count; ++i) {
      influences_[p][i] = dot(inverse, std::span(fit_.jacobian).subspan(i * size, size));
      leverages_[i] += influences_[p][i] * fit_.jacobian[i * size + p];
    }
  }
  std::size_t start = 0;
  for (std::size_t i = 0; i < series_.size(); ++i) {
    starts_.push_back(std::exchange(start, start + series_[i].size));
    const double excess = series_[i].covariance.empty() ? smooth_excess(i) : excess_over_repeats(i);
    systematic_shares_.push_back(std::sqrt(excess));
  }
}

std::span<const double> Assessment::part(const std::vector<double>& values,
                                         std::size_t series) const {
  return std::span(values).subspan(starts_[series], series_[series].size);
}

double Assessment::leverage_of(std::size_t series) const {
  const auto leverages = part(leverages_, series);
  return std::accumulate(leverages.begin(), leverages.end(), 0.0);
}

double Assessment::rms(std::size_t series) const {
  const auto residuals = part(fit_.residuals, series);
  return std::sqrt(dot(residuals, residuals) / static_cast<double>(residuals.size()));
}

// An F test of the squares against the scatter between repeats.
double Assessment::excess_over_repeats(std::size_t series) const {
  const auto& [size, covariance, freedom] = series_[series];
  const auto residuals = part(fit_.residuals, series);
  const double squares = dot(residuals, residuals);
  double expected = 0;
  for (std::size_t i = 0; i < size; ++i) expected += covariance[i * (size + 1)];
  if (squares <= expected) return 0;
  // Slow noise has fewer independent values than there are points. Their number is itself poorly
  // known from a few repeats, so half of it is taken.
  const double spread = dot(covariance, covariance) - expected * expected / freedom;
  const auto points = static_cast<double>(size);
  const double independent =
      std::max(1.0, (spread > 0 ? std::min(expected * expected / spread, points) : points) / 2);
  const double chance =
      expected > 0 ? gsl_cdf_fdist_Q(squares / expected, independent, independent * freedom) : 0;
  return chance * static_cast<double>(series_.size()) < kFalseAlarms ? 1 - expected / squares : 0;
}

// An F test of the residuals' slowest cosine terms against the rest, which independent noise fills
// alike. The fit itself has emptied some of the slow ones.
double Assessment::smooth_excess(std::size_t series) const {
  const auto residuals = part(fit_.residuals, series);
  const auto size = static_cast<double>(residuals.size());
  const std::size_t terms = std::min(residuals.size() / 2 + 1, kMostSmoothTerms);
  const double smooth_freedom = std::max(1.0, static_cast<double>(terms) - leverage_of(series));
  const double rough_freedom = size - static_cast<double>(terms);
  const double squares = dot(residuals, residuals);
  if (rough_freedom < 1 || squares == 0) return 0;
  double smooth = 0;
  for (std::size_t term = 0; term < terms; ++term) {
    const double step = std::numbers::pi * static_cast<double>(term) / size;
    double sum = 0;
    for (std::size_t i = 0; i < residuals.size(); ++i) {
      sum += residuals[i] * std::cos(step * (static_cast<double>(i) + 0.5));
    }
    smooth += sum * sum * (term == 0 ? 1 : 2) / size;
  }
  const double noise = std::max(squares - smooth, 1e-12 * squares) / rough_freedom;
  const double chance =
      gsl_cdf_fdist_Q(smooth / smooth_freedom / noise, smooth_freedom, rough_freedom);
  if (chance * static_cast<double>(series_.size()) >= kFalseAlarms) return 0;
  return (smooth - noise * smooth_freedom) / squares;
}

Assessment::Variance Assessment::variance_from(std::size_t series, std::size_t parameter) const {
  const auto& [size, covariance, covariance_freedom] = series_[series];
  const auto influence = part(influences_[parameter], series);
  const auto residuals = part(fit_.residuals, series);
  const double squares = dot(residuals, residuals);
  const double reach = dot(influence, influence);
  if (!covariance.empty()) {
    double sum = 0;
    for (std::size_t i = 0; i < size; ++i) {
      sum += influence[i] * dot(influence, std::span(covariance).subspan(i * size, size));
    }
    // Repeats know nothing of a misfit, which is counted as further noise.
    const double misfit = std::pow(systematic_rms(series), 2) * reach;
    return {sum + misfit, covariance_freedom};
  }
  const double freedom = std::max(1.0, static_cast<double>(size) - leverage_of(series));
  return {reach * squares / freedom, freedom};
}

Estimate Assessment::estimate(std::string name, std::string unit, std::size_t parameter,
                              double scale) const {
  Estimate result{std::move(name), std::move(unit), scale * fit_.parameters[parameter], HUGE_VAL};
  if (!std::isfinite(fit_.inverse_curvature[parameter * (fit_.parameters.size() + 1)])) {
    return result;
  }
  // Satterthwaite's degrees of freedom for a sum of variances.
  double variance = 0;
  double doubt = 0;
  for (std::size_t series = 0; series < series_.size(); ++series) {
    const Variance share = variance_from(series, parameter);
    variance += share.value;
    doubt += share.value * share.value / share.freedom;
  }
  result.se = std::abs(scale) * std::sqrt(variance);
  if (doubt > 0) result.degrees_of_freedom = variance * variance / doubt;
  return result;
}

Estimate Assessment::estimate_from_log(std::string name, std::string unit, std::size_t parameter,
                                       double scale) const {
  const double value = scale * std::exp(fit_.parameters[parameter]);
  Estimate result = estimate(std::move(name), std::move(unit), parameter, value);
  result.value = value;
  return result;
}

Series series_of(std::size_t size, std::span<const double> errors, double freedom) {
  if (errors.empty() || size > kMostPointsWithErrors) return {size};
  Series series{size, std::vector<double>(size * size), freedom};
  for (std::size_t i = 0; i < size; ++i) series.covariance[i * (size + 1)] = errors[i] * errors[i];
  return series;
}

LeastSquares fit_straight_line(std::span<const double> x, std::span<const double> y) {
  Moments along;
  Moments up;
  for (const double value : x) along.add(value);
  for (const double value : y) up.add(value);
  double slope = 0;
  for (std::size_t i = 0; i < x.size(); ++i) slope += (x[i] - along.mean) * y[i] / along.squares;
  LeastSquares fit{.parameters = {up.mean - slope * along.mean, slope}, .converged = true};
  for (std::size_t i = 0; i < x.size(); ++i) {
    fit.residuals.push_back(fit.parameters[0] + slope * x[i] - y[i]);
    fit.jacobian.insert(fit.jacobian.end(), {1, x[i]});
  }
  fit.squares = dot(fit.residuals, fit.residuals);
  const double lever = -along.mean / along.squares;
  fit.inverse_curvature = {1 / static_cast<double>(along.n) - lever * along.mean, lever, lever,
                           1 / along.squares};
  return fit;
}

double spread_of(std::span<const double> values) {
  Moments moments;
  for (const double value : values) moments.add(value);
  return std::sqrt(moments.squares / static_cast<double>(moments.n));
}

bool differs_from_zero(const Estimate& estimate, double probability) {
  return std::abs(estimate.value) >
         *estimate.se *
             gsl_cdf_tdist_Qinv(probability / 2, estimate.degrees_of_freedom.value_or(1e6));
}

}  // namespace photorig
