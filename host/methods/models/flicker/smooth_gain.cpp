#include "host/methods/models/flicker/smooth_gain.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "host/numerics/moments.h"

namespace photorig {
namespace {

// The variance by which the curvature may change over a factor e in frequency.
constexpr std::array kRoughnesses = {1.0, 2.0, 4.0, 8.0, 16.0, 32.0, 64.0, 128.0, 256.0};
// Of level, slope and curvature at the lowest frequency: so wide that it says nothing.
constexpr double kStartVariance = 100;
constexpr double kMostKnots = 60;
constexpr double kLeastStep = 0.02;
constexpr int kRounds = 12;
constexpr double kDamping = 0.7;

// Points at about one frequency.
struct GainKnot {
  Moments log_hz;
  Moments power;
  Moments variance;
};

std::vector<GainKnot> knots_of(std::span<const MeasuredGain> points) {
  const double step = std::max(
      kLeastStep, std::log(points.back().frequency_hz / points.front().frequency_hz) / kMostKnots);
  const bool crowded = static_cast<double>(points.size()) > kMostKnots;
  std::vector<GainKnot> knots;
  double first = -HUGE_VAL;
  for (const MeasuredGain& point : points) {
    const double log_hz = std::log(point.frequency_hz);
    if (log_hz - first > (crowded ? step : kLeastStep)) {
      knots.emplace_back();
      first = log_hz;
    }
    knots.back().log_hz.add(log_hz);
    knots.back().power.add(point.gain * point.gain);
    knots.back().variance.add(point.se * point.se);
  }
  return knots;
}

}  // namespace

// Noise adds to a weak response's amplitude, and its logarithm is far from normal. But the power
// less that of the noise has no bias, so that is fitted, with weights from the curve itself.
std::optional<SmoothGain> SmoothGain::through(std::span<const MeasuredGain> points) {
  const std::vector<GainKnot> knots = knots_of(points);
  SmoothGain curve;
  std::vector<double> fitted;
  for (const GainKnot& knot : knots) {
    curve.log_hz_.push_back(knot.log_hz.mean);
    fitted.push_back(std::log(std::max(knot.power.mean, knot.variance.mean)) / 2);
  }
  std::vector<double> values = fitted;
  std::vector<double> variances(knots.size());
  for (int round = 0; round < kRounds; ++round) {
    for (std::size_t i = 0; i < knots.size(); ++i) {
      const double noise = knots[i].variance.mean;
      const double power = std::max(std::exp(2 * fitted[i]), noise / 100);
      variances[i] = noise / power * (1 + noise / power) / static_cast<double>(knots[i].power.n) +
                     kLeastVariance;
      if (round > 0) {
        values[i] = (std::log(power) + (knots[i].power.mean - 2 * noise) / power - 1) / 2;
      } else if (power < 4 * noise) {
        variances[i] = 4;
      }
    }
    if (round % (kRounds / 2) == 0) {
      curve.roughness_ = std::ranges::min(kRoughnesses, {}, [&](double roughness) {
        curve.roughness_ = roughness;
        return curve.condition_on(values, variances) ? curve.misfit_ : HUGE_VAL;
      });
    }
    if (!curve.condition_on(values, variances)) return std::nullopt;
    for (std::size_t i = 0; i < knots.size(); ++i) {
      const double change = curve.log_gain(curve.log_hz_[i]) - fitted[i];
      fitted[i] += round == 0 ? change : kDamping * std::clamp(change, -1.0, 1.0);
    }
  }
  return curve;
}

double SmoothGain::log_gain(double log_hz) const { return dot(priors(log_hz), weights_); }

double SmoothGain::covariance(double log_hz, double other_log_hz) const {
  std::vector<double> one = priors(log_hz);
  std::vector<double> other = priors(other_log_hz);
  whitening_->apply(one);
  whitening_->apply(other);
  return prior(log_hz, other_log_hz) - dot(one, other);
}

// Of a Wiener process that is integrated twice.
double SmoothGain::prior(double log_hz, double other_log_hz) const {
  const double near = std::max(std::min(log_hz, other_log_hz) - log_hz_.front(), 0.0);
  const double far = std::max(std::max(log_hz, other_log_hz) - log_hz_.front(), 0.0);
  const double both = near * far;
  return roughness_ * near * near * near * (10 * far * far - 5 * both + near * near) / 120 +
         kStartVariance * (1 + both + both * both / 4);
}

std::vector<double> SmoothGain::priors(double log_hz) const {
  std::vector<double> all;
  all.reserve(log_hz_.size());
  for (const double knot : log_hz_) all.push_back(prior(log_hz, knot));
  return all;
}

bool SmoothGain::condition_on(const std::vector<double>& values,
                              std::span<const double> variances) {
  Covariance all = Covariance::of_independent(variances);
  for (std::size_t i = 0; i < log_hz_.size(); ++i) {
    for (std::size_t j = 0; j < log_hz_.size(); ++j) all.at(i, j) += prior(log_hz_[i], log_hz_[j]);
  }
  whitening_ = Whitening::of(std::move(all));
  if (!whitening_) return false;
  weights_ = values;
  whitening_->solve(weights_);
  misfit_ = dot(values, weights_) + whitening_->log_determinant();
  return std::isfinite(misfit_);
}

}  // namespace photorig
