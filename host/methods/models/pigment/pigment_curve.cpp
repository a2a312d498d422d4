#include "host/methods/models/pigment/pigment_curve.h"

#include <gsl/gsl_errno.h>
#include <gsl/gsl_linalg.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>

#include "host/numerics/dot.h"

namespace photorig {
namespace {

using Point = PigmentSpectrum::Point;
using std::numbers::ln10;

constexpr double kScaleNm = 100;
constexpr double kDifference = 1e-6;
constexpr int kMostSteps = 30;
constexpr int kMostHalvings = 8;
// The search ends when a step promises to take less than this from the squares, and the scatter
// changes by less than this share.
constexpr double kSettledSquares = 0.003;
constexpr double kSettledScatter = 0.02;
constexpr double kStartStepNm = 10;
constexpr std::size_t kStarts = 3;

// The prior sd of a scan's level.
constexpr double kLevelSpreadLog = 1.5;

double square(double x) { return x * x; }

std::vector<double> times(std::span<const double> matrix, std::span<const double> vector) {
  std::vector<double> product(vector.size());
  for (std::size_t i = 0; i < product.size(); ++i)
    product[i] = dot(matrix.subspan(i * vector.size(), vector.size()), vector);
  return product;
}

std::vector<std::vector<double>> shape_starts(const PigmentModel& model) {
  std::vector<std::vector<double>> all = {{}};
  for (const ShapeParameter& parameter : model.parameters) {
    std::vector<std::vector<double>> longer;
    for (const std::vector<double>& begun : all) {
      for (const double z : parameter.starts) longer.emplace_back(begun).push_back(z);
    }
    all = std::move(longer);
  }
  return all;
}

}  // namespace

double PigmentCurve::lambda_max_nm() const { return kScaleNm * parameters_[0]; }
double PigmentCurve::se_nm() const { return kScaleNm * std::sqrt(covariance_[0]); }
double PigmentCurve::scatter_log() const { return scatter_ / assumed_.errors->unit() / ln10; }
double PigmentCurve::amplitude() const { return std::exp(parameters_[1]); }
double PigmentCurve::amplitude_relative_se() const {
  return std::sqrt(covariance_[parameters_.size() + 1]);
}
double PigmentCurve::slope() const { return ln10 * run_down_log_per_min(); }

double PigmentCurve::run_down_log_per_min() const { return run_down_spread() * parameters_.back(); }

double PigmentCurve::run_down_se_log_per_min() const {
  return run_down_spread() * std::sqrt(covariance_.back());
}

std::vector<double> PigmentCurve::shape_values() const {
  std::vector<double> values;
  values.reserve(kMostShapeParameters);
  for (const ShapeParameter& parameter : assumed_.model->parameters)
    values.push_back(parameter.value(parameters_[first_shape() + values.size()]));
  return values;
}

double PigmentCurve::shape_at(double wavelength_nm) const {
  return assumed_.model->shape(assumed_.pigment, lambda_max_nm(), shape_values(), wavelength_nm);
}

double PigmentCurve::at(std::size_t scan, double wavelength_nm, double minutes) const {
  return std::exp(parameters_.at(1 + scan) + slope() * minutes) * shape_at(wavelength_nm);
}

std::vector<double> PigmentCurve::values_at(std::span<const Point> points,
                                            bool with_derivatives) const {
  const std::size_t count = points.size();
  std::vector<double> out(count * (with_derivatives ? 1 + parameters_.size() : 1));
  const std::vector<double> values = shape_values();
  std::vector<double> moved = values;
  const double rate = slope();
  const double unit_rate = ln10 * run_down_spread();
  for (std::size_t i = 0; i < count; ++i) {
    const Point& point = points[i];
    const double level = std::exp(parameters_[1 + point.scan] + rate * point.minutes);
    const auto value = [&](double peak_nm) {
      return level * point.caught([&](double nm) {
        return assumed_.model->shape(assumed_.pigment, peak_nm, moved, nm);
      });
    };
    const double fitted = out[i] = value(lambda_max_nm());
    if (!with_derivatives) continue;
    const auto by = [&](std::size_t parameter) -> double& {
      return out[(1 + parameter) * count + i];
    };
    by(0) = (value(lambda_max_nm() + kScaleNm * kDifference) - fitted) / kDifference;
    by(1 + point.scan) = fitted;
    for (std::size_t k = 0; k < values.size(); ++k) {
      moved[k] = assumed_.model->parameters[k].value(parameters_[first_shape() + k] + kDifference);
      by(first_shape() + k) = (value(lambda_max_nm()) - fitted) / kDifference;
      moved[k] = values[k];
    }
    by(parameters_.size() - 1) = fitted * unit_rate * point.minutes;
  }
  return out;
}

std::span<const double> PigmentCurve::column(std::size_t index) const {
  return std::span(misses_).subspan(index * points_, points_);
}

double PigmentCurve::neighbour_correlation() const {
  const std::span<const double> misses = column(0);
  const double squares = dot(misses, misses);
  return squares > 0 ? dot(misses.subspan(1), misses) / squares : 0;
}

double PigmentCurve::measure(const PigmentSpectrum& spectrum, bool with_derivatives) {
  points_ = spectrum.points.size();
  misses_ = values_at(spectrum.points, with_derivatives);
  for (std::size_t i = 0; i < points_; ++i) {
    const PointErrors::Miss miss = assumed_.errors->miss(i, misses_[i]);
    misses_[i] = miss.size;
    for (std::size_t at = points_ + i; at < misses_.size(); at += points_)
      misses_[at] *= miss.slope;
  }
  for (std::size_t at = 0; at < misses_.size(); at += points_)
    assumed_.errors->whiten(std::span(misses_).subspan(at, points_));
  const double rate = slope();
  return dot(column(0), column(0)) + spectrum.repeat_squares +
         rate * (rate * spectrum.time_squares - 2 * spectrum.time_products);
}

PointErrors::Miss PigmentCurve::prior_miss(std::size_t parameter) const {
  if (parameter >= first_shape()) return {parameters_[parameter], 1};
  constexpr double kLevelSlope = 1 / (ln10 * kLevelSpreadLog);
  if (parameter > 0) return {kLevelSlope * parameters_[parameter], kLevelSlope};
  // Nearly flat within the range that is searched, and steep beyond it.
  constexpr double kRangeNm = kLongestPeakNm - kShortestPeakNm;
  const double within_nm = std::clamp(lambda_max_nm(), kShortestPeakNm, kLongestPeakNm);
  return {(within_nm - kShortestPeakNm) / kRangeNm - 0.5 + (lambda_max_nm() - within_nm),
          within_nm == lambda_max_nm() ? kScaleNm / kRangeNm : kScaleNm};
}

double PigmentCurve::prior_squares() const {
  double squares = 0;
  for (std::size_t i = 0; i < parameters_.size(); ++i) squares += square(prior_miss(i).size);
  return squares;
}

std::vector<PigmentCurve> PigmentCurve::starts(const PigmentSpectrum& spectrum,
                                               const CurveAssumptions& assumed) {
  std::vector<std::pair<double, std::vector<double>>> dips;
  std::vector<double> out(spectrum.points.size());
  PigmentCurve curve;
  curve.assumed_ = assumed;
  curve.scans_ = spectrum.largest_log.size();
  std::vector<std::array<double, 2>> sums;
  const auto steps = static_cast<int>((kLongestPeakNm - kShortestPeakNm) / kStartStepNm);
  for (const std::vector<double>& shape : shape_starts(*assumed.model)) {
    curve.parameters_.assign(curve.first_shape(), 0);
    curve.parameters_.insert(curve.parameters_.end(), shape.begin(), shape.end());
    curve.parameters_.push_back(0);
    const std::vector<double> values = curve.shape_values();
    double before = HUGE_VAL;
    bool falling = false;
    for (int step = 0; step <= steps; ++step) {
      const double peak_nm = kShortestPeakNm + step * kStartStepNm;
      sums.assign(curve.scans_, {1e-9, 1e-9});
      for (std::size_t i = 0; i < out.size(); ++i) {
        const Point& point = spectrum.points[i];
        out[i] = point.caught(
            [&](double nm) { return assumed.model->shape(assumed.pigment, peak_nm, values, nm); });
        if (!point.is_value()) continue;
        sums[point.scan][0] += std::max(point.value, 0.0);
        sums[point.scan][1] += out[i];
      }
      double squares = 0;
      for (std::size_t i = 0; i < out.size(); ++i) {
        const auto [measured, shaped] = sums[spectrum.points[i].scan];
        squares += square(assumed.errors->miss(i, out[i] * measured / shaped).size);
      }
      if (squares < before) {
        curve.parameters_[0] = peak_nm / kScaleNm;
        for (std::size_t scan = 0; scan < sums.size(); ++scan)
          curve.parameters_[1 + scan] = std::log(sums[scan][0] / sums[scan][1]);
        if (falling) dips.pop_back();
        dips.emplace_back(squares, curve.parameters_);
      }
      falling = squares < before;
      before = squares;
    }
  }
  std::ranges::sort(dips);
  std::vector<PigmentCurve> best;
  best.reserve(kStarts);
  for (auto& [squares, parameters] : dips) {
    curve.parameters_ = std::move(parameters);
    const auto admits = assumed.model->admits;
    if (admits == nullptr || admits(curve.lambda_max_nm(), curve.shape_values()))
      best.push_back(curve);
    if (best.size() == kStarts) break;
  }
  return best;
}

std::optional<std::vector<double>> PigmentCurve::linearise(const PigmentSpectrum& spectrum,
                                                           double squares) {
  const std::size_t size = parameters_.size();
  const double weight = 1 / square(scatter_);
  std::vector<double> gradient(size);
  covariance_.assign(size * size, 0);
  for (std::size_t i = 0; i < size; ++i) {
    const PointErrors::Miss prior = prior_miss(i);
    gradient[i] = weight * dot(column(1 + i), column(0)) + prior.slope * prior.size;
    for (std::size_t j = 0; j <= i; ++j)
      covariance_[i * size + j] = weight * dot(column(1 + i), column(1 + j));
    covariance_[i * (size + 1)] += square(prior.slope);
  }
  const double unit_rate = ln10 * run_down_spread();
  gradient.back() +=
      weight * unit_rate * (slope() * spectrum.time_squares - spectrum.time_products);
  covariance_.back() += weight * square(unit_rate) * spectrum.time_squares;

  gsl_matrix_view view = gsl_matrix_view_array(covariance_.data(), size, size);
  if (gsl_linalg_cholesky_decomp1(&view.matrix) != GSL_SUCCESS) return std::nullopt;
  const double data = spectrum.repeat_freedom + spectrum.contrasts() + spectrum.scans_with_values();
  log_evidence_ = assumed_.errors->log_jacobian() - data * std::log(scatter_) -
                  (weight * squares + prior_squares()) / 2;
  for (std::size_t i = 0; i < size; ++i) log_evidence_ -= std::log(covariance_[i * (size + 1)]);
  if (!std::isfinite(log_evidence_)) return std::nullopt;
  gsl_linalg_cholesky_invert(&view.matrix);

  // A parameter costs the data a degree of freedom as far as they, and not its prior, fix it.
  freedom_ = data - 1 - spectrum.scans_with_values();
  for (std::size_t i = first_shape(); i < size; ++i) freedom_ -= 1 - covariance_[i * (size + 1)];
  freedom_ = std::max(freedom_, 1.0);
  return gradient;
}

// Takes the step, or as much of it as lessens the squares.
bool PigmentCurve::descend(const PigmentSpectrum& spectrum, double squares,
                           std::span<const double> step) {
  const double before = squares / square(scatter_) + prior_squares();
  const std::vector<double> from = parameters_;
  for (int halvings = 0; halvings <= kMostHalvings; ++halvings) {
    for (std::size_t i = 0; i < from.size(); ++i)
      parameters_[i] = from[i] - std::ldexp(step[i], -halvings);
    if (measure(spectrum, false) / square(scatter_) + prior_squares() < before) return true;
  }
  parameters_ = from;
  return false;
}

// By Gauss and Newton's steps, which the priors keep short. The scatter sets the data's weight
// against the priors, so it is estimated anew at each. least_squares() would have to start over
// for that, and find-peak makes a hundred of these fits between two ramps.
std::optional<PigmentCurve> PigmentCurve::refitted(const PigmentSpectrum& spectrum,
                                                   const CurveAssumptions& assumed) const {
  gsl_set_error_handler_off();
  PigmentCurve curve = *this;
  curve.assumed_ = assumed;
  curve.parameters_.back() =
      curve.run_down_spread() > 0 ? run_down_log_per_min() / curve.run_down_spread() : 0;
  if (curve.freedom_ == 0) curve.freedom_ = spectrum.repeat_freedom + spectrum.contrasts();
  bool stuck = false;
  for (int steps = 0;; ++steps) {
    const double squares = curve.measure(spectrum, true);
    curve.scatter_ = std::sqrt(squares / curve.freedom_);
    const std::optional<std::vector<double>> gradient = curve.linearise(spectrum, squares);
    if (!gradient) return std::nullopt;
    const std::vector<double> step = times(curve.covariance_, *gradient);
    const bool settled =
        dot(step, *gradient) < kSettledSquares &&
        std::abs(std::sqrt(squares / curve.freedom_) / curve.scatter_ - 1) < kSettledScatter;
    if (settled || stuck || steps == kMostSteps) break;
    stuck = !curve.descend(spectrum, squares, step);
  }
  const auto admits = assumed.model->admits;
  if (admits != nullptr && !admits(curve.lambda_max_nm(), curve.shape_values()))
    return std::nullopt;
  curve.departure_ = {};
  if (assumed.errors->sizes().departure > 0) curve.weigh_departure(spectrum);
  return curve;
}

// Where a cell departs from the template, its peak depends on how the wavelengths are weighted. The
// custom is a linear and unweighted fit. So the cell's whole curve is filled in between the points,
// and the template takes the step that such a fit would take.
void PigmentCurve::weigh_departure(const PigmentSpectrum& spectrum) {
  constexpr std::size_t kGrid = 41;
  constexpr double kLongestStepNm = 30;  // beyond which the template is far from linear
  std::array<Point, kGrid> grid;
  const auto first = std::ranges::find_if(spectrum.points, &Point::is_value);
  for (std::size_t i = 0; i < kGrid; ++i) {
    grid[i] = {first->scan, std::lerp(kShortestPeakNm, kLongestPeakNm,
                                      static_cast<double>(i) / static_cast<double>(kGrid - 1))};
  }
  const bool moves = assumed_.model == &template_alone();
  const std::vector<double> fitted = values_at(grid, moves);
  std::vector<double> departures =
      assumed_.errors->departures(grid, std::span(fitted).first(kGrid), column(0));
  if (moves) {
    const auto by_peak = std::span(fitted).subspan(kGrid, kGrid);
    const auto by_level = std::span(fitted).first(kGrid);
    const double shared = dot(by_peak, by_level) / dot(by_level, by_level);
    const double peak = (dot(by_peak, departures) - shared * dot(by_level, departures)) /
                        (dot(by_peak, by_peak) - shared * dot(by_peak, by_level));
    const double level = dot(by_level, departures) / dot(by_level, by_level) - shared * peak;
    for (std::size_t i = 0; i < kGrid; ++i)
      departures[i] -= peak * by_peak[i] + level * by_level[i];
    if (level > -1 && std::abs(peak) * kScaleNm < kLongestStepNm) {
      parameters_[0] += peak;
      for (std::size_t scan = 0; scan < scans_; ++scan) parameters_[1 + scan] += std::log1p(level);
      measure(spectrum, true);
    }
  }
  const auto worst = std::ranges::max_element(departures, {}, square) - departures.begin();
  departure_ = {std::sqrt(dot(departures, departures) / kGrid),
                grid.at(static_cast<std::size_t>(worst)).wavelength_nm};
}

bool PigmentCurve::is_same_optimum(const PigmentCurve& other) const {
  const std::size_t size = parameters_.size();
  for (std::size_t i = 0; i < size; ++i) {
    const double variance =
        std::max(covariance_[i * (size + 1)], other.covariance_[i * (size + 1)]);
    if (square(parameters_[i] - other.parameters_[i]) > variance) return false;
  }
  return true;
}

// The visits so far foretell a part of the departure, and with it a part of what the new one would
// say of the parameters.
PigmentCurve::Forecast PigmentCurve::forecast(const Point& next) const {
  const std::vector<double> fitted = values_at({&next, 1}, true);
  const PointErrors& errors = *assumed_.errors;
  const double spread = errors.spread_of(fitted[0], next.visits) / errors.unit();
  const std::vector<double> shared =
      errors.correlations_of(next.wavelength_nm, fitted[0], next.visits);
  std::vector<double> gradient(parameters_.size());
  for (std::size_t i = 0; i < gradient.size(); ++i)
    gradient[i] = fitted[1 + i] + spread * dot(shared, column(1 + i));
  const std::vector<double> moved = times(covariance_, gradient);
  return {fitted[0] + spread * dot(shared, column(0)),
          square(spread * scatter_) * (1 - dot(shared, shared)) + dot(gradient, moved),
          kScaleNm * moved[0]};
}

}  // namespace photorig
