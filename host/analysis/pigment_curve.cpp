#include "host/analysis/pigment_curve.h"

#include <gsl/gsl_blas.h>
#include <gsl/gsl_linalg.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>

#include "host/analysis/least_squares.h"

namespace photorig {
namespace {

using Point = PigmentSpectrum::Point;
using std::numbers::ln10;

constexpr double kScaleNm = 100;
// Added to the parameters for the search, whose finite differences fail near 0.
constexpr double kSearchOrigin = 10;
constexpr std::size_t kIterations = 12;
constexpr int kMostRounds = 5;
constexpr double kSettledScatter = 0.05;
constexpr double kStartStepNm = 10;
constexpr std::size_t kStarts = 3;

// The priors' sd. A cell that lives for minutes loses some tenths of a log unit in each.
constexpr double kLevelSpreadLog = 1.5;
constexpr double kRunDownSpreadLogPerMin = 0.2;

double square(double x) { return x * x; }

// With the scale of stabilised() taken as 1, a table's noise would be bound to its crossover.
double unit_of(const PigmentSpectrum& spectrum, double crossover) {
  return spectrum.knows_noise ? 1 : std::hypot(1, crossover);
}

// On this scale every point scatters alike, if its variance is value² / visits + crossover².
double stabilised(double value, double visits, double crossover) {
  const double root = std::sqrt(visits);
  return root * std::asinh(value / (crossover * root));
}

double miss_of(const Point& point, double fitted, double crossover) {
  const double miss = stabilised(point.value, point.visits, crossover) -
                      stabilised(fitted, point.visits, crossover);
  if (point.is_value()) return miss;
  return point.kind == Visit::Kind::kUpperBound ? std::min(miss, 0.0) : std::max(miss, 0.0);
}

// Makes the likelihoods of different crossovers comparable.
double log_jacobian(const PigmentSpectrum& spectrum, double crossover) {
  double sum = 0;
  for (const Point& point : spectrum.points) {
    if (!point.is_value()) continue;
    sum += std::log(unit_of(spectrum, crossover)) -
           std::log(square(point.value) / point.visits + square(crossover)) / 2;
  }
  return sum;
}

// NaN unless the matrix is positive definite.
double log_determinant(std::vector<double> matrix, std::size_t size) {
  gsl_matrix_view view = gsl_matrix_view_array(matrix.data(), size, size);
  if (gsl_linalg_cholesky_decomp1(&view.matrix) != GSL_SUCCESS) return NAN;
  double sum = 0;
  for (std::size_t i = 0; i < size; ++i) sum += 2 * std::log(matrix[i * (size + 1)]);
  return sum;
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
double PigmentCurve::scatter_log() const { return scatter_ / unit_ / ln10; }
double PigmentCurve::amplitude() const { return std::exp(parameters_[1]); }
double PigmentCurve::amplitude_relative_se() const {
  return std::sqrt(covariance_[parameters_.size() + 1]);
}
double PigmentCurve::slope() const { return ln10 * run_down_log_per_min(); }

double PigmentCurve::run_down_log_per_min() const {
  return assumed_.runs_down ? kRunDownSpreadLogPerMin * parameters_.back() : 0;
}

std::vector<double> PigmentCurve::shape_values() const {
  std::vector<double> values;
  values.reserve(kMostShapeParameters);
  for (const ShapeParameter& parameter : assumed_.model->parameters)
    values.push_back(parameter.value(parameters_[first_shape() + values.size()]));
  return values;
}

double PigmentCurve::at(std::size_t scan, double wavelength_nm, double minutes) const {
  return std::exp(parameters_.at(1 + scan) + slope() * minutes) *
         assumed_.model->shape(assumed_.pigment, lambda_max_nm(), shape_values(), wavelength_nm);
}

double PigmentCurve::misses(const PigmentSpectrum& spectrum, std::span<double> out) const {
  const std::vector<double> values = shape_values();
  const double weight = unit_ * std::sqrt(assumed_.independence);
  const double rate = slope();
  double squares =
      spectrum.repeat_squares + rate * (rate * spectrum.time_squares - 2 * spectrum.time_products);
  for (std::size_t i = 0; i < spectrum.points.size(); ++i) {
    const Point& point = spectrum.points[i];
    const double fitted =
        std::exp(parameters_[1 + point.scan] + rate * point.minutes) *
        assumed_.model->shape(assumed_.pigment, lambda_max_nm(), values, point.wavelength_nm);
    out[i] = weight * miss_of(point, fitted, assumed_.crossover);
    squares += square(out[i]);
  }
  return squares;
}

double PigmentCurve::prior_miss(std::size_t parameter) const {
  if (parameter >= first_shape()) return parameters_[parameter];
  if (parameter > 0) return parameters_[parameter] / (ln10 * kLevelSpreadLog);
  // Nearly flat within the range that is searched, and steep beyond it.
  const double within_nm = std::clamp(lambda_max_nm(), kShortestPeakNm, kLongestPeakNm);
  return (within_nm - kShortestPeakNm) / (kLongestPeakNm - kShortestPeakNm) - 0.5 +
         (lambda_max_nm() - within_nm);
}

std::vector<PigmentCurve> PigmentCurve::starts(const PigmentSpectrum& spectrum,
                                               const CurveAssumptions& assumed) {
  std::vector<std::pair<double, PigmentCurve>> dips;
  std::vector<double> out(spectrum.points.size());
  PigmentCurve curve;
  curve.assumed_ = assumed;
  curve.scans_ = spectrum.largest_log.size();
  const auto steps = static_cast<int>((kLongestPeakNm - kShortestPeakNm) / kStartStepNm);
  for (const std::vector<double>& shape : shape_starts(*assumed.model)) {
    curve.parameters_.assign(curve.first_shape(), 0);
    curve.parameters_.insert(curve.parameters_.end(), shape.begin(), shape.end());
    const std::vector<double> values = curve.shape_values();
    double before = HUGE_VAL;
    bool falling = false;
    for (int step = 0; step <= steps; ++step) {
      const double peak_nm = kShortestPeakNm + step * kStartStepNm;
      std::vector<std::array<double, 2>> sums(curve.scans_, {1e-9, 1e-9});
      for (std::size_t i = 0; i < out.size(); ++i) {
        const Point& point = spectrum.points[i];
        out[i] = assumed.model->shape(assumed.pigment, peak_nm, values, point.wavelength_nm);
        if (!point.is_value()) continue;
        sums[point.scan][0] += std::max(point.value, 0.0);
        sums[point.scan][1] += out[i];
      }
      double squares = 0;
      for (std::size_t i = 0; i < out.size(); ++i) {
        const auto [measured, shaped] = sums[spectrum.points[i].scan];
        squares +=
            square(miss_of(spectrum.points[i], out[i] * measured / shaped, assumed.crossover));
      }
      if (squares < before) {
        curve.parameters_[0] = peak_nm / kScaleNm;
        for (std::size_t scan = 0; scan < sums.size(); ++scan)
          curve.parameters_[1 + scan] = std::log(sums[scan][0] / sums[scan][1]);
        if (falling) dips.pop_back();
        dips.emplace_back(squares, curve);
      }
      falling = squares < before;
      before = squares;
    }
  }
  std::erase_if(dips, [&](const auto& dip) {
    const auto admits = assumed.model->admits;
    return admits != nullptr && !admits(dip.second.lambda_max_nm(), dip.second.shape_values());
  });
  std::ranges::stable_sort(dips, {}, [](const auto& dip) { return dip.first; });
  std::vector<PigmentCurve> best;
  best.reserve(kStarts);
  for (std::size_t i = 0; i < std::min(dips.size(), kStarts); ++i) best.push_back(dips[i].second);
  return best;
}

// The scatter sets the data's weight against the priors, so it is estimated in turn with the curve.
std::optional<PigmentCurve> PigmentCurve::refitted(const PigmentSpectrum& spectrum,
                                                   const CurveAssumptions& assumed) const {
  PigmentCurve curve = *this;
  curve.assumed_ = assumed;
  const std::size_t size =
      first_shape() + assumed.model->parameters.size() + (assumed.runs_down ? 1 : 0);
  curve.unit_ = unit_of(spectrum, assumed.crossover);
  curve.parameters_.resize(size);
  const std::size_t count = spectrum.points.size();
  const auto values = static_cast<double>(std::ranges::count_if(spectrum.points, &Point::is_value));
  const double data = spectrum.repeat_freedom + assumed.independence * values;
  const double time_root = std::sqrt(spectrum.time_squares);
  const auto place = [&](std::span<const double> searched) {
    for (std::size_t i = 0; i < size; ++i) curve.parameters_[i] = searched[i] - kSearchOrigin;
  };
  const Residuals residuals = [&](std::span<const double> searched, std::span<double> out) {
    place(searched);
    curve.misses(spectrum, out);
    out[count] = time_root > 0 ? curve.slope() * time_root - spectrum.time_products / time_root : 0;
    for (double& miss : out.first(count + 1)) miss /= curve.scatter_;
    for (std::size_t i = 0; i < size; ++i) out[count + 1 + i] = curve.prior_miss(i);
  };

  std::vector<double> out(count);
  double squares = curve.misses(spectrum, out);
  double scatter = std::sqrt(squares / data);
  for (int round = 0; round < kMostRounds; ++round) {
    curve.scatter_ = scatter;
    std::vector<double> start = curve.parameters_;
    for (double& parameter : start) parameter += kSearchOrigin;
    std::optional<LeastSquares> fit =
        least_squares(residuals, count + 1 + size, start, kIterations);
    if (!fit) return std::nullopt;
    place(fit->parameters);
    curve.covariance_ = std::move(fit->inverse_curvature);
    // A parameter costs the data a degree of freedom as far as they, and not its prior, fix it.
    curve.freedom_ = data - 1 - static_cast<double>(spectrum.scans_with_values());
    for (std::size_t i = first_shape(); i < size; ++i)
      curve.freedom_ -= 1 - std::min(curve.covariance_[i * (size + 1)], 1.0);
    curve.freedom_ = std::max(curve.freedom_, 1.0);
    squares = curve.misses(spectrum, out);
    scatter = std::sqrt(squares / curve.freedom_);
    if (std::abs(scatter / curve.scatter_ - 1) < kSettledScatter) break;
  }

  curve.log_evidence_ = assumed.independence * log_jacobian(spectrum, assumed.crossover) -
                        data * std::log(curve.scatter_) - squares / square(curve.scatter_) / 2 +
                        log_determinant(curve.covariance_, size) / 2;
  for (std::size_t i = 0; i < size; ++i) curve.log_evidence_ -= square(curve.prior_miss(i)) / 2;
  const auto admits = assumed.model->admits;
  if (!std::isfinite(curve.log_evidence_) ||
      (admits != nullptr && !admits(curve.lambda_max_nm(), curve.shape_values())))
    return std::nullopt;
  return curve;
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

double PigmentCurve::neighbour_correlation(const PigmentSpectrum& spectrum) const {
  std::vector<double> out(spectrum.points.size());
  misses(spectrum, out);
  double products = 0;
  double squares = 0;
  for (std::size_t i = 0; i < out.size(); ++i) {
    squares += square(out[i]);
    if (i > 0 && spectrum.points[i].scan == spectrum.points[i - 1].scan)
      products += out[i] * out[i - 1];
  }
  return squares > 0 ? products / squares : 0;
}

double PigmentCurve::gain_nm2(double wavelength_nm, double visits_so_far) const {
  constexpr double kStep = 1e-5;
  const double value = at(0, wavelength_nm);
  // Repeats average the noise away, but not the cell's departure from the model.
  const auto weight = [&](double visits) {
    return visits / (square(value) + visits * square(assumed_.crossover)) / square(scatter_);
  };
  const double added = weight(visits_so_far + 1) - weight(visits_so_far);
  const std::size_t size = parameters_.size();
  std::vector<double> gradient(size);
  for (std::size_t i = 0; i < size; ++i) {
    PigmentCurve moved = *this;
    moved.parameters_[i] += kStep;
    gradient[i] = (moved.at(0, wavelength_nm) - value) / kStep;
  }
  std::vector<double> shared(size);
  const gsl_matrix_const_view covariance =
      gsl_matrix_const_view_array(covariance_.data(), size, size);
  const gsl_vector_view along = gsl_vector_view_array(gradient.data(), size);
  gsl_vector_view product = gsl_vector_view_array(shared.data(), size);
  gsl_blas_dgemv(CblasNoTrans, 1, &covariance.matrix, &along.vector, 0, &product.vector);
  double variance = 0;
  gsl_blas_ddot(&along.vector, &product.vector, &variance);
  return square(kScaleNm * shared[0]) * added / (1 + added * variance);
}

}  // namespace photorig
