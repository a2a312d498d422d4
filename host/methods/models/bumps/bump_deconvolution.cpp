// lambda(t) and h(t) with the whole inverse filter, applied to each sweep before averaging.
//
// (1 + tau d/dt)^(n+1) / T turns a bump into an impulse of its height, and a Gaussian smooths that.
// The mean of such sweeps is lambda h, and their variance is in proportion to lambda h^2, so the
// noisy variance is never differentiated.
#include <gsl/gsl_linalg.h>
#include <gsl/gsl_sf_hermite.h>
#include <gsl/gsl_sf_legendre.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>
#include <numeric>

#include "host/methods/models/bumps/bump_course.h"
#include "host/numerics/moments.h"
#include "protocols/errors.h"

namespace photorig {
namespace {

constexpr std::size_t kFewestQuietPoints = 5;
constexpr std::size_t kMostTerms = 6;
// In standard errors.
constexpr double kPlainResponse = 4;
// The response is looked for at this many times the smoothing's width.
constexpr double kCoarseness = 3;
// The height is reported within this many standard deviations of the mean latency.
constexpr double kHeightReach = 2;

// Of bumps at one moment, in all sweeps, for their third cumulant to count.
constexpr double kFewestForRatio = 15;
// The step in tau, as a share of it, over which the filter's slope is taken.
constexpr double kTauStep = 0.01;

// Centred taps that apply (1 + tau d/dt)^order and a Gaussian. Times are in samples.
Trace gaussian_taps(double width, std::size_t reach, double tau = 0, int order = 0) {
  Trace taps;
  for (std::size_t i = 0; i <= 2 * reach; ++i) {
    const double x = (static_cast<double>(i) - static_cast<double>(reach)) / width;
    double sum = 0;
    double factor = 1;
    for (int k = 0; k <= order; ++k) {
      sum += factor * gsl_sf_hermite_prob(k, x);
      factor *= tau / width * (order - k) / (k + 1);
    }
    taps.push_back(sum * std::exp(-x * x / 2) / (width * std::sqrt(2 * std::numbers::pi)));
  }
  return taps;
}

// At every `stride`th sample before `end`. Beyond its ends, the trace keeps its value there.
Trace filtered(const Trace& trace, const Trace& taps, std::size_t stride, std::size_t end) {
  Trace padded(taps.size() / 2, trace.front());
  padded.insert(padded.end(), trace.begin(), trace.end());
  padded.resize(padded.size() + taps.size() / 2, trace.back());
  Trace result;
  for (std::size_t i = 0; i < end; i += stride) {
    result.push_back(std::transform_reduce(taps.begin(), taps.end(), padded.data() + i, 0.0));
  }
  return result;
}

class Deconvolution {
 public:
  Deconvolution(const Ensemble& ensemble, Subset all, const SpectrumFit& fit)
      : ensemble_(&ensemble),
        width_(smoothing_s(fit, ensemble.interval_s) / ensemble.interval_s),
        reach_(static_cast<std::size_t>(width_ * (4.5 + 0.3 * fit.shape.n))),
        stride_(static_cast<std::size_t>(width_ / 2)),
        step_s_(ensemble.interval_s * static_cast<double>(stride_)) {
    if (ensemble.samples() < 3 * reach_) {
      throw InputError("the sweeps are too short for bumps this slow. Record longer ones");
    }
    tau_s_ = fit.shape.tau_s;
    const Trace taps = inverse_taps(fit.shape, width_);
    const Trace slower = inverse_taps({fit.shape.n, (1 + kTauStep) * tau_s_}, width_);
    for (const Trace& sweep : ensemble.sweeps) {
      filtered_.push_back(filtered(sweep, taps, stride_, sweep.size() - reach_));
      slower_.push_back(filtered(sweep, slower, stride_, sweep.size() - reach_));
    }
    find_response(all, fit.shape);
    const Products whole = products(all, fit.shape);
    choose_terms(whole, all.size());
    choose_crowded_times(whole, all.size());
  }

  BumpCourse operator()(Subset subset, const BumpShape& shape) const {
    const Products p = products(subset, shape);
    const std::optional<Trace> inverse = inverse_height(p, 0);
    if (!inverse) throw InputError("too few of the sweeps hold bumps. Record more flashes");
    BumpCourse course{.moment_ratio = moment_ratio(p)};
    for (std::size_t i = first_; i < end_; ++i) {
      const double per_height = (*inverse)[i - first_];
      const bool known = per_height > 0 && std::abs(latency_score(i)) <= kHeightReach;
      course.times_s.push_back(ensemble_->time_s(i * stride_));
      course.rate_per_s.push_back(p.rate_height[i] * per_height);
      course.height.push_back(known ? 1 / per_height : NAN);
      course.rate_height_squared.push_back(p.rate_height_squared[i]);
      course.count += course.rate_per_s.back() * step_s_;
      course.area += p.rate_height[i] * step_s_ * shape.duration_s();
    }
    return course;
  }

 private:
  struct Products {
    Trace rate_height;
    Trace rate_height_squared;
    // The first three of the filtered sweeps, less those of the quiet time.
    std::array<Trace, 3> cumulants;
    double noise = 0;  // the quiet time's variance
  };

  // As narrow as the sampling allows, and as keeps the filter's passband above the noise.
  static double smoothing_s(const SpectrumFit& fit, double interval_s) {
    const double order = fit.shape.n + 1;
    // At omega tau = 3, about where the passband ends.
    const double noise = fit.floor + fit.pink * 2 * std::numbers::pi * fit.shape.tau_s / 3;
    const double noise_from = std::sqrt(std::pow(1 + fit.plateau / noise, 1 / order) - 1);
    return std::max(fit.shape.tau_s * std::sqrt(order) / std::clamp(noise_from, 0.5, 3.5),
                    2.001 * interval_s);
  }

  // This takes out a sweep's holding current, and the mean of its spontaneous bumps.
  Trace less_quiet(Trace trace) const {
    double baseline = 0;
    for (const std::size_t i : quiet_) baseline += trace[i];
    baseline /= static_cast<double>(std::max<std::size_t>(quiet_.size(), 1));
    for (double& value : trace) value -= baseline;
    return trace;
  }

  Trace inverse_taps(const BumpShape& shape, double width) const {
    Trace taps = gaussian_taps(width, reach_, shape.tau_s / ensemble_->interval_s, shape.n + 1);
    const double duration_s = shape.duration_s();
    for (double& tap : taps) tap /= duration_s;
    return taps;
  }

  // The shape is near that of the fit, so the sweeps need not be filtered again.
  std::array<Trace, 3> impulse_cumulants(Subset subset, const BumpShape& shape) const {
    const double steps = (shape.tau_s / tau_s_ - 1) / kTauStep;
    const std::size_t points = filtered_.front().size();
    const auto count = static_cast<double>(subset.size());
    Trace mean(points);
    Trace variance(points);
    Trace third(points);
    Trace values(points);
    for (const std::size_t sweep : subset) {
      for (std::size_t i = 0; i < points; ++i)
        values[i] = filtered_[sweep][i] + steps * (slower_[sweep][i] - filtered_[sweep][i]);
      values = less_quiet(std::move(values));
      for (std::size_t i = 0; i < points; ++i) {
        mean[i] += values[i];
        variance[i] += values[i] * values[i];
        third[i] += values[i] * values[i] * values[i];
      }
    }
    // Fisher's unbiased statistics.
    for (std::size_t i = 0; i < points; ++i) {
      const double m = mean[i] /= count;
      third[i] = (third[i] - 3 * m * variance[i] + 2 * count * m * m * m) * count /
                 ((count - 1) * (count - 2));
      variance[i] = (variance[i] - count * m * m) / (count - 1);
    }
    return {mean, variance, third};
  }

  Moments quiet_moments(const Trace& trace) const {
    Moments moments;
    for (const std::size_t i : quiet_) moments.add(trace[i]);
    return moments;
  }

  // The variance is smoothed by the Gaussian's square, which is narrower. The mean is made to
  // match.
  Products products(Subset subset, const BumpShape& shape) const {
    const Trace mean = mean_and_variance(ensemble_->sweeps, subset).mean;
    Products p{
        .rate_height = less_quiet(filtered(mean, inverse_taps(shape, width_ / std::numbers::sqrt2),
                                           stride_, mean.size() - reach_)),
        .cumulants = impulse_cumulants(subset, shape)};
    p.noise = quiet_moments(p.cumulants[1]).mean;
    for (Trace& cumulant : p.cumulants) cumulant = less_quiet(std::move(cumulant));
    p.rate_height_squared = p.cumulants[1];
    for (double& value : p.rate_height_squared)
      value *= width_ * ensemble_->interval_s / std::numbers::inv_sqrtpi;
    return p;
  }

  // Parts the sweep into the time in which the flash's bumps start, and the quiet rest.
  void find_response(Subset all, const BumpShape& shape) {
    const std::array<Trace, 3> cumulants = impulse_cumulants(all, shape);
    const MeanAndVariance fine{cumulants[0], cumulants[1]};
    const std::size_t points = fine.mean.size();
    const double width = kCoarseness * width_ / static_cast<double>(stride_);
    const Trace taps = gaussian_taps(width, static_cast<std::size_t>(4 * width));
    const Trace mean = filtered(fine.mean, taps, 1, points);
    const Trace variance = filtered(fine.variance, taps, 1, points);

    std::vector<std::size_t> calmest(points);
    std::iota(calmest.begin(), calmest.end(), 0);
    std::ranges::sort(calmest, {}, [&](std::size_t i) { return variance[i]; });
    Moments baseline;
    for (std::size_t i = 0; i <= points / 5; ++i) baseline.add(mean[calmest[i]]);
    const double peak = std::ranges::max(mean) - baseline.mean;
    const auto exceeds = [&](std::size_t i, double errors, double share) {
      const double se = std::sqrt(variance[i] / kCoarseness / static_cast<double>(all.size()));
      return mean[i] - baseline.mean > std::max(errors * se, share * peak);
    };
    first_ = points;
    for (std::size_t i = 0; i < points; ++i) {
      if (!exceeds(i, kPlainResponse, 0.05)) continue;
      first_ = std::min(first_, i);
      end_ = i + 1;
    }
    if (end_ == 0) throw InputError("the mean of the sweeps shows no response to the flash");
    while (first_ > 0 && exceeds(first_ - 1, 1, 0.003)) --first_;
    while (end_ < points && exceeds(end_, 1, 0.003)) ++end_;
    // Latencies have a long tail, which sinks into the noise before it ends.
    end_ = std::min(end_ + (end_ - first_) / 8, points);
    while (first_ + 1 < end_ && ensemble_->time_s(first_ * stride_ + reach_) < 0) ++first_;

    for (std::size_t i = reach_ / stride_; i < points; ++i) {
      if (i < first_ || i >= end_) quiet_.push_back(i);
    }
    if (quiet_.size() < kFewestQuietPoints) {
      throw InputError(
          "bumps start throughout the sweeps, which leaves no baseline. Record for longer, before "
          "or after the response");
    }
    time_latencies(fine.mean);
  }

  void time_latencies(const Trace& mean) {
    const double baseline = quiet_moments(mean).mean;
    Trace shares;
    for (std::size_t i = first_; i < end_; ++i) shares.push_back(std::max(mean[i] - baseline, 0.0));
    const double total = std::reduce(shares.begin(), shares.end());
    double squares = 0;
    for (std::size_t i = first_; i < end_; ++i) {
      latency_ += shares[i - first_] / total * static_cast<double>(i);
      squares += shares[i - first_] / total * static_cast<double>(i * i);
    }
    latency_sd_ = std::sqrt(std::max(squares - latency_ * latency_, 1.0));
  }

  double latency_score(std::size_t i) const {
    return (static_cast<double>(i) - latency_) / latency_sd_;
  }

  // More bumps can bear more terms, but no term may rest on variance that could be noise.
  void choose_terms(const Products& p, std::size_t flashes) {
    const double doubt = quiet_moments(p.rate_height_squared).sd().value_or(0) / 2;
    const std::optional<Trace> constant = inverse_height(p, 0);
    if (!constant) throw InputError("the variance does not rise with the mean response");
    const double bumps = constant->front() * step_s_ * static_cast<double>(flashes) *
                         std::reduce(p.rate_height.data() + first_, p.rate_height.data() + end_);
    terms_ = static_cast<std::size_t>(
        std::clamp(std::log(std::max(bumps, 1.0) / 30), 1.0, double{kMostTerms}));
    while (terms_ > 1 && !inverse_height(p, doubt)) --terms_;
  }

  // The times with enough bumps, far enough above the noise, to have a third cumulant.
  void choose_crowded_times(const Products& p, std::size_t flashes) {
    const auto& [mean, variance, third] = p.cumulants;
    for (std::size_t i = first_; i < end_; ++i) {
      if (mean[i] > 0 && variance[i] > 2 * p.noise &&
          mean[i] * mean[i] / variance[i] * static_cast<double>(flashes) >= kFewestForRatio)
        crowded_.push_back(i);
    }
  }

  // By Campbell's theorem the kth cumulant is lambda <H^k> times the integral of the Gaussian's kth
  // power. The ratio is taken at each time, or the course of h would pass for a spread.
  double moment_ratio(const Products& p) const {
    const auto& [mean, variance, third] = p.cumulants;
    double sum = 0;
    double weights = 0;
    for (const std::size_t i : crowded_) {
      // The ratio is the less sure, the more bumps overlap and the more noise they are in. A large
      // bump moves its weight too, so each subset has its own.
      const double overlap = mean[i] * mean[i] / variance[i];
      const double weight = overlap / std::pow(1 + overlap * (1 + p.noise / variance[i]), 2);
      sum += weight * third[i] * mean[i] / (variance[i] * variance[i]);
      weights += weight;
    }
    return weights > 0 ? std::numbers::sqrt3 / 2 * sum / weights : NAN;
  }

  // 1 / h as a short series in a time that levels off in the tails, such that (lambda h^2) / h and
  // lambda h agree in every term. Unlike their ratio at each moment, this is sound where both are
  // small. None if lambda h^2, less `doubt`, is not positive in every combination of the terms.
  std::optional<Trace> inverse_height(const Products& p, double doubt) const {
    const auto term = [&](std::size_t k, std::size_t i) {
      return gsl_sf_legendre_Pl(static_cast<int>(k), std::tanh(latency_score(i) / 2));
    };
    Trace matrix(terms_ * terms_);
    Trace series(terms_);
    for (std::size_t i = first_; i < end_; ++i) {
      for (std::size_t j = 0; j < terms_; ++j) {
        series[j] += term(j, i) * p.rate_height[i];
        for (std::size_t k = 0; k <= j; ++k) {
          matrix[j * terms_ + k] += term(j, i) * term(k, i) * (p.rate_height_squared[i] - doubt);
        }
      }
    }
    gsl_set_error_handler_off();
    gsl_matrix_view lower = gsl_matrix_view_array(matrix.data(), terms_, terms_);
    gsl_vector_view solution = gsl_vector_view_array(series.data(), terms_);
    if (gsl_linalg_cholesky_decomp1(&lower.matrix) != GSL_SUCCESS) return std::nullopt;
    gsl_linalg_cholesky_svx(&lower.matrix, &solution.vector);
    Trace inverse(end_ - first_);
    for (std::size_t i = first_; i < end_; ++i) {
      for (std::size_t k = 0; k < terms_; ++k) inverse[i - first_] += series[k] * term(k, i);
    }
    return inverse;
  }

  const Ensemble* ensemble_;
  // In samples.
  double width_;
  std::size_t reach_;
  std::size_t stride_;
  // The rest counts the filtered points, which are this far apart.
  double step_s_;
  double tau_s_ = 0;
  std::vector<Trace> filtered_;
  std::vector<Trace> slower_;  // for a tau that is one step longer
  std::size_t first_ = 0;
  std::size_t end_ = 0;
  std::vector<std::size_t> quiet_;
  double latency_ = 0;
  double latency_sd_ = 0;
  std::size_t terms_ = 1;
  std::vector<std::size_t> crowded_;
};

}  // namespace

CourseOfSubset deconvolved_course(const Ensemble& ensemble, Subset all, const SpectrumFit& fit) {
  return Deconvolution(ensemble, all, fit);
}

}  // namespace photorig
