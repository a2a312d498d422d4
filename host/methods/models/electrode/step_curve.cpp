#include "host/methods/models/electrode/step_curve.h"

#include <fmt/format.h>
#include <gsl/gsl_cdf.h>
#include <Eigen/Cholesky>
#include <Eigen/Core>

#include <algorithm>
#include <cmath>
#include <complex>
#include <numbers>

#include "host/numerics/least_squares.h"
#include "host/quality/noise.h"

namespace photorig {
namespace {

using Matrix = Eigen::MatrixXd;
using Vector = Eigen::VectorXd;

constexpr std::size_t kMostChargings = 3;
// The gain in chi-square that earns a further part. Noise gives it about once in a thousand fits.
constexpr double kConvincingGain = 16;
// Exponentials closer than this only trade large sizes of opposite sign.
constexpr double kLeastTauRatio = 1.8;
constexpr double kLongestFilterDelayS = 0.001;
// No recording is truer than this share of its size, so none is fitted more closely.
constexpr double kLeastNoise = 2e-4;
// Nor is the shape of an edge known better than this share of its rise from sample to sample.
constexpr double kEdgeDoubt = 0.05;
constexpr std::size_t kSweepsForScatter = 8;
constexpr double kFreedomOfASweep = 6;
constexpr double kNudge = 1e-6;

// Most amplifiers have a Bessel filter with four poles. This is its transfer function's
// denominator, with time counted in its delay.
double bessel(double s) { return (((s + 10) * s + 45) * s + 105) * s + 105; }

// An exponential's rise from 0 to 1, behind that filter. It is a sum over the poles of both.
double rise(double time_s, double tau_s, double delay_s) {
  if (time_s <= 0) return 0;
  const double left = tau_s == 0 ? 0 : std::exp(-time_s / tau_s);
  if (delay_s == 0) return 1 - left;
  double sum = tau_s == 0 ? 1 : 1 - left * bessel(0) / bessel(-delay_s / tau_s);
  if (time_s > 10 * delay_s) return sum;
  using Pole = std::complex<double>;
  for (const Pole s : {Pole(-2.89621060, 0.86723413), Pole(-2.10378940, 2.65741804)}) {
    const Pole slope = ((4.0 * s + 30.0) * s + 90.0) * s + 105.0;
    sum += 2 * bessel(0) *
           (std::exp(s * (time_s / delay_s)) / (s * slope * (1.0 + s * (tau_s / delay_s)))).real();
  }
  return sum;
}

// Two points give a bin's mean of any cubic.
template <class Course>
Vector in_bins(const StepSweeps& sweeps, const Course& at) {
  Vector means(std::ssize(sweeps.bins()));
  Eigen::Index i = 0;
  for (const Bin& bin : sweeps.bins()) {
    means[i++] = bin.count == 1
                     ? at(bin.time_s)
                     : (at(bin.time_s - bin.spread_s) + at(bin.time_s + bin.spread_s)) / 2;
  }
  return means;
}

Vector pulse_in_bins(const StepSweeps& sweeps, double tau_s, double delay_s) {
  const double width_s = sweeps.timing().width_s();
  return in_bins(sweeps, [&](double time_s) {
    return rise(time_s, tau_s, delay_s) - rise(time_s - width_s, tau_s, delay_s);
  });
}

Vector pulse_in_bins(const StepSweeps& sweeps, const StepCurve& curve) {
  Vector sum = curve.jump_mohm * pulse_in_bins(sweeps, 0, curve.filter_delay_s);
  for (const auto& [tau_s, mohm] : curve.chargings)
    sum += mohm * pulse_in_bins(sweeps, tau_s, curve.filter_delay_s);
  return sum;
}

// A level, and with both edges in view a slope. That also takes up what is left of the step before.
Matrix baseline_columns(const StepSweeps& sweeps) {
  const StepTiming& timing = sweeps.timing();
  const bool slopes = timing.onset > 0 && timing.offset + timing.onset < timing.samples;
  Matrix columns = Matrix::Ones(std::ssize(sweeps.bins()), slopes ? 2 : timing.shows_rest());
  if (slopes)
    columns.col(1) = in_bins(sweeps, [&](double time_s) { return time_s / timing.width_s(); });
  return columns;
}

// The solution of columns' x columns x solution = right, whatever the columns' sizes.
Vector solve_normal(const Matrix& columns, const Vector& right) {
  const Vector scales = (columns.colwise().norm().array() + 1e-150).inverse().transpose();
  const Matrix scaled = columns * scales.asDiagonal();
  Matrix normal = scaled.transpose().lazyProduct(scaled);
  normal.diagonal().array() += 1e-13;
  const Vector solution = normal.llt().solve(Vector(scales.cwiseProduct(right)));
  return scales.cwiseProduct(solution);
}

// The sizes first, and then the times.
std::vector<double*> parameters_of(StepCurve& curve) {
  std::vector<double*> all = {&curve.jump_mohm};
  for (StepCurve::Charging& each : curve.chargings) all.push_back(&each.mohm);
  for (StepCurve::Charging& each : curve.chargings) all.push_back(&each.tau_s);
  if (curve.filter_delay_s > 0) all.push_back(&curve.filter_delay_s);
  return all;
}

// Calls back with the curve nudged in each parameter, and by how much. All sizes get the same
// nudge, so that what depends only on their sum does not seem to tell them apart.
template <class Take>
void nudge_each(StepCurve curve, const Take& take) {
  double size = std::abs(curve.jump_mohm) + 1e-9;
  for (const StepCurve::Charging& each : curve.chargings) size += std::abs(each.mohm);
  Eigen::Index i = 0;
  for (double* parameter : parameters_of(curve)) {
    const double was = *parameter;
    const double by = kNudge * (i <= std::ssize(curve.chargings) ? size : was);
    *parameter += by;
    take(i++, curve, by);
    *parameter = was;
  }
}

struct Candidate {
  StepCurve curve;
  Vector baseline;
  Vector residuals;  // whitened
  double squares = HUGE_VAL;

  double parts() const {
    return static_cast<double>(curve.chargings.size()) + (curve.filter_delay_s > 0 ? 1 : 0);
  }
  double cost() const { return squares + kConvincingGain * parts(); }
};

class CurveSearch {
 public:
  CurveSearch(const StepSweeps& sweeps, const OctaveNoise& noise, double least_sd_mv,
              double edge_doubt = 0)
      : sweeps_(&sweeps), size_(std::ssize(sweeps.bins())) {
    const std::vector<double> covariance = noise.covariance(sweeps.bins(), least_sd_mv);
    Matrix full = Eigen::Map<const Matrix>(covariance.data(), size_, size_);
    const std::vector<double> mean = sweeps.mean_mohm();
    const std::vector<Bin>& bins = sweeps.bins();
    for (std::size_t i = 1; i < bins.size(); ++i) {
      const double doubt_mv = edge_doubt * sweeps.pooled_na() * (mean[i] - mean[i - 1]) *
                              sweeps.timing().interval_s / (bins[i].time_s - bins[i - 1].time_s);
      full.diagonal().segment(static_cast<Eigen::Index>(i - 1), 2).array() += doubt_mv * doubt_mv;
    }
    whitening_ = full.llt().matrixL().solve(Matrix::Identity(size_, size_)) * sweeps.pooled_na();
    data_ = whitened(Eigen::Map<const Vector>(mean.data(), size_));
    baseline_ = whitening_.lazyProduct(baseline_columns(sweeps));
  }

  const Matrix& whitening() const { return whitening_; }
  const Matrix& baseline() const { return baseline_; }
  Vector whitened(const Vector& bins) const { return whitening_ * bins; }
  double freedom(StepCurve curve) const {
    return static_cast<double>(size_ - std::ssize(parameters_of(curve)) - baseline_.cols());
  }

  bool misfits(const Candidate& candidate) const {
    return gsl_cdf_chisq_Q(candidate.squares, std::max(freedom(candidate.curve), 1.0)) < 1e-4;
  }

  Candidate best() const {
    Candidate chosen = grown(sized({}));
    if (chosen.curve.chargings.size() < kMostChargings && !misfits(chosen)) return chosen;
    // Exponentials of opposite sign can mimic a filter so well that it is never tried in earnest.
    for (const double samples : {1.0, 3.0}) {
      const double delay_s = samples * sweeps_->timing().interval_s;
      if (delay_s >= kLongestFilterDelayS) break;
      Candidate other = grown(with_charging(sized({.filter_delay_s = delay_s})));
      if (other.cost() < chosen.cost()) chosen = std::move(other);
    }
    return chosen;
  }

 private:
  Candidate grown(Candidate chosen) const {
    if (!std::isfinite(chosen.squares)) return chosen;
    for (;;) {
      Candidate richer = with_charging(chosen);
      if (Candidate other = with_filter(chosen); other.cost() < richer.cost())
        richer = std::move(other);
      if (!std::isfinite(richer.squares) || freedom(richer.curve) < 3) return chosen;
      // Where there is more to explain, the first part may well explain only a little of it.
      const double excess =
          chosen.curve.chargings.empty() ? 1 : richer.squares / freedom(richer.curve);
      const double price = kConvincingGain * std::clamp(excess, 1.0, 10.0);
      if (chosen.squares - richer.squares <= price * (richer.parts() - chosen.parts()))
        return chosen;
      chosen = std::move(richer);
    }
  }

  double shortest_s() const { return sweeps_->timing().interval_s / 4; }
  double longest_s() const { return 4 * sweeps_->timing().width_s(); }

  // With the sizes that suit its times best.
  Candidate sized(StepCurve curve) const {
    const Eigen::Index count = 1 + std::ssize(curve.chargings);
    Matrix columns(size_, count + baseline_.cols());
    columns.col(0) = whitened(pulse_in_bins(*sweeps_, 0, curve.filter_delay_s));
    Eigen::Index i = 0;
    for (const StepCurve::Charging& each : curve.chargings)
      columns.col(++i) = whitened(pulse_in_bins(*sweeps_, each.tau_s, curve.filter_delay_s));
    columns.rightCols(baseline_.cols()) = baseline_;
    const Vector sizes = solve_normal(columns, columns.transpose() * data_);
    curve.jump_mohm = sizes[i = 0];
    for (StepCurve::Charging& each : curve.chargings) each.mohm = sizes[++i];
    Candidate candidate{std::move(curve), sizes.tail(baseline_.cols()), data_ - columns * sizes};
    candidate.squares = candidate.residuals.squaredNorm();
    return candidate;
  }

  // Each time moves between its bounds as the sine of a free parameter.
  Candidate refined(const StepCurve& start) const {
    const std::size_t count = start.chargings.size();
    const auto span_of = [&](std::size_t i) {
      return std::log(std::max(i < count ? longest_s() : kLongestFilterDelayS, 2 * shortest_s()) /
                      shortest_s());
    };
    const auto curve_at = [&](std::span<const double> angles) {
      StepCurve curve = start;
      for (std::size_t i = 0; i < angles.size(); ++i) {
        (i < count ? curve.chargings[i].tau_s : curve.filter_delay_s) =
            shortest_s() * std::exp(span_of(i) * (1 - std::sin(angles[i])) / 2);
      }
      std::ranges::sort(curve.chargings, {}, &StepCurve::Charging::tau_s);
      return curve;
    };
    std::vector<double> angles(count + (start.filter_delay_s > 0 ? 1 : 0));
    for (std::size_t i = 0; i < angles.size(); ++i) {
      const double time_s = i < count ? start.chargings[i].tau_s : start.filter_delay_s;
      const double place = 1 - 2 * std::log(time_s / shortest_s()) / span_of(i);
      angles[i] = std::numbers::pi - std::asin(std::clamp(place, -0.99, 0.99));
    }
    const std::optional<LeastSquares> found = least_squares(
        [&](std::span<const double> at, std::span<double> out) {
          Eigen::Map<Vector>(out.data(), size_) = sized(curve_at(at)).residuals;
        },
        static_cast<std::size_t>(size_), angles, 12);
    return found ? sized(curve_at(found->parameters)) : Candidate();
  }

  Candidate with_charging(const Candidate& plain) const {
    if (plain.curve.chargings.size() == kMostChargings) return {};
    Candidate start;
    for (int doublings = 1; std::ldexp(shortest_s(), doublings) < longest_s(); ++doublings) {
      StepCurve curve = plain.curve;
      curve.chargings.push_back({std::ldexp(shortest_s(), doublings), 0});
      if (Candidate tried = sized(std::move(curve)); tried.squares < start.squares)
        start = std::move(tried);
    }
    if (!std::isfinite(start.squares)) return {};
    Candidate found = refined(start.curve);
    std::vector<StepCurve::Charging>& chargings = found.curve.chargings;
    for (std::size_t i = 1; i < chargings.size(); ++i) {
      const double ratio = chargings[i].tau_s / chargings[i - 1].tau_s;
      if (ratio >= kLeastTauRatio) continue;
      chargings[i].tau_s *= std::sqrt(kLeastTauRatio / ratio);
      chargings[i - 1].tau_s /= std::sqrt(kLeastTauRatio / ratio);
      return sized(found.curve);
    }
    return found;
  }

  Candidate with_filter(const Candidate& plain) const {
    if (plain.curve.filter_delay_s > 0 || shortest_s() > kLongestFilterDelayS / 2) return {};
    Candidate best;
    // What was taken for the fastest charging may have been the filter.
    for (const bool replaces : {false, true}) {
      StepCurve curve = plain.curve;
      curve.filter_delay_s = std::min(3 * shortest_s(), kLongestFilterDelayS / 2);
      if (replaces) {
        if (curve.chargings.empty() || curve.chargings[0].tau_s > kLongestFilterDelayS) break;
        curve.filter_delay_s = curve.chargings[0].tau_s;
        curve.chargings.erase(curve.chargings.begin());
      }
      Candidate tried = refined(curve);
      if (tried.cost() < best.cost()) best = std::move(tried);
    }
    return best;
  }

  const StepSweeps* sweeps_;
  Eigen::Index size_;
  Matrix whitening_;
  Vector data_;
  Matrix baseline_;
};

// A lone sweep shows its noise only in what the curve leaves of it.
OctaveNoise noise_about(const StepSweeps& sweeps, const StepCurve& curve) {
  const StepTiming& timing = sweeps.timing();
  std::vector<double> left_mv;
  for (const Bin& bin : sweeps.bins()) {
    for (std::size_t i = bin.first; i < bin.first + bin.count; ++i) {
      const double time_s = timing.time_s(i);
      const double fitted = curve.mohm_after(time_s) - curve.mohm_after(time_s - timing.width_s());
      left_mv.push_back(sweeps.pooled_na() * (sweeps.latest_mohm()[i] - fitted));
    }
  }
  OctaveNoise noise;
  noise.add(left_mv);
  return noise;
}

std::vector<double> entries_of(const Matrix& matrix) {
  return {matrix.data(), matrix.data() + matrix.size()};
}

Matrix matrix_of(const std::vector<double>& entries, std::size_t rows) {
  return Eigen::Map<const Matrix>(entries.data(), static_cast<Eigen::Index>(rows),
                                  static_cast<Eigen::Index>(entries.size() / rows));
}

}  // namespace

double StepCurve::total_mohm() const {
  double sum = jump_mohm;
  for (const Charging& each : chargings) sum += each.mohm;
  return sum;
}

double StepCurve::mohm_after(double time_s) const {
  double sum = jump_mohm * rise(time_s, 0, filter_delay_s);
  for (const Charging& each : chargings)
    sum += each.mohm * rise(time_s, each.tau_s, filter_delay_s);
  return sum;
}

bool stands_out(const Estimate& estimate) {
  return beyond_doubt(estimate.value, *estimate.se, *estimate.degrees_of_freedom);
}

FittedStep::FittedStep(const StepSweeps& sweeps) : sweeps_(sweeps) {
  const std::vector<double> mean = sweeps.mean_mohm();
  const auto [least, most] = std::ranges::minmax(mean);
  const double least_sd_mv = kLeastNoise * std::max((most - least) * sweeps.pooled_na(), 1e-6);
  OctaveNoise noise = sweeps.noise();
  if (noise.empty()) {
    OctaveNoise white;
    white.add(std::vector<double>(4));
    noise = noise_about(sweeps, CurveSearch(sweeps, white, least_sd_mv, kEdgeDoubt).best().curve);
    noise = noise_about(sweeps, CurveSearch(sweeps, noise, least_sd_mv, kEdgeDoubt).best().curve);
  }
  CurveSearch search(sweeps, noise, least_sd_mv);
  Candidate best = search.best();
  // In a quiet record another kind of filter would otherwise spoil all the rest.
  if (search.misfits(best)) {
    search = CurveSearch(sweeps, noise, least_sd_mv, kEdgeDoubt);
    best = search.best();
  }
  curve_ = best.curve;
  whitening_ = entries_of(search.whitening());
  residuals_ = entries_of(best.residuals);

  const Vector pulse = pulse_in_bins(sweeps, curve_);
  Matrix slopes(pulse.size(), std::ssize(parameters_of(curve_)) + search.baseline().cols());
  nudge_each(curve_, [&](Eigen::Index i, const StepCurve& nudged, double by) {
    slopes.col(i) = search.whitened((pulse_in_bins(sweeps, nudged) - pulse) / by);
  });
  slopes.rightCols(search.baseline().cols()) = search.baseline();
  slopes_ = entries_of(slopes);

  const Vector fitted = pulse + baseline_columns(sweeps) * best.baseline;
  fitted_mohm_ = entries_of(fitted);
  const double freedom = std::max(search.freedom(curve_), 1.0);
  if (!search.misfits(best)) return;
  excess_ = std::sqrt(best.squares / freedom);
  misfit_mohm_ =
      (matrix_of(mean, mean.size()) - fitted).norm() / std::sqrt(static_cast<double>(mean.size()));
}

FitTable FittedStep::residual_table(std::string_view unit) const {
  FitTable table{"residuals", {"time_s"}};
  for (const char* name : {"response", "fitted", "residual"})
    table.columns.push_back(fmt::format("{}_{}", name, unit));
  const std::vector<double> mean = sweeps_.mean_mohm();
  const double size = sweeps_.typical_na();
  for (std::size_t i = 0; i < mean.size(); ++i) {
    table.rows.push_back({sweeps_.bins()[i].time_s, size * mean[i], size * fitted_mohm_[i],
                          size * (mean[i] - fitted_mohm_[i])});
  }
  return table;
}

// With enough sweeps their own scatter gives the error, whatever the noise is like.
Estimate FittedStep::along(const std::vector<double>& whitened_weights, Estimate estimate) const {
  const std::size_t bins = residuals_.size();
  const Vector whitened = matrix_of(whitened_weights, bins);
  const auto n = static_cast<double>(sweeps_.size());
  if (sweeps_.size() < kSweepsForScatter) {
    estimate.se = excess_ * whitened.norm();
    estimate.degrees_of_freedom = kFreedomOfASweep * std::max(n - 1, 1.0);
    return estimate;
  }
  const Vector weights = matrix_of(whitening_, bins).transpose() * whitened;
  const double mean = weights.dot(Vector(matrix_of(sweeps_.mean_mohm(), bins)));
  double squares = 0;
  for (std::size_t sweep = 0; sweep < sweeps_.size(); ++sweep) {
    const double own = weights.dot(Vector(matrix_of(sweeps_.bins_mohm(sweep), bins)));
    squares += sweeps_.share(sweep) * (own - mean) * (own - mean);
  }
  // Sweeps that are all alike, to the last digit, still have the least noise.
  estimate.se = excess_ * std::max(std::sqrt(squares / (n - 1)), whitened.norm() / 2);
  estimate.degrees_of_freedom = n - 1;
  return estimate;
}

Estimate FittedStep::estimate(std::string name, std::string unit,
                              const std::function<double(const StepCurve&)>& of) const {
  const Matrix slopes = matrix_of(slopes_, residuals_.size());
  const double value = of(curve_);
  Vector gradient = Vector::Zero(slopes.cols());
  nudge_each(curve_, [&](Eigen::Index i, const StepCurve& nudged, double by) {
    gradient[i] = (of(nudged) - value) / by;
  });
  return along(entries_of(slopes * solve_normal(slopes, gradient)),
               {std::move(name), std::move(unit), value});
}

std::optional<Estimate> FittedStep::asymmetry(std::size_t charging) const {
  const StepTiming& timing = sweeps_.timing();
  const StepCurve::Charging its = curve_.chargings.at(charging);
  if (timing.time_s(timing.samples) - timing.width_s() < 2 * its.tau_s) return std::nullopt;
  const std::size_t bins = residuals_.size();
  const Matrix known = matrix_of(slopes_, bins);
  Matrix slopes(known.rows(), known.cols() + 1);
  slopes.leftCols(known.cols()) = known;
  slopes.col(known.cols()) = matrix_of(whitening_, bins) * in_bins(sweeps_, [&](double time_s) {
                               const double taus =
                                   std::max(time_s - timing.width_s(), 0.0) / its.tau_s;
                               return its.mohm * taus * std::exp(-taus);
                             });
  const Vector weights = slopes * solve_normal(slopes, Vector::Unit(slopes.cols(), known.cols()));
  return along(entries_of(weights),
               {"asymmetry", "", weights.dot(Vector(matrix_of(residuals_, bins)))});
}

}  // namespace photorig
