#include "host/methods/shared/scanning/response_shifts.h"

#include <gsl/gsl_cdf.h>
#include <gsl/gsl_errno.h>
#include <gsl/gsl_linalg.h>
#include <gsl/gsl_statistics_double.h>

#include <algorithm>
#include <numbers>

#include "host/numerics/dot.h"

namespace photorig {
namespace {

using std::numbers::ln10;
using Vector = std::vector<double>;

constexpr std::size_t kCurveParameters = 3;
// More would hardly better the curve, and a long scan would wait for them.
constexpr std::size_t kMostCourses = 48;
constexpr int kFewestRounds = 9;
constexpr int kMostRounds = 40;
constexpr double kLargestStepLog = 0.3;
constexpr double kSettledLog = 0.002;
constexpr double kDifference = 1e-5;
// A shift goes no lower than gives this much less light than the unit response needs.
constexpr double kDimmestLog = 2.5;
// No recording is taken to be more exact than this share of the unit response.
constexpr double kLeastNoise = 3e-4;
// Responses this near the unit have one shape after the light. They differ mostly by noise, and a
// change of shape that was fitted to them would fit that noise.
constexpr double kUsualSizes = 0.25;
// A ramp cannot show changes of gain that outlast it, and few flashes show them poorly.
constexpr double kUnseenLog = 0.015;
constexpr double kLeastFlashGainLog = 0.01;
// A course that fits this much worse than the rest has a noise of its own.
constexpr double kRoughCourse = 2;
constexpr double kFewestForRoughness = 10;

enum Memory : std::size_t { kWhite, kQuick, kMiddling, kSlow };
constexpr std::array kMemoryBins = {0.0, 1.0, 5.0, 30.0};
// Not at all, until a fifth of the unit response, as shot noise does, and as a change of gain does.
enum Growth : std::size_t { kSteady, kSaturating, kShot, kGain };
constexpr double kSaturatingResponse = 0.2;

struct NoisePart {
  Memory memory;
  Growth growth;
};
constexpr std::array<NoisePart, 7> kRampNoise = {{{kWhite, kSteady},
                                                  {kMiddling, kSteady},
                                                  {kWhite, kSaturating},
                                                  {kQuick, kSaturating},
                                                  {kMiddling, kSaturating},
                                                  {kSlow, kSaturating},
                                                  {kQuick, kShot}}};
constexpr std::array<NoisePart, 4> kFlashNoise = {
    {{kWhite, kGain}, {kWhite, kSteady}, {kWhite, kSaturating}, {kWhite, kShot}}};

std::span<const NoisePart> noise_parts(const ResponseCourse& course) {
  if (course.of_ramp) return kRampNoise;
  return kFlashNoise;
}

// About a start of 0. The curve's exponent is near 1, and the rest is for the data to say.
double prior_sd(std::size_t parameter) {
  if (parameter < kCurveParameters) return std::array{0.3, 2.0, 1.0}[parameter];
  return parameter < kCurveParameters + kBinsAfterRamp ? 10 : 0.3;
}

// ((1 + b z)^c - 1) / c with z = 10^(n x), scaled to 1 at x = 0. With c = -1 that is Naka and
// Rushton's curve, with 0 a logarithm, and with 1 a power law.
double curve(std::span<const double> parameters, double log_light) {
  const double knee = std::exp(parameters[1]);
  const double bend = parameters[2];
  const auto compressed = [&](double light) {
    const double logarithm = std::log1p(knee * light);
    return bend == 0 ? logarithm : std::expm1(bend * logarithm) / bend;
  };
  return compressed(std::pow(10.0, std::exp(parameters[0]) * log_light)) / compressed(1);
}

// Between the means over each two bins, of noise whose correlation decays exponentially.
Vector correlations(std::span<const ResponseBin> bins, double memory_bins) {
  const std::size_t n = bins.size();
  Vector matrix(n * n);
  Vector edge(n);
  for (std::size_t i = 0; i < n; ++i) {
    if (memory_bins == 0) {
      matrix[i * (n + 1)] = 1 / (bins[i].to - bins[i].from);
      continue;
    }
    const double width = (bins[i].to - bins[i].from) / memory_bins;
    edge[i] = -std::expm1(-width) / width;
    matrix[i * (n + 1)] = 2 * (1 - edge[i]) / width;
    for (std::size_t j = 0; j < i; ++j) {
      matrix[i * n + j] = matrix[j * n + i] =
          edge[i] * edge[j] * std::exp((bins[j].to - bins[i].from) / memory_bins);
    }
  }
  return matrix;
}

bool invert(Vector& matrix, std::size_t size) {
  gsl_matrix_view view = gsl_matrix_view_array(matrix.data(), size, size);
  return gsl_linalg_cholesky_decomp1(&view.matrix) == GSL_SUCCESS &&
         gsl_linalg_cholesky_invert(&view.matrix) == GSL_SUCCESS;
}

// The matrix is square and symmetric, so the vector's zeros can be passed over.
Vector times(const Vector& matrix, std::span<const double> vector) {
  const std::size_t n = vector.size();
  Vector product(n);
  for (std::size_t i = 0; i < n; ++i) {
    if (vector[i] == 0) continue;
    for (std::size_t j = 0; j < n; ++j) product[j] += vector[i] * matrix[i * n + j];
  }
  return product;
}

// Makes the weights blind to a free parameter with these derivatives. Returns what estimates that
// parameter from the values, and the variance of that.
std::pair<Vector, double> eliminate(Vector& weights, std::span<const double> derivatives) {
  const Vector weighted = times(weights, derivatives);
  const double variance = 1 / dot(weighted, derivatives);
  const std::size_t n = weighted.size();
  Vector estimator(n);
  for (std::size_t i = 0; i < n; ++i) {
    estimator[i] = variance * weighted[i];
    for (std::size_t j = 0; j < n; ++j) weights[i * n + j] -= estimator[i] * weighted[j];
  }
  return {estimator, variance};
}

const ResponseBin& brightest(const ResponseCourse& course) {
  return *std::ranges::max_element(course.bins, {}, [](const ResponseBin& bin) {
    return bin.after_light ? -HUGE_VAL : bin.log_quanta;
  });
}

}  // namespace

// A course at a trial shift, and the model made linear there.
struct ShiftFit::Placed {
  const ResponseCourse* course = nullptr;
  double shift = 0;
  std::array<Vector, kMemoryBins.size()> correlations;

  std::array<Vector, 4> growths;
  std::array<Vector, kParameters> derivatives;
  Vector weights;  // blind to the shift, and to a ramp's baseline
  Vector weighted_residuals;
  double squares = 0;
  double step = 0;
  double variance = 0;
  Parameters pull{};  // how far the shift falls as each parameter rises

  double freedom() const {
    return static_cast<double>(course->bins.size()) - (course->of_ramp ? 2 : 1);
  }
  double lowest_shift() const { return -brightest(*course).log_quanta - kDimmestLog; }
  // Returns the distance.
  double move(double by) {
    const double before = shift;
    shift = std::max(shift + std::clamp(by, -kLargestStepLog, kLargestStepLog), lowest_shift());
    return std::abs(shift - before);
  }
};

ShiftFit::Placed ShiftFit::place(const ResponseCourse& course) const {
  const ResponseBin& top = brightest(course);
  Placed placed;
  placed.course = &course;
  placed.shift = std::log10(std::max(top.response / unit_, 0.02)) - top.log_quanta;
  for (std::size_t i = 0; i < (course.of_ramp ? kMemoryBins.size() : 1); ++i)
    placed.correlations[i] = correlations(course.bins, kMemoryBins[i]);
  return placed;
}

bool ShiftFit::linearise(Placed& placed) const {
  const std::vector<ResponseBin>& bins = placed.course->bins;
  const std::size_t n = bins.size();
  Vector residuals(n);
  Vector& slopes = placed.growths[kGain];
  for (Vector& each : placed.growths) each.assign(n, 0);
  for (Vector& each : placed.derivatives) each.assign(n, 0);
  for (std::size_t i = 0; i < n; ++i) {
    placed.growths[kSteady][i] = 1;
    residuals[i] = bins[i].response / unit_;
    if (bins[i].log_quanta == -HUGE_VAL) continue;
    const double log_light = bins[i].log_quanta + placed.shift;
    const double size = curve(parameters_, log_light);
    double mean = size;
    double rise = 1;  // of the mean with the size
    if (bins[i].after_light) {
      const std::size_t first = kCurveParameters + *bins[i].after_light;
      const std::size_t second = first + kBinsAfterRamp;
      const double unusual = size - std::clamp(size, 1 - kUsualSizes, 1 + kUsualSizes);
      const double share = parameters_[first] + parameters_[second] * unusual;
      mean = size * share;
      rise = share + (unusual == 0 ? 0 : size * parameters_[second]);
      placed.derivatives[first][i] = size;
      placed.derivatives[second][i] = size * unusual;
    }
    for (std::size_t k = 0; k < kCurveParameters; ++k) {
      std::array moved = {parameters_[0], parameters_[1], parameters_[2]};
      moved[k] += kDifference;
      placed.derivatives[k][i] = rise * (curve(moved, log_light) - size) / kDifference;
    }
    slopes[i] = rise * (curve(parameters_, log_light + kDifference) - size) / kDifference;
    residuals[i] -= mean;
    placed.growths[kShot][i] = std::sqrt(std::abs(mean));
    placed.growths[kSaturating][i] =
        std::sqrt(std::abs(mean) / (std::abs(mean) + kSaturatingResponse));
  }

  Vector& weights = placed.weights;
  weights.assign(n * n, 0);
  const std::span<const NoisePart> parts = noise_parts(*placed.course);
  for (std::size_t i = 0; i < n; ++i) {
    weights[i * (n + 1)] = kLeastNoise * kLeastNoise;
    for (std::size_t k = 0; k < parts.size(); ++k) {
      const Vector& growth = placed.growths[parts[k].growth];
      const Vector& correlation = placed.correlations[parts[k].memory];
      for (std::size_t j = 0; j <= i; ++j)
        weights[i * n + j] += variances_[k] * growth[i] * growth[j] * correlation[i * n + j];
    }
  }
  if (!invert(weights, n)) return false;
  if (placed.course->of_ramp) eliminate(weights, placed.growths[kSteady]);
  const auto [estimator, variance] = eliminate(weights, slopes);
  placed.variance = variance;
  placed.step = dot(estimator, residuals);
  for (std::size_t k = 0; k < kParameters; ++k)
    placed.pull[k] = dot(estimator, placed.derivatives[k]);
  placed.weighted_residuals = times(weights, residuals);
  placed.squares = dot(placed.weighted_residuals, residuals);
  return std::isfinite(placed.step) && std::isfinite(variance) && variance > 0;
}

std::optional<double> ShiftFit::improve(std::vector<Placed>& all, bool noise_too) {
  covariance_.assign(kParameters * kParameters, 0);
  Vector gradient(kParameters);
  for (std::size_t k = 0; k < kParameters; ++k) {
    covariance_[k * (kParameters + 1)] = std::pow(prior_sd(k), -2);
    gradient[k] = -parameters_[k] * std::pow(prior_sd(k), -2);
  }
  const std::span<const NoisePart> parts = noise_parts(*all.front().course);
  std::array<double, kNoiseParts> seen{};
  std::array<double, kNoiseParts> expected{};
  double freedom = 0;
  for (Placed& placed : all) {
    if (!linearise(placed)) return std::nullopt;
    if (placed.freedom() < 1) continue;
    freedom += placed.freedom();
    const Vector& residuals = placed.weighted_residuals;
    for (std::size_t k = 0; k < kParameters; ++k) {
      gradient[k] += dot(placed.derivatives[k], residuals);
      const Vector weighted = times(placed.weights, placed.derivatives[k]);
      for (std::size_t l = 0; l <= k; ++l)
        covariance_[k * kParameters + l] += dot(weighted, placed.derivatives[l]);
    }
    const std::size_t n = residuals.size();
    for (std::size_t k = 0; k < parts.size(); ++k) {
      const Vector& growth = placed.growths[parts[k].growth];
      const Vector& correlation = placed.correlations[parts[k].memory];
      for (std::size_t i = 0; i < n; ++i) {
        for (std::size_t j = 0; j < n; ++j) {
          const double part = growth[i] * growth[j] * correlation[i * n + j];
          seen[k] += part * residuals[i] * residuals[j];
          expected[k] += part * placed.weights[i * n + j];
        }
      }
    }
  }
  if (!invert(covariance_, kParameters)) return std::nullopt;

  double freedom_left = freedom;
  for (std::size_t k = 0; k < kParameters; ++k)
    freedom_left -= 1 - covariance_[k * (kParameters + 1)] / std::pow(prior_sd(k), 2);
  freedom_left = std::max(freedom_left, 1.0);
  for (std::size_t k = 0; noise_too && k < parts.size(); ++k) {
    if (!(expected[k] > 0)) continue;
    variances_[k] *= std::clamp(seen[k] / expected[k] * freedom / freedom_left, 0.01, 100.0);
    if (parts[k].growth == kGain)
      variances_[k] = std::max(variances_[k], kLeastFlashGainLog * kLeastFlashGainLog);
  }

  Vector steps = times(covariance_, gradient);
  const double boldest =
      std::max({1.0, 3 * std::abs(steps[0]), std::abs(steps[1]), 2 * std::abs(steps[2])});
  for (std::size_t k = 0; k < kParameters; ++k) {
    steps[k] /= boldest;
    parameters_[k] += steps[k];
  }
  double largest = 0;
  for (Placed& placed : all)
    largest = std::max(largest, placed.move(placed.step - dot(placed.pull, steps)));
  return largest;
}

std::optional<ShiftFit> ShiftFit::fit(std::span<const ResponseCourse* const> courses) {
  if (courses.empty()) return std::nullopt;
  gsl_set_error_handler_off();
  ShiftFit fit;
  Vector tops;
  tops.reserve(courses.size());
  for (const ResponseCourse* course : courses) tops.push_back(brightest(*course).response);
  fit.unit_ = gsl_stats_median(tops.data(), 1, tops.size());
  if (!(fit.unit_ > 0)) return std::nullopt;
  fit.variances_.fill(3e-4);

  const std::size_t count = std::min(courses.size(), kMostCourses);
  fit.courses_ = count;
  std::vector<Placed> all;
  all.reserve(count);
  for (std::size_t i = 0; i < count; ++i) {
    const Placed& placed = all.emplace_back(fit.place(*courses[i * courses.size() / count]));
    for (const ResponseBin& bin : placed.course->bins) {
      if (!bin.after_light) continue;
      fit.parameters_.at(kCurveParameters + *bin.after_light) +=
          bin.response / fit.unit_ / static_cast<double>(count);
    }
  }
  for (int round = 1; round <= kMostRounds; ++round) {
    const std::optional<double> moved = fit.improve(all, round > 1);
    if (!moved) return std::nullopt;
    if (round >= kFewestRounds && *moved < kSettledLog) break;
  }
  fit.keenest_pull_ = std::ranges::max_element(all, {}, &Placed::shift)->pull;
  return fit;
}

std::optional<ResponseShift> ShiftFit::shift_of(const ResponseCourse& course) const {
  Placed placed = place(course);
  double linear_at = 0;
  for (int round = 0; round < kMostRounds; ++round) {
    linear_at = placed.shift;
    if (!linearise(placed)) return std::nullopt;
    if (placed.move(placed.step) < kSettledLog) break;
  }
  double variance = placed.variance;
  if (placed.freedom() >= kFewestForRoughness && placed.squares > kRoughCourse * placed.freedom())
    variance *= placed.squares / placed.freedom();
  if (course.of_ramp) {
    // Each ramp shows the slow noise but once. With Student's factor, 1.96 errors still hold 95%.
    const double student = gsl_cdf_tdist_Qinv(0.025, static_cast<double>(courses_) + 2) / 1.96;
    variance = student * student * variance + kUnseenLog * kUnseenLog;
  }

  Vector apart(kParameters);
  for (std::size_t k = 0; k < kParameters; ++k) apart[k] = placed.pull[k] - keenest_pull_[k];
  ResponseShift shift{placed.shift, std::sqrt(variance),
                      std::sqrt(std::max(dot(apart, times(covariance_, apart)), 0.0))};
  shift.upper_log = linear_at + std::log10(std::max(1 + ln10 * placed.step, 0.0) +
                                           3 * ln10 * std::hypot(shift.se_log, shift.shape_se_log));
  // In a quiet cell the error is small even there, but the shift is only a bound.
  if (placed.shift <= placed.lowest_shift()) shift.se_log = HUGE_VAL;
  return shift;
}

}  // namespace photorig
