#include "host/methods/models/pigment/pigment_errors.h"

#include <gsl/gsl_cblas.h>
#include <gsl/gsl_errno.h>
#include <gsl/gsl_linalg.h>

#include <algorithm>
#include <cmath>
#include <numbers>

namespace photorig {
namespace {

// The priors of run-down, in log units a minute: of a good cell, and of one that is being lost.
constexpr double kSlow = 0.05;
constexpr double kQuick = 0.25;
// No model is trusted to less than this share of the peak.
constexpr double kFaintest = 0.001;
// A departure keeps its sign over about a twentieth of the wavelength.
constexpr double kDepartureReach = 0.025;
// Below this share of the peak, a departure no longer shrinks with the curve.
constexpr double kDepartureFoot = 0.02;

double square(double x) { return x * x; }

// Matérn's of order 5/2. A pigment's band is as wide as its peak is long, and so is a departure.
double departure_correlation(double log_ratio) {
  const double apart = std::abs(log_ratio) / kDepartureReach;
  return (1 + apart + apart * apart / 3) * std::exp(-apart);
}

// Its noise may be even or go with size, and its rows may or may not have been measured in turn.
std::vector<ErrorSizes> table_error_sizes() {
  constexpr double kEven = 10;
  return {{kEven, 100, 0, 0.02},    {kEven, 30, 0, 0.02},         {kEven, 10, 0, 0.02},
          {0.04, 1, 0, 0.08},       {kEven, 0, 0, 0.26},          {kEven, 0, kSlow, 0.14},
          {kEven, 0, kQuick, 0.05}, {1, 0, kSlow, 0.03},          {0.25, 0, kSlow, 0.04},
          {0.04, 0, kSlow, 0.04},   {kFaintest, 0, kQuick, 0.09}, {kFaintest, 0, kSlow, 0.21}};
}

}  // namespace

std::vector<ErrorSizes> error_sizes_for(const PigmentSpectrum& spectrum) {
  if (!spectrum.knows_noise) return table_error_sizes();
  // Repeats may show run-down beyond their noise, and then no prior may hold it back.
  const double rate =
      spectrum.time_squares > 0 ? spectrum.time_products / spectrum.time_squares : 0;
  const double explained = rate * spectrum.time_products;
  const double noise = std::sqrt((spectrum.repeat_squares - explained) / spectrum.repeat_freedom);
  const double seen = explained > square(2 * noise) ? std::abs(rate) / std::numbers::ln10 : 0;
  const double slow = std::max(kSlow, seen);
  const double even = kFaintest / noise;
  // The second is the departure of measured honeybee receptors.
  return {{even, 0.2 / noise, slow, 0.03},         {even, 0.09 / noise, slow, 0.25},
          {even, 0.03 / noise, slow, 0.03},        {even, 0.006 / noise, slow, 0.02, true},
          {even, 0, std::max(kQuick, seen), 0.05}, {even, 0, slow, 0.62}};
}

PointErrors::PointErrors(const PigmentSpectrum& spectrum, const ErrorSizes& sizes)
    : sizes_(sizes), unit_(spectrum.knows_noise ? 1 : std::hypot(1, sizes.even)) {
  const std::size_t count = spectrum.points.size();
  points_.reserve(count);
  for (const PigmentSpectrum::Point& point : spectrum.points) {
    const double departure = departure_at(point.value);
    const double root = std::sqrt(point.visits);
    const double crossover = root * std::hypot(sizes.even, departure);
    const double spread = std::hypot(point.value, crossover) / root;
    points_.push_back({point, crossover, std::asinh(point.value / crossover),
                       std::log(point.wavelength_nm), point.is_value() ? departure / spread : 0});
    if (point.is_value()) log_jacobian_ += std::log(unit_ / spread);
  }
  if (sizes.departure == 0) return;
  factor_.resize(count * count);
  for (std::size_t i = 0; i < count; ++i) {
    factor_[i * (count + 1)] = 1;
    for (std::size_t j = 0; j < i; ++j) {
      factor_[i * count + j] = points_[i].departing * points_[j].departing *
                               departure_correlation(points_[i].log_nm - points_[j].log_nm);
    }
  }
  gsl_set_error_handler_off();
  gsl_matrix_view view = gsl_matrix_view_array(factor_.data(), count, count);
  if (gsl_linalg_cholesky_decomp1(&view.matrix) != GSL_SUCCESS) log_jacobian_ = NAN;
  for (std::size_t i = 0; i < count; ++i) log_jacobian_ -= std::log(factor_[i * (count + 1)]);
}

// Measured curves depart less in their tails than at their peaks.
double PointErrors::departure_at(double value) const {
  return sizes_.departure * std::sqrt(std::abs(value) + kDepartureFoot);
}

PointErrors::Miss PointErrors::miss(std::size_t point, double fitted) const {
  const Scaled& scaled = points_[point];
  const double weight = unit_ * std::sqrt(scaled.point.visits);
  const double size = weight * (scaled.stabilised - std::asinh(fitted / scaled.crossover));
  if (!scaled.point.is_value() && (size > 0) == (scaled.point.kind == Visit::Kind::kUpperBound))
    return {0, 0};
  return {size, -weight / std::sqrt(square(fitted) + square(scaled.crossover))};
}

void PointErrors::whiten(std::span<double> misses) const {
  if (factor_.empty()) return;
  const auto count = static_cast<int>(points_.size());
  cblas_dtrsv(CblasRowMajor, CblasLower, CblasNoTrans, CblasNonUnit, count, factor_.data(), count,
              misses.data(), 1);
}

std::vector<double> PointErrors::departures(std::span<const PigmentSpectrum::Point> places,
                                            std::span<const double> values,
                                            std::span<const double> misses) const {
  std::vector<double> weights(misses.begin(), misses.end());
  const auto count = static_cast<int>(points_.size());
  cblas_dtrsv(CblasRowMajor, CblasLower, CblasTrans, CblasNonUnit, count, factor_.data(), count,
              weights.data(), 1);
  std::vector<double> found(places.size());
  for (std::size_t i = 0; i < places.size(); ++i) {
    const double log_nm = std::log(places[i].wavelength_nm);
    for (std::size_t j = 0; j < points_.size(); ++j) {
      found[i] +=
          weights[j] * points_[j].departing * departure_correlation(log_nm - points_[j].log_nm);
    }
    found[i] *= departure_at(values[i]) / unit_;
  }
  return found;
}

double PointErrors::spread_of(double value, double visits) const {
  return std::sqrt(square(value) / visits + square(sizes_.even) + square(departure_at(value)));
}

std::vector<double> PointErrors::correlations_of(double wavelength_nm, double value,
                                                 double visits) const {
  const double departing = departure_at(value) / spread_of(value, visits);
  std::vector<double> correlations;
  correlations.reserve(points_.size());
  for (const Scaled& scaled : points_) {
    correlations.push_back(departing * scaled.departing *
                           departure_correlation(std::log(wavelength_nm) - scaled.log_nm));
  }
  whiten(correlations);
  return correlations;
}

}  // namespace photorig
